from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from everstate import jsontext
from everstate.jsontext import Json

MISSING = object()


class Difference(NamedTuple):
    """`path` is a JSON Pointer. A side on which the value is missing is null."""

    path: str
    old: Json
    new: Json


def differences(old: Json, new: Json, path: str = "") -> Iterator[Difference]:
    for where, before, after in exact_differences(old, new, path):
        yield Difference(where, None if before is MISSING else before, None if after is MISSING else after)


def exact_differences(old: Json, new: Json, path: str = "") -> Iterator[Difference]:
    """Here such a side is `MISSING`, which tells it from the value null."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from exact_differences(old.get(key, MISSING), new.get(key, MISSING), pointer(path, key))
    elif isinstance(old, list) and isinstance(new, list):
        for index, (before, after) in enumerate(zip_longest(old, new, fillvalue=MISSING)):
            yield from exact_differences(before, after, f"{path}/{index}")
    elif not jsontext.same(old, new):
        yield Difference(path, old, new)


def pointer(path: str, key: str) -> str:
    return f"{path}/{key.replace('~', '~0').replace('/', '~1')}"
