"""Numbers as any country writes them."""

import re
from collections.abc import Sequence

from everstate.spreadsheets.grid import Row

SAMPLED_ROWS = 200

_AMOUNT = re.compile(
    r"\s*+(?:[A-Z]{0,3}[$€£¥₹₽₺₦]\s?|[A-Z]{3}\s)?([-−]?\d[\d.,٫'’٬\s]*+)(?:[^\W\d]{1,4}|[%$€£¥₹₽₺₦])?\s*"
)
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-|[-▲△](.+)")  # as accounts write it: (20), 20-, -$20, ▲20
_FIRST_DIGIT = re.compile(r"(?=\d)")
_GROUPING = re.compile(r"['’٬\s]")


def amount(text: str, point: str = ".") -> float | None:
    """`point` is the decimal mark, and the other of `.` and `,` groups thousands."""
    if text.isdecimal():
        return float(text)
    if not (match := _AMOUNT.fullmatch(_signed(text))):
        return None
    digits = _GROUPING.sub("", match[1]).replace("," if point == "." else ".", "")
    try:
        return float(digits.replace(point, ".").replace("٫", ".").replace("−", "-"))
    except ValueError:
        return None


def is_amount(text: str) -> bool:
    return bool(_AMOUNT.fullmatch(_signed(text)))


def _signed(text: str) -> str:
    """With the minus where `_AMOUNT` expects it."""
    match = _NEGATIVE.fullmatch(text) if text[-1:] in ")-" or text[:1] in "-▲△" else None
    return _FIRST_DIGIT.sub("-", match[1] or match[2] or match[3], count=1) if match else text


def numeric_columns(rows: Sequence[Row]) -> dict[int, bool]:
    """Whether most of a column's values are numbers, going by the first rows. An empty column is left out."""
    columns = enumerate(zip(*(row.cells for row in rows[:SAMPLED_ROWS]), strict=True))
    filled = {index: [cell for cell in cells if cell.strip()] for index, cells in columns}
    return {index: 2 * sum(map(is_amount, cells)) > len(cells) for index, cells in filled.items() if cells}


def filled(row: Row) -> list[str]:
    return [text for cell in row.cells if (text := cell.strip())]
