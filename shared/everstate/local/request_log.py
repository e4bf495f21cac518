"""The line that `everstate serve` prints for each request."""

import os
import re
import select
import time
from contextlib import suppress

_STANDARD_ERROR = 2
_LONGEST = 200
# A name or an id. Every credential and signed link is longer, and an email address has an @.
_HARMLESS = re.compile(r"[\w.$-]{0,36}", re.ASCII)


def write(method: str, path: str, status: int, seconds: float) -> None:
    """The line is dropped if nobody reads it: a program that started the server with a pipe must not stall it."""
    shown = "/".join(part if _HARMLESS.fullmatch(part) else "…" for part in path.split("/"))
    line = f"{time.strftime('%H:%M:%S')}  {status}  {seconds * 1000:5.0f} ms  {method} {shown}"
    with suppress(OSError):
        if select.select([], [_STANDARD_ERROR], [], 0)[1]:
            os.write(_STANDARD_ERROR, f"{line[:_LONGEST]}\n".encode())
