"""The backup file: gzipped JSON lines. A header, the rows, the blobs, and a trailer with a digest of all the rest."""

import gzip
import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NoReturn

import msgspec
from msgspec import Struct

from everstate import blobs, drafts, limits
from everstate.problem import Cause, Problem
from everstate.store import format as storage_format
from everstate.table import Put, Row, quotas

_LINE_BYTES = 128 * limits.MIB
_HEADER_BYTES = 4096
_BLOB_NAME = re.compile(rf"{blobs.VERSIONS}/[0-9a-f]{{16}}/[0-9a-f-]{{69}}")
_INTEGERS = range(-(2**63), 2**63)


class Header(Struct, tag="everstate-backup"):
    format: int


class Stored(Struct, tag="row"):
    row: Row


class Blob(Struct, tag="blob"):
    name: str
    data: bytes


class Trailer(Struct, tag="end"):
    sha256: str
    differences: int  # damage that the store already had, and that no rebuild could mend


_decoder = msgspec.json.Decoder(Stored | Blob | Trailer)


def write(path: Path, contents: Iterable[Stored | Blob], differences: int) -> None:
    """The file appears whole or not at all, and only its owner may read it."""
    digest = hashlib.sha256()
    with drafts.draft(path.parent, f".{path.name}-") as draft:
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=draft, mtime=0) as file:
            for item in chain([Header(storage_format.FORMAT)], contents):
                digest.update(line := msgspec.json.encode(item) + b"\n")
                file.write(line)
            file.write(msgspec.json.encode(Trailer(digest.hexdigest(), differences)) + b"\n")
        drafts.finished(draft).replace(path)


def read(path: Path) -> Iterator[Stored | Blob | Trailer]:
    """Trust nothing that it yields until the trailer has come: that is last, and comes only if all is well."""
    try:
        with gzip.open(path) as file:
            digest = hashlib.sha256(header := file.readline(_HEADER_BYTES))
            storage_format.check(msgspec.json.decode(header, type=Header).format)
            for line in iter(partial(file.readline, _LINE_BYTES), b""):
                item = _decoder.decode(line)
                if isinstance(item, Trailer):
                    if item.sha256 != digest.hexdigest() or file.read(1):
                        refuse(path, "its digest does not match")
                    yield item
                    return
                _check(item)
                digest.update(line)
                yield item
    except (gzip.BadGzipFile, EOFError, zlib.error, msgspec.DecodeError, ValueError, RecursionError) as error:
        refuse(path, repr(str(error))[1:-1])
    except OSError as error:
        raise Problem(Cause.INVALID, f"Cannot read {path}: {error.strerror}.") from None
    refuse(path, "it ends early")


def refuse(path: Path, reason: str) -> NoReturn:
    raise Problem(Cause.MALFORMED, f"{path} is damaged, or is not an everstate backup: {reason}. Nothing was restored.")


def _check(item: Stored | Blob) -> None:
    if isinstance(item, Blob):
        if not _BLOB_NAME.fullmatch(item.name):
            raise ValueError("a blob has a name that everstate never gives")
        return
    row = item.row
    quotas.enforce([Put(row)])
    fits_index = row.group is None or 0 < quotas.text_bytes(row.group) <= quotas.PARTITION_KEY_BYTES
    if (
        row.feed is not None
        or not fits_index
        or (row.total or 0) not in _INTEGERS
        or (row.expires or 0) not in _INTEGERS
    ):
        raise ValueError("a row has an attribute that no backup holds")
