"""Makes one artifact for `sam build`, which calls this through the Makefile in a copy of the artifact's source.

It needs no Docker: dependencies come as wheels built for Lambda's platform, whatever the host is.
"""

from __future__ import annotations  # the python3 of macOS is 3.9

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

PYTHON = "3.13"
SERVICES = {"cognito-idp", "dynamodb", "events", "lambda", "s3"}
COMMAND_LINE_ONLY = ("__main__.py", "cli", "demo", "grpc", "local", "operations")

_GLIBC_MINORS = range(17, 35)  # Amazon Linux 2023 has glibc 2.34
_LITTER = shutil.ignore_patterns("__pycache__", ".*")


def dependencies(artifact: Path, requirements: str, machine: str) -> None:
    target = artifact / "python"
    platforms = [f"manylinux2014_{machine}", *(f"manylinux_2_{minor}_{machine}" for minor in _GLIBC_MINORS)]
    wheels = ["--only-binary=:all:", f"--python-version={PYTHON}", *(f"--platform={name}" for name in platforms)]
    install = ["install", "--quiet", "--no-compile", "--no-deps", "--target", str(target), "-r", requirements]
    _pip(*install, *wheels)
    shutil.rmtree(target / "bin", ignore_errors=True)
    _drop_other_services(target)
    _drop_documentation(target)
    _compile(artifact, "/opt")


def shared(artifact: Path) -> None:
    package = artifact / "python" / "everstate"
    shutil.copytree("everstate", package, ignore=_LITTER)
    for part in (package / name for name in COMMAND_LINE_ONLY):
        shutil.rmtree(part) if part.is_dir() else part.unlink(missing_ok=True)
    _compile(artifact, "/opt")


def function(artifact: Path, name: str) -> None:
    shutil.copytree(name.lower(), artifact / name.lower(), ignore=_LITTER)
    _compile(artifact, "/var/task")


def find_python() -> str | None:
    """An interpreter of the runtime's version. A pyenv shim can be on the PATH and yet refuse to run."""
    check = f"import sys; sys.exit(not sys.version.startswith('{PYTHON}.'))"
    for candidate in filter(None, _interpreters()):
        if subprocess.run([candidate, "-S", "-c", check], capture_output=True).returncode == 0:
            return candidate
    return None


def _interpreters() -> Iterator[str | None]:
    yield sys.executable
    yield shutil.which(f"python{PYTHON}")
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, pyenv.glob(f"versions/{PYTHON}.*/bin/python{PYTHON}"))
    if uv := shutil.which("uv"):
        yield subprocess.run([uv, "python", "find", PYTHON], capture_output=True, text=True).stdout.strip()


def _drop_other_services(target: Path) -> None:
    """Their models are much of the layer, and every cold start would parse their endpoints."""
    for service in target.glob("boto*/data/*"):
        if service.is_dir() and service.name not in SERVICES:
            shutil.rmtree(service)
    path = target / "botocore" / "data" / "endpoints.json"
    endpoints = json.loads(path.read_bytes())
    for partition in endpoints["partitions"]:
        partition["services"] = {name: entry for name, entry in partition["services"].items() if name in SERVICES}
    path.write_text(json.dumps(endpoints))


def _drop_documentation(target: Path) -> None:
    """It is most of a service's model, which is parsed to make a client. Only `help()` would show it."""

    def undocumented(part: dict[str, object]) -> dict[str, object]:
        if isinstance(part.get("documentation"), str):  # and not a member of that name
            part["documentation"] = ""
        return part

    for path in target.glob("botocore/data/*/*/service-2.json.gz"):
        model = json.loads(gzip.decompress(path.read_bytes()), object_hook=undocumented)
        path.write_bytes(gzip.compress(json.dumps(model, separators=(",", ":")).encode(), mtime=0))


def _pip(*arguments: str) -> None:
    """An environment made by uv or pipx has no pip, so then one is made that does."""
    with tempfile.TemporaryDirectory() as scratch:
        python = sys.executable
        if find_spec("pip") is None:
            subprocess.run([python, "-m", "venv", scratch], check=True)
            python = f"{scratch}/bin/python"
        subprocess.run([python, "-m", "pip", *arguments], check=True)


def _compile(artifact: Path, mounted_at: str) -> None:
    """Lambda cannot write bytecode, and a zip file changes the timestamps by which Python would trust ours."""
    python = find_python()
    if python is None:
        print(f"Warning: no Python {PYTHON} was found, so there is no bytecode and cold starts will be slower.")
        return
    options = ["-q", "-f", "--invalidation-mode=unchecked-hash", "-s", str(artifact), "-p", mounted_at]
    subprocess.run([python, "-m", "compileall", *options, str(artifact)], check=True)


def main(command: str, *arguments: str) -> None:
    if command == "python":
        print(find_python() or sys.exit(f"No Python {PYTHON} was found on the PATH, in pyenv or by uv."))
    else:
        builders: dict[str, Callable[..., None]] = {
            "dependencies": dependencies,
            "shared": shared,
            "function": function,
        }
        builders[command](Path(arguments[0]), *arguments[1:])


if __name__ == "__main__":
    main(*sys.argv[1:])
