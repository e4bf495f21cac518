"""Keeps a spreadsheet program from running a CSV cell, in a way that an import can undo exactly."""

import re

_FIRST_CHARACTERS = frozenset("=+-@＝＋－＠' \t\r\n")
# Apostrophes are skipped so that a value which already looks defused gets one more, and so comes back as it was.
_FORMULA = re.compile(r"'*+(?:[\t\r]|[ \t\r\n]*+[=+\-@＝＋－＠])")
_NUMBER = r"[+-]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+%?+"
_NUMBERS = rf"{_NUMBER}(?:[ ,;]++{_NUMBER})*+[ ;]*+"  # one number, a coordinate, or a trace of them
_PHONE = r"\+[ (]*+[0-9](?:[ ()./-]*+[0-9]){4,}+"
_HARMLESS = re.compile(rf"'*+ *+(?:{_NUMBERS}|{_PHONE}|[+-])")
_GUARD = re.compile(r'="((?:[^"]|"")*+)"')


def defuse(value: str) -> str:
    """Puts an apostrophe before what would run as a formula. Numbers, coordinates and phone numbers are left alone."""
    return f"'{value}" if value[:1] in _FIRST_CHARACTERS and _would_run(value) else value


def restore(cell: str) -> str:
    """The inverse of `defuse`. An apostrophe that `defuse` cannot have added is part of the value."""
    return cell[1:] if cell[:1] == "'" and _would_run(cell[1:]) else cell


def unguarded(cell: str) -> str:
    """Many systems write `="007"`, so that a spreadsheet program shows 007 and not 7."""
    guard = _GUARD.fullmatch(cell)
    return guard[1].replace('""', '"') if guard else cell


def _would_run(value: str) -> bool:
    return bool(_FORMULA.match(value)) and not _HARMLESS.fullmatch(value)
