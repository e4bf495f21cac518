"""What a check finds, and the one way in which it is told."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from typing_extensions import TypedDict

from everstate.jsontext import Json
from everstate.spreadsheets.faults import Fault, refusal

ALL = "all"  # accepts every doubt

_ROWS_NAMED = 10
_MOST_OF_A_CHECK = 20


class Verdict(Enum):
    NOTE = auto()  # harmless
    SKIPPED = auto()  # the rows are no entities, and are left out
    DOUBT = auto()  # stops the import, unless the caller accepts it


class Finding(NamedTuple):
    """The message quotes no value, because it is kept with an idempotency key, which no erasure reaches."""

    verdict: Verdict
    rows: Sequence[int]
    message: str
    column: int | None = None
    check: str = ""  # filled in by whoever runs the check


class Doubt(TypedDict):
    check: str
    rows: list[int]  # the first ten
    count: int
    column: str | None
    message: str
    accepted: bool
    skippable: bool


class Report(NamedTuple):
    notes: list[str]
    doubts: list[Doubt]

    def stop_for(self, faults: Sequence[Fault], details: Mapping[str, Json]) -> None:
        """Raises if there is a fault, or a doubt that was not accepted."""
        unsettled = [doubt for doubt in self.doubts if not doubt["accepted"]]
        if not (faults or unsettled):
            return
        told = [Fault(None, None, f"{doubt['message']} {_advice(doubt)}") for doubt in unsettled]
        choices = list(dict.fromkeys(doubt["check"] for doubt in unsettled))
        problem = refusal([*told, *faults], "accept" if choices else None, choices)
        problem.details = {**problem.details, **self._asdict(), **details}
        raise problem


def report(
    found: Iterable[Finding], places: Sequence[str], accepted: Collection[str], skippable: Collection[str]
) -> Report:
    told, counts = Report([], []), dict[str, int]()
    for verdict, rows, message, index, check in sorted(found, key=lambda each: each.verdict is not Verdict.DOUBT):
        counts[check] = counts.get(check, 0) + 1
        if counts[check] > _MOST_OF_A_CHECK:
            continue
        column = None if index is None else places[index]
        place = ", ".join(([_named(rows)] if rows else []) + ([f"column {column}"] if column else []))
        text = f"In {place}: {message}" if place else message
        if verdict is not Verdict.DOUBT:
            told.notes.append(text)
            continue
        told.doubts.append(
            Doubt(
                check=check,
                rows=list(rows[:_ROWS_NAMED]),
                count=len(rows),
                column=column,
                message=text,
                accepted=check in accepted or ALL in accepted,
                skippable=check in skippable,
            )
        )
    return told


def enumerated(things: Sequence[object]) -> str:
    """As in "4, 6 and 7"."""
    named = [str(thing) for thing in things[:_ROWS_NAMED]]
    *first, last = named + ([f"{len(things) - len(named):,} more"] if len(things) > len(named) else [])
    return f"{', '.join(first)} and {last}" if first else last


def _named(rows: Sequence[int]) -> str:
    return f"row{'s' if len(rows) > 1 else ''} {enumerated(rows)}"


def _advice(doubt: Doubt) -> str:
    accept = f"import it as it is with --accept {doubt['check']}."
    return f"Leave it out with --skip {doubt['check']}, or {accept}" if doubt["skippable"] else f"Or {accept}"
