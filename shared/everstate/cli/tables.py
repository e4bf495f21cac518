"""Answers for a terminal: a table for people, or JSON for programs."""

import unicodedata
from collections.abc import Sequence
from datetime import datetime

import click

from everstate import jsontext
from everstate.jsontext import Json

_WIDEST = 60

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def print_json(value: Json) -> None:
    click.echo(jsontext.dumps(value))


def print_table(headings: Sequence[str], rows: Sequence[Sequence[Json]], widest: int = _WIDEST) -> None:
    """A column of numbers is set to the right."""
    lines = [[cell(value, widest) for value in row] for row in (headings, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    numeric = [all(_is_number(row[place]) for row in rows) for place in range(len(headings))]
    for number, line in enumerate(lines):
        gaps = (" " * (width - _width(text)) for text, width in zip(line, widths, strict=True))
        padded = (gap + text if right else text + gap for text, gap, right in zip(line, gaps, numeric, strict=True))
        click.secho("  ".join(padded).rstrip(), bold=number == 0 or None)


def cell(value: Json, most: int = _WIDEST) -> str:
    """One short line. Users' text must not be able to move the cursor or forge a row."""
    text = "" if value is None else value if isinstance(value, str) else jsontext.dumps(value)
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    return "".join(each if each.isprintable() or each in "\u200c\u200d\xa0" else repr(each)[1:-1] for each in text)


def local_time(text: str) -> str:
    return datetime.fromisoformat(text).astimezone().strftime("%Y-%m-%d %H:%M:%S")


def tally(counts: Json) -> str:
    return ", ".join(f"{counts[change]:,} {change}" for change in ("created", "updated", "deleted"))


def say(progress: str) -> None:
    click.echo(progress, err=True)


def _is_number(value: Json) -> bool:
    return value is None or type(value) in (int, jsontext.Number)


def _width(text: str) -> int:
    spacing = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in spacing)
