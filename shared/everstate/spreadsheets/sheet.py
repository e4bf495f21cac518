"""A file as the checks and the import see it."""

from dataclasses import dataclass, field

from everstate.spreadsheets.findings import Finding
from everstate.spreadsheets.grid import Row

ID = "__id"
LABEL = "label"


@dataclass
class Sheet:
    header_row: int
    columns: list[str]  # distinct, even when folded
    places: list[str]  # each column as a message names it
    rows: list[Row]  # none is empty, and each has one cell per column
    notes: list[str]  # what the reader decided, for the user to check
    findings: list[Finding] = field(default_factory=list)
    label: int = 0  # the column that names a row, or else the first
    headings: list[Row] = field(default_factory=list)  # the header's rows, cut to the columns
    laid_out: list[Row] = field(default_factory=list)  # the rows that may be no entities: not records, and no `__id`
    totals: list[int] = field(default_factory=list)  # the rows that the file declares as such
    width: int = 0  # of a text file's header
    widths: dict[int, int] = field(default_factory=dict)  # of its rows that have another
