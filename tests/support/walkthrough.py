"""Runs the commands that a page of the manual shows, as a reader would paste them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]

_EXAMPLE = re.compile(r"^```sh\n((?s:.*?))^```\n(?:\n```(?:text|json)\n((?s:.*?))^```)?", re.MULTILINE)
_NEXT = "-- the next example --"
# The dummies that keep every test from real AWS. There is no region, so an example that makes a client fails.
_NO_AWS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_EC2_METADATA_DISABLED")
# What differs from run to run: ids, times, and the tag of an import.
_VARYING = re.compile(
    r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?|\([0-9a-f]{6}\)"
)


class Example(NamedTuple):
    commands: str
    shown: str  # the `text` or `json` block right after them, if there is one

    def shows(self, printed):
        """All of it, but for its spacing. `…` stands for anything."""
        shown, printed = ("".join(_VARYING.sub("*", text).split()) for text in (self.shown, printed))
        return not shown or re.fullmatch(".*".join(map(re.escape, shown.split("…"))), printed) is not None


def examples(page):
    return [Example(*found) for found in _EXAMPLE.findall(page.read_text())]


def run_page(page, folder):
    """What each example prints, in one shell that has nothing set. `folder` is where the reader started the server."""
    (folder / ".venv").symlink_to(sys.prefix)
    script = f"echo '{_NEXT}'\n".join(example.commands for example in examples(page))
    path = os.pathsep.join([os.defpath, str(Path(shutil.which("curl")).parent)])
    done = subprocess.run(
        [shutil.which("bash"), "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env={"PATH": path, "HOME": str(folder), "TMPDIR": str(folder), **{name: os.environ[name] for name in _NO_AWS}},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout.split(_NEXT)
