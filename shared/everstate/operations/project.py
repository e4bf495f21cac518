"""A SAM project made from the installed package, and brought up to date from a later one."""

import hashlib
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import msgspec
from msgspec import Struct

import everstate
from everstate import drafts
from everstate.local import template
from everstate.problem import Cause, Problem

MANIFEST = "everstate-project.json"
SET_ASIDE = ".yours"

_CARRIED = ("template.yaml", "samconfig.toml", "events", "functions", "layers")
_YOURS = ("samconfig.toml", ".gitignore", "README.md")  # written once, and never by an upgrade
_README = """\
# An everstate stack

```console
sam build
sam deploy
everstate check --stack everstate
everstate key create --admin --stack everstate
```

Set the stack's name and parameters in `samconfig.toml`. To upgrade, install the new everstate, run
`everstate init --upgrade .` here, and build and deploy again.
"""


class Manifest(Struct):
    """What was written last, by which an upgrade tells your edits from ours."""

    version: str
    sha256: dict[str, str]


class Upgrade(NamedTuple):
    changed: list[str]
    set_aside: list[str]


def create(folder: Path) -> None:
    if (folder / MANIFEST).exists():
        raise Problem(Cause.WRONG_STATE, f"{folder} is an everstate project already. Add --upgrade to upgrade it.")
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise Problem(Cause.WRONG_STATE, f"{folder} is not empty. Choose an empty folder.")
    files = _files()
    for name, data in files.items():
        if not (folder / name).exists():
            _write(folder / name, data)
    _record(folder, files)


def upgrade(folder: Path, *, force: bool = False) -> Upgrade:
    """Changes nothing if a file that you edited has changed here too: half an upgrade might build, and not run.

    The manifest is written last, so an interrupted upgrade can be run again.
    """
    before, files = _manifest(folder).sha256, _files()
    offered = _digests(files)
    due = sorted(name for name in before.keys() | offered.keys() if before.get(name) != offered.get(name))
    found = _digests({name: (folder / name).read_bytes() for name in due if (folder / name).is_file()})
    clashes = [name for name in found if found[name] not in (before.get(name), offered.get(name))]
    if clashes and not force:
        message = (
            f"You have edited {', '.join(clashes)}, which this release changes too. Nothing was upgraded. "
            f"With --force, your copy of each is kept beside it as *{SET_ASIDE}, for you to merge."
        )
        raise Problem(Cause.WRONG_STATE, message)
    if waiting := [name + SET_ASIDE for name in clashes if (folder / (name + SET_ASIDE)).exists()]:
        raise Problem(Cause.WRONG_STATE, f"Merge and remove {', '.join(waiting)} first. Nothing was upgraded.")
    for name in clashes:
        (folder / name).rename(folder / (name + SET_ASIDE))
    for name in due:
        _write(folder / name, files[name]) if name in files else (folder / name).unlink(missing_ok=True)
    _record(folder, files)
    return Upgrade(due, clashes)


def _files() -> dict[str, bytes]:
    files = {".gitignore": b".aws-sam/\n__pycache__/\n", "README.md": _README.encode()}
    for name in _CARRIED:
        files |= {path.relative_to(template.ROOT).as_posix(): path.read_bytes() for path in _walk(template.ROOT / name)}
    package = Path(everstate.__file__).resolve().parent
    for path in _walk(package):
        files[f"shared/everstate/{path.relative_to(package).as_posix()}"] = path.read_bytes()
    return files


def _walk(path: Path) -> Iterator[Path]:
    """In a wheel the stack lies inside the package, and is no part of the shared layer."""
    if path.is_file():
        yield path
    elif path != template.ROOT:
        for child in sorted(path.iterdir()):
            if child.name != "__pycache__" and not child.name.startswith("."):
                yield from _walk(child)


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    """Line ends do not count, since git may have changed them."""
    ours = {name: data.replace(b"\r\n", b"\n") for name, data in files.items() if name not in _YOURS}
    return {name: hashlib.sha256(data).hexdigest() for name, data in ours.items()}


def _manifest(folder: Path) -> Manifest:
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except FileNotFoundError:
        raise Problem(Cause.NOT_FOUND, f"{folder} was not made by everstate init: it has no {MANIFEST}.") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Problem(Cause.INVALID, f"{folder / MANIFEST} is damaged: {error}.") from None
    if any(path.is_absolute() or ".." in path.parts for path in map(PurePosixPath, manifest.sha256)):
        raise Problem(Cause.INVALID, f"{folder / MANIFEST} is damaged: it names a file outside the project.")
    return manifest


def _record(folder: Path, files: dict[str, bytes]) -> None:
    manifest = msgspec.json.encode(Manifest(version("everstate"), _digests(files)), order="sorted")
    _write(folder / MANIFEST, msgspec.json.format(manifest) + b"\n")


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with drafts.replacing(path) as file:
        file.write(data)
