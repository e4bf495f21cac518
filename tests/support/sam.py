"""The real SAM CLI."""

import shutil
import subprocess

from everstate.local import template


def sam(*arguments, cwd):
    program = shutil.which("sam") or template.ROOT / ".tools" / "bin" / "sam"
    done = subprocess.run([program, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
