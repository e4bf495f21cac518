"""Counts what DynamoDB would bill for a piece of work, and the round trips that it has to wait for in turn."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from threading import Lock
from typing import Any, TypeVar

from msgspec.structs import asdict

from everstate import aws
from everstate.table import Action, Key, Page, Put, Row, Table
from everstate.table.dynamodb import DynamoTable
from everstate.table.items import from_item

T = TypeVar("T")

_READ_UNIT_BYTES = 4096
_WRITE_UNIT_BYTES = 1024
_IN_A_TRANSACTION = 2


@dataclass
class Bill:
    round_trips: int = 0  # one after another: calls that overlap count once
    read_units: float = 0
    write_units: int = 0
    calls: Counter[str] = field(default_factory=Counter)


@dataclass
class _Chain:
    """Calls that each wait for the one before."""

    length: int = 0


_chain: ContextVar[_Chain] = ContextVar("chain")


class Meter:
    """Overlap is read from how calls are gathered, never from a clock, so a busy machine counts the same."""

    def __init__(self, table: Table) -> None:
        self._bill = Bill()
        self._lock = Lock()
        self._written: dict[Key, tuple[int, str | None]] = {}  # size and group, which the next write's price needs
        table.gather = partial(_gather, table.gather)  # type: ignore[method-assign]

    @contextmanager
    def measure(self) -> Iterator[Bill]:
        self._bill = bill = Bill()
        token = _chain.set(chain := _Chain())
        try:
            yield bill
        finally:
            _chain.reset(token)
            bill.round_trips, self._bill = chain.length, Bill()

    def _read(self, call: str, results: Iterable[Sequence[Row]], *, consistent: bool = True) -> None:
        """Each result is rounded up by itself, and one that is empty still costs a unit."""
        units = sum(max(1, math.ceil(sum(map(_bytes, rows)) / _READ_UNIT_BYTES)) for rows in results)
        with self._lock:
            self._count(call)
            self._bill.read_units += units if consistent else units / 2

    def _write(self, touched: Iterable[tuple[Key, Row | None]]) -> None:
        with self._lock:
            self._count("TransactWriteItems")
            self._bill.write_units += sum(self._write_units(key, row) for key, row in touched)

    def _discard(self, keys: Sequence[Key]) -> None:
        with self._lock:
            self._count("DeleteItem")
            self._bill.write_units += sum(self._write_units(key, None) // _IN_A_TRANSACTION for key in keys)

    def _write_units(self, key: Key, row: Row | None) -> int:
        """The larger of the row before and after, and a unit for each entry that joins or leaves the index."""
        size_before, group_before = self._written.get(key, (1, None))
        size, group = self._written[key] = (_bytes(row), row.group) if row else (size_before, None)
        index = 0 if group == group_before else bool(group) + bool(group_before)
        return _IN_A_TRANSACTION * math.ceil(max(size, size_before) / _WRITE_UNIT_BYTES) + index

    def _count(self, call: str) -> None:
        self._bill.calls[call] += 1
        _chain.get(_Chain()).length += 1


class DriverMeter(Meter):
    """Sees every request that boto3 sends."""

    def __init__(self, table: DynamoTable) -> None:
        super().__init__(table)
        table.client.meta.events.register("before-parameter-build.dynamodb", self._remember)
        table.client.meta.events.register("after-call.dynamodb", self._price)

    def _remember(self, params: dict[str, Any], context: dict[str, Any], **_: Any) -> None:
        context["metered"] = params

    def _price(self, model: Any, parsed: dict[str, Any], context: dict[str, Any], **_: Any) -> None:
        request = context["metered"]
        if model.name == "TransactWriteItems":
            self._write(_touched(action) for item in request["TransactItems"] for action in item.values())
        elif model.name == "DeleteItem":
            self._discard([_touched(request)[0]])
        elif model.name == "BatchGetItem":
            ((name, wanted),) = request["RequestItems"].items()
            found = [[from_item(item)] for item in parsed.get("Responses", {}).get(name, [])]
            self._read(model.name, found + [[]] * (len(wanted["Keys"]) - len(found)))
        elif model.name in ("GetItem", "Query", "Scan"):
            items = [parsed["Item"]] if "Item" in parsed else parsed.get("Items", [])
            self._read(model.name, [list(map(from_item, items))], consistent=request.get("ConsistentRead", False))
        elif not model.name.endswith("Table"):
            raise NotImplementedError(f"{model.name} has no price here")


class RowMeter(Meter):
    """Prices the same rows at the table interface, for collections larger than an emulator takes."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._get, self._get_many, self._query, self._transact = table.get, table.get_many, table.query, table.transact
        self._really_discard = table.discard
        vars(table)["try_as_one"] = lambda _: False  # as on DynamoDB
        vars(table).update({name: getattr(self, name) for name in ("get", "get_many", "query", "transact", "discard")})

    def get(self, key: Key) -> Row | None:
        row = self._get(key)
        self._read("GetItem", [[row] if row else []])
        return row

    def get_many(self, keys: Sequence[Key]) -> dict[Key, Row]:
        rows = self._get_many(keys)
        if keys:
            self._read("BatchGetItem", ([rows[key]] if key in rows else [] for key in set(keys)))
        return rows

    def query(self, where: Any, limit: int | None = None, resume: Key | None = None) -> Page:
        page = self._query(where, limit, resume)
        self._read("Query", [page.rows], consistent=not where.on_index)
        return page

    def transact(self, actions: Sequence[Action]) -> None:
        self._write((action.key, action.row if isinstance(action, Put) else None) for action in actions)
        self._transact(actions)

    def discard(self, keys: Sequence[Key]) -> None:
        self._discard(keys)
        self._really_discard(keys)


def _gather(gather: Callable[[Sequence[Callable[[], T]]], list[T]], calls: Sequence[Callable[[], T]]) -> list[T]:
    """Adds to the caller's chain the longest lane of the driver's pool."""
    chains = [_Chain() for _ in calls]
    try:
        return gather([partial(_in_chain, chain, call) for chain, call in zip(chains, calls, strict=True)])
    finally:
        lanes = [0] * aws.PARALLEL_CALLS
        for chain in chains:
            heapq.heapreplace(lanes, lanes[0] + chain.length)
        _chain.get(_Chain()).length += max(lanes)


def _in_chain(chain: _Chain, call: Callable[[], T]) -> T:
    token = _chain.set(chain)
    try:
        return call()
    finally:
        _chain.reset(token)


def _touched(action: dict[str, Any]) -> tuple[Key, Row | None]:
    row = from_item(action.get("Item") or action["Key"])
    return row.key, row if "Item" in action else None


def _bytes(row: Row) -> int:
    """Names and values. A number's digits stand in for its size, which is never more than a byte larger."""
    return sum(len(name) + len(str(value).encode()) for name, value in asdict(row).items() if value is not None)
