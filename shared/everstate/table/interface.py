from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from msgspec import Struct

from everstate.problem import Cause, Problem

T = TypeVar("T")

Key: TypeAlias = tuple[str, str]


class Row(Struct, omit_defaults=True, gc=False):
    """Every row has these attributes and no others. Structure goes into JSON text: boto3's cost is per attribute."""

    pk: str
    sk: str
    meta: str | None = None  # JSON that describes the row
    body: str | None = None  # the caller's content
    tag: str | None = None  # what conditions compare
    total: int | None = None  # what `Add` adjusts
    group: str | None = None  # partition key of the sparse index, whose sort key is `sk`
    feed: str | None = None  # only rows written with this reach the projector
    expires: int | None = None  # epoch seconds; the row may stay readable for days after

    @property
    def key(self) -> Key:
        return self.pk, self.sk


class _Absent(Enum):
    ABSENT = "absent"


class TagIs(Struct, frozen=True):
    tag: str


class StampIs(Struct, frozen=True):
    """Both attributes are exactly these. None is for a row without `expires`."""

    tag: str
    expires: int | None


class TotalIs(Struct, frozen=True):
    """A missing row counts as zero."""

    total: int


ABSENT = _Absent.ABSENT
Condition: TypeAlias = _Absent | TagIs | StampIs | TotalIs


class Put(Struct, gc=False):
    row: Row
    when: Condition | None = None

    @property
    def key(self) -> Key:
        return self.row.pk, self.row.sk


class Add(Struct):
    """Adjusts `total`, and sets `tag` if one is given. Makes the row if it is missing."""

    key: Key
    amount: int
    when: Condition | None = None
    tag: str | None = None
    postpone: int = 0  # is added to `expires`, of which none counts as 0


class Delete(Struct):
    key: Key
    when: Condition | None = None


class Check(Struct):
    key: Key
    when: Condition


Action: TypeAlias = Put | Add | Delete | Check


class Dated(list[Action]):
    """A transaction that readers of the past will see from `at` on. It must land before that moment is closed."""

    def __init__(self, actions: Iterable[Action], at: int) -> None:
        super().__init__(actions)
        self.at = at


class TooLate(Problem):
    """Nothing was written. The same actions may be sent again with a later time."""

    def __init__(self) -> None:
        super().__init__(Cause.UNAVAILABLE, "The store is too busy, and nothing was written. Try again.")


class ConditionFailed(Exception):
    """Nothing was written. `positions` says which of the actions failed."""

    def __init__(self, positions: Sequence[int]) -> None:
        super().__init__(positions)
        self.positions = positions


class Overloaded(Problem):
    """The table turned the call away for now, and nothing was written. It may take the same call later."""

    def __init__(self) -> None:
        super().__init__(Cause.STORE_FAILED, "The store failed.")


class OutcomeUnknown(Problem):
    """A write was sent and no answer came. After any other error, nothing was written."""

    def __init__(self, reason: Problem) -> None:
        self.reason = reason  # why the driver stopped trying
        super().__init__(
            Cause.STORE_FAILED,
            "The store did not confirm the write, which may still have been applied. "
            "Read it back, or repeat it with the same Idempotency-Key.",
        )


class Range(NamedTuple):
    """The rows of one partition whose sort keys lie between `low` and `high`, both included."""

    partition: str
    low: str | None = None
    high: str | None = None
    descending: bool = False
    on_index: bool = False  # read a `group`: it may trail the table, and its rows carry only their keys


class Page(NamedTuple):
    """May be short or empty before the end, which only a `resume` of None marks."""

    rows: list[Row]
    resume: Key | None


class Table(Protocol):
    """Reads are strongly consistent, the index apart. A driver that gives up raises a `Problem`."""

    scans_a_snapshot: bool

    def get(self, key: Key) -> Row | None: ...

    def get_many(self, keys: Sequence[Key]) -> dict[Key, Row]:
        """Takes any number of keys, and leaves out those that have no row."""

    def query(self, where: Range, limit: int | None = None, resume: Key | None = None) -> Page: ...

    def transact(self, actions: Sequence[Action]) -> None:
        """Applies all the actions, exactly once, or none: `ConditionFailed` says why. See also `OutcomeUnknown`."""

    def try_as_one(self, transactions: Sequence[Sequence[Action]]) -> bool:
        """Applies undated transactions at one stroke, if the driver gains by it and every condition holds.

        On False nothing was written, and the caller sends them one by one.
        """

    def discard(self, keys: Sequence[Key]) -> None:
        """Deletes rows one by one, at half the price of a transaction. After an error, any of them may be left."""

    def now(self) -> int:
        """The time to give a write: after every write acknowledged and every moment closed, as far as it can know."""

    def close_moment(self, at: int) -> bool:
        """Returns once no `Dated` transaction can land at or before that time, or False at once if it lies ahead."""

    def scan(self) -> Iterator[Row]:
        """Every row, in no order. For operators' commands, never for a request."""

    def gather(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Runs independent calls, side by side if the driver gains by it. All have ended when it returns or raises."""
