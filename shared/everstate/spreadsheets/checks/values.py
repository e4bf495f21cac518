"""Values that are not what their owner takes them to be."""

import re
from collections import defaultdict
from collections.abc import Iterator

from everstate.spreadsheets.findings import Finding, Verdict, enumerated
from everstate.spreadsheets.grid import Doubtful, Mark
from everstate.spreadsheets.sheet import Sheet

_EXPONENT = re.compile(r"\s*[1-9](?:[.,]([0-9]{1,14}))?[Ee]([+-][0-9]{1,3})\s*")
_ANY_LARGE = re.compile(r"[Ee]\+0?[1-3][0-9]")
_CODE_EXPONENTS = range(11, 22)  # a spreadsheet shows a number in full up to 11 digits, and few codes have over 22
_SHOWN_DECIMALS = 5  # of a number that it has shortened
_ROUNDED = "a spreadsheet has rounded these long numbers, and their last digits are lost."
_AS_TEXT = "Take them from the source again, into a column formatted as text."


def rounded_numbers(sheet: Sheet) -> Iterator[Finding]:
    for column, numbers in _marked(sheet, Mark.LONG_NUMBER).items():
        message = f"a workbook keeps 15 digits of a number, so {_ROUNDED}"
        yield Finding(Verdict.DOUBT, numbers, f"{message} {_AS_TEXT}", column)
    for column in range(len(sheet.columns)):
        if not _ANY_LARGE.search("\n".join([row.cells[column] for row in sheet.rows])):
            continue
        matches = ((row.number, _EXPONENT.fullmatch(row.cells[column])) for row in sheet.rows)
        written = [(number, len(match[1] or ""), int(match[2])) for number, match in matches if match]
        if any(exponent < _CODE_EXPONENTS.start for _, _, exponent in written):
            continue  # a column of measurements, all written so
        codes = [each for each in written if each[2] in _CODE_EXPONENTS or each[1] == _SHOWN_DECIMALS]
        numbers = [number for number, _, _ in codes]
        if any(decimals > 1 and exponent in _CODE_EXPONENTS for _, decimals, exponent in codes):
            yield Finding(Verdict.DOUBT, numbers, f"{_ROUNDED} {_AS_TEXT}", column)
        else:
            yield Finding(Verdict.NOTE, numbers, f"unless they are measurements, {_ROUNDED}", column)


def uncalculated(sheet: Sheet) -> Iterator[Finding]:
    """Libraries save 0 or nothing for each formula, and leave it to whoever opens the workbook to calculate."""
    placeholders = _marked(sheet, Mark.PLACEHOLDER)
    calculated = _marked(sheet, Mark.RESULT) if placeholders else {}
    for column, numbers in placeholders.items():
        cells = enumerated([f"{sheet.places[column].partition(' ')[0]}{number}" for number in numbers])
        advice = "Open the workbook in a spreadsheet program, recalculate and save it."
        if column in calculated:
            yield Finding(Verdict.NOTE, numbers, f"{cells} may never have been calculated. {advice}", column)
        else:
            message = f"the formula in {cells} was never calculated, and shows only a placeholder. {advice}"
            yield Finding(Verdict.DOUBT, numbers, message, column)


def links(sheet: Sheet) -> Iterator[Finding]:
    for column, numbers in _marked(sheet, Mark.LINK).items():
        message = "the links are not imported, only their text. To keep the addresses, put them in a column."
        yield Finding(Verdict.NOTE, numbers, message, column)


def _marked(sheet: Sheet, mark: Mark) -> dict[int, list[int]]:
    """Row numbers, by column."""
    found = defaultdict(list)
    for number, cells in sheet.rows:
        if Doubtful in map(type, cells):
            for column, cell in enumerate(cells):
                if isinstance(cell, Doubtful) and cell.mark is mark:
                    found[column].append(number)
    return found
