"""DynamoDB's quotas. Both drivers enforce them, so what works on one works on the other."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from everstate.table.interface import Action, Put, Row, Table

T = TypeVar("T")

ROW_BYTES = 400 * 1024
PAGE_BYTES = 1024 * 1024
TRANSACTION_ACTIONS = 100
TRANSACTION_BYTES = 4 * 1024 * 1024
PARTITION_KEY_BYTES = 2048
SORT_KEY_BYTES = 1024

_NAMES_AND_NUMBERS = sum(map(len, Row.__struct_fields__)) + 2 * 11


def text_bytes(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode())


def row_bytes(row: Row) -> int:
    """Never less than DynamoDB counts, and at most some fifty bytes more."""
    text = f"{row.pk}{row.sk}{row.meta or ''}{row.body or ''}{row.tag or ''}{row.group or ''}{row.feed or ''}"
    return (len(text) if text.isascii() else len(text.encode())) + _NAMES_AND_NUMBERS


def action_bytes(action: Action) -> int:
    return row_bytes(action.row) if type(action) is Put else PARTITION_KEY_BYTES + SORT_KEY_BYTES


def fit(actions: Sequence[Action]) -> bool:
    return len(actions) <= TRANSACTION_ACTIONS and sum(map(action_bytes, actions)) <= TRANSACTION_BYTES


def pack(things: Iterable[T], actions_of: Callable[[T], Sequence[Action]]) -> Iterator[list[T]]:
    """Splits things into runs that each fit one transaction."""
    run: list[T] = []
    count = size = 0
    for thing in things:
        actions = actions_of(thing)
        weight = sum(map(action_bytes, actions))
        if run and (count + len(actions) > TRANSACTION_ACTIONS or size + weight > TRANSACTION_BYTES):
            yield run
            run, count, size = [], 0, 0
        run.append(thing)
        count += len(actions)
        size += weight
    if run:
        yield run


def transact_all(table: Table, actions: Iterable[Action]) -> None:
    """In order, in as few transactions as they fit. Not atomic as a whole."""
    for run in pack(actions, lambda action: [action]):
        table.transact(run)


def enforce(actions: Sequence[Action]) -> int:
    """Returns their size, or raises ValueError: the store bounds what callers send, so a breach is our own mistake."""
    keys = {action.key for action in actions}
    if not 0 < len(actions) <= TRANSACTION_ACTIONS:
        raise ValueError(f"a transaction takes 1 to {TRANSACTION_ACTIONS} actions")
    if len(keys) < len(actions):
        raise ValueError("a transaction takes one action per row")
    for parts, most in zip(zip(*keys, strict=True), (PARTITION_KEY_BYTES, SORT_KEY_BYTES), strict=True):
        if not all(parts) or max(map(len, map(str.encode, parts))) > most:
            raise ValueError("a key is empty or too long")
    sizes = [action_bytes(action) for action in actions]
    if max(sizes) > ROW_BYTES or sum(sizes) > TRANSACTION_BYTES:
        raise ValueError("a row is over 400 KB, or the transaction over 4 MB")
    return sum(sizes)
