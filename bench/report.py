"""Prints the tables of docs/performance.md, a row as soon as it is measured, and keeps the targets that were missed."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import click

_MISSED = "**missed**"

misses: list[str] = []


class Report:
    def __init__(self, title: str, *columns: str) -> None:
        self._columns = columns
        print(f"\n{title}\n")
        self.row(*columns)
        print("|---" * len(columns) + "|")

    def row(self, *cells: str) -> None:
        if len(cells) != len(self._columns):
            raise ValueError(f"{cells} do not fit {self._columns}")
        print("|" + "".join(f" {cell} |" if cell else " |" for cell in cells), flush=True)
        if _MISSED in cells:
            misses.append(f"{cells[0]} ({self._columns[0].lower()})")


def misses_of(part: Callable[..., object], *arguments: object) -> list[str]:
    """Runs a part, which is given a scratch folder before its arguments."""
    with tempfile.TemporaryDirectory(prefix="everstate-bench-") as scratch:
        part(Path(scratch), *arguments)
    return misses


def fail_on_a_miss() -> None:
    if misses:
        raise click.ClickException(f"Missed: {'; '.join(misses)}.")


def verdict(met: bool) -> str:
    return "met" if met else _MISSED


def raced(ours: float, theirs: float | None, times_faster: int) -> tuple[str, str, str]:
    """The ratio, the target and the result. Only a peer that ran in the same run can be beaten."""
    target = f"{times_faster}x" if times_faster > 1 else "faster"
    if theirs is None:
        return "", target, "not raced"
    return f"{theirs / ours:.1f}x", target, verdict(theirs >= times_faster * ours)


def milliseconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds * 1000:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"
