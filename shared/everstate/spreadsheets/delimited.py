"""CSV, TSV and their relatives."""

import csv
import re
from collections.abc import Collection, Iterator
from contextlib import suppress

from everstate.spreadsheets import decoding, grid
from everstate.spreadsheets.faults import Fault, refusal
from everstate.spreadsheets.grid import Grid

_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\r\n"\w])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_SAMPLE_CHARACTERS = 256 * 1024
_END_OF_FILE = "\x1a"  # as DOS programs wrote it

csv.field_size_limit(2**31 - 1)  # a traced boundary is longer than the default allows


def text_of(data: bytes, landmarks: Collection[str], encoding: str | None, notes: list[str]) -> str:
    try:
        return decoding.decode(data, encoding, notes)
    except decoding.Undecodable as trouble:
        fault = _at_end_of(trouble.before, landmarks, trouble.message)
        raise refusal([fault], "encoding", trouble.choices) from None


def read(text: str, landmarks: Collection[str]) -> Grid:
    text, delimiter = _delimited(_plain_line_ends(text.removesuffix(_END_OF_FILE)), landmarks)
    return Grid(grid.filled_rows(_strictly(text, delimiter, landmarks)))


def _plain_line_ends(text: str) -> str:
    """Where every line end is alike, those inside cells were converted with the rest. Otherwise they are data."""
    if "\n" not in text:
        return text.replace("\r", "\n")
    return text.replace("\r\n", "\n") if text.count("\r\n") == text.count("\n") else text


def _delimited(text: str, landmarks: Collection[str]) -> tuple[str, str]:
    """The text without its `sep=` declaration, and the delimiter that gives the best header."""
    if declared := _DECLARATION.match(text):
        return text[declared.end() :], declared[1]
    sample = text[:_SAMPLE_CHARACTERS]

    def merit(delimiter: str) -> tuple[bool, int]:
        header = grid.find_header(grid.filled_rows(_records(sample, delimiter), grid.HEADER_WITHIN), landmarks)
        return (True, len(header.cells)) if header else (False, sample.count(delimiter))

    return text, max(_DELIMITERS, key=merit)


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    """Where files were joined, a record starts with a byte-order mark. Inside a quoted value, one is data."""
    between_records = True

    def lines() -> Iterator[str]:
        nonlocal between_records
        for line in _LINE.finditer(text):
            starts, between_records = between_records, False
            yield line[0].lstrip("\ufeff") if starts else line[0]

    padded = _is_padded(text, delimiter)
    for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=padded, strict=strict):
        between_records = True
        yield record


def _is_padded(text: str, delimiter: str) -> bool:
    """Typed as "a, b, c" throughout, so that the space belongs to the separator and not to the value."""
    if delimiter == " " or text.find(delimiter) != text.find(f"{delimiter} "):
        return False
    return delimiter in text and not re.search(rf'{re.escape(delimiter)}[^ "\r\n]', text)


def _strictly(text: str, delimiter: str, landmarks: Collection[str]) -> Iterator[list[str]]:
    """A lenient parser would let one stray quotation mark swallow the rows below it."""
    number = 1
    with suppress(csv.Error):
        for record in _records(text, delimiter, strict=True):
            yield record
            number += 1
        return
    rows = grid.filled_rows(_records(text, delimiter))
    column = grid.column_name(grid.find_header(rows, landmarks), _misquoted_cell(text, delimiter))
    message = 'a cell opens with a quotation mark and does not end with one. Quote it whole, and double any " inside.'
    raise refusal([Fault(number, column, message)])


def _misquoted_cell(text: str, delimiter: str) -> int:
    """The column at which the parser gave up, which it does not report."""
    separator = re.escape(delimiter)
    sound = re.compile(rf'(?:"(?:[^"]|"")*+"|(?!")[^{separator}\r\n]*+)(?:({separator})|[\r\n])')
    position = column = 0
    while cell := sound.match(text, position):
        position, column = cell.end(), column + 1 if cell[1] else 0
    return column


def _at_end_of(text: str, landmarks: Collection[str], message: str) -> Fault:
    rows = grid.filled_rows(_records(*_delimited(f"{text}?", landmarks)))
    number, cells = rows[-1]
    return Fault(number, grid.column_name(grid.find_header(rows[:-1], landmarks), len(cells) - 1), message)
