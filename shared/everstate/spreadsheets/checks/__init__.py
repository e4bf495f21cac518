"""The checks for doubtful rows and values. Each is a function of the sheet, and is known to users by its name."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeAlias

from everstate import deadline
from everstate.spreadsheets.checks import shapes, strays, totals, values
from everstate.spreadsheets.findings import Finding, Verdict
from everstate.spreadsheets.grid import Doubtful
from everstate.spreadsheets.sheet import Sheet

Check: TypeAlias = Callable[[Sheet], Iterable[Finding]]

# In order: a check does not see the rows that an earlier one skipped or doubted.
OF_ROWS: dict[str, Check] = {
    "repeated-header": strays.repeated_headers,
    "hxl-tags": strays.hxl_tags,
    "units": strays.units,
    "footnotes": strays.footnotes,
    "totals": totals.totals,
    "extra-cells": shapes.extra_cells,
    "broken-rows": shapes.broken_rows,
}
OF_VALUES: dict[str, Check] = {
    "rounded-numbers": values.rounded_numbers,
    "uncalculated": values.uncalculated,
    "links": values.links,
}


def run(sheet: Sheet, skip: Collection[str]) -> None:
    """Adds to the sheet's findings, and takes out the rows that are skipped."""
    for name, check in (OF_ROWS | OF_VALUES).items():
        deadline.check()
        found = [each._replace(check=name) for each in check(sheet) if each.rows]
        if name in skip and name in OF_ROWS:
            found = [each if each.verdict is Verdict.SKIPPED else _skipped(each) for each in found]
        sheet.findings += found
        if gone := {number for each in found if each.verdict is Verdict.SKIPPED for number in each.rows}:
            sheet.rows = [row for row in sheet.rows if row.number not in gone]
        if gone := gone | {number for each in found if each.verdict is Verdict.DOUBT for number in each.rows}:
            sheet.laid_out = [row for row in sheet.laid_out if row.number not in gone]
    _as_plain_text(sheet)


def _skipped(finding: Finding) -> Finding:
    return finding._replace(verdict=Verdict.SKIPPED, message=f"{finding.message} Skipped.")


def _as_plain_text(sheet: Sheet) -> None:
    """The marks have served, and a JSON encoder takes no subclass of `str`."""
    for _, cells in sheet.rows:
        if Doubtful in map(type, cells):
            cells[:] = [str(cell) for cell in cells]
