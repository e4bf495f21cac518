"""DuckDB, shut in: it loads no extension, and can reach no file but the nameless ones that it is handed."""

import os
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO, TypeAlias

import duckdb

from everstate import deadline, snapstart

Connection: TypeAlias = duckdb.DuckDBPyConnection
Error = duckdb.Error

_SHARE_OF_MEMORY = 0.4
_DESCRIPTORS = next(path for path in ("/proc/self/fd", "/dev/fd") if Path(path).exists())  # Lambda has only the first


class File:
    """It has no name, so it goes with the process however that ends, and users' data is left on no disk."""

    def __init__(self, data: bytes = b"") -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=_folder())  # noqa: SIM115 (closed when it is dropped)
        self._file.write(data)
        self._file.flush()

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    @property
    def path(self) -> str:
        self._file.seek(0)  # on macOS, whoever opens the path shares this offset
        return f"{_DESCRIPTORS}/{self._file.fileno()}"

    def read(self) -> bytes:
        self._file.seek(0)
        return self._file.read()


def checksum(data: bytes) -> int:
    return zlib.crc32(data)


def connect() -> Connection:
    """Its temporary tables are its own: no other connection can see them, and they go when it does."""
    _folder()
    return _database().cursor()


@contextmanager
def until_the_deadline(connection: Connection) -> Iterator[None]:
    timer = threading.Timer(min(max(deadline.remaining(), 0), threading.TIMEOUT_MAX), connection.interrupt)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _folder() -> Path:
    """DuckDB follows a descriptor to where its file was made, so that is a folder which holds nothing else."""
    folder = Path(tempfile.gettempdir(), f"everstate.{os.getuid()}.index").resolve()
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


@cache
def _database() -> Connection:
    memory = int(os.environ.get("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", 2048)) * _SHARE_OF_MEMORY
    database = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "enable_external_file_cache": False,  # it goes by path, and descriptors are used again
            "memory_limit": f"{int(memory)}MiB",
            "preserve_insertion_order": False,
            "python_enable_replacements": False,
            "temp_directory": "",
        }
    )
    # The first makes bounds that are not UTF-8 out of some patterns. The others cost a short query more than they save.
    database.execute("SET disabled_optimizers = 'regex_range, late_materialization, compressed_materialization'")
    database.execute("SET allowed_directories = ?", [[_DESCRIPTORS, str(_folder())]])
    database.execute("SET enable_external_access = false; SET lock_configuration = true")
    return database


snapstart.on_restore(_database.cache_clear)
