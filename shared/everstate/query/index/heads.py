"""The first bytes of text as numbers, which DuckDB compares several times faster. They keep the order of the text.

They are worked out as a column is loaded, and are in no segment.
"""

from typing import NamedTuple

_HEAD_BYTES = 15
_PADDED = "(encode({0}) || '" + r"\x00" * _HEAD_BYTES + "'::BLOB)"


class Form(NamedTuple):
    name: str
    sql_type: str
    formula: str  # of the text, which stands in it as {0}


# Its last byte is the length, or 16 for anything longer. So it decides any comparison with text that fits.
HEAD = Form(
    "head", "UUID", f"({_PADDED}[:{_HEAD_BYTES}] || encode(chr(least(strlen({{0}}), {_HEAD_BYTES + 1})::INT)))::UUID"
)
# Shorter, because only a BIGINT's extremes are quick to find. Text that differs later has the same lead.
LEAD = Form("lead", "BIGINT", f"({_PADDED}[:8]::BIT::UBIGINT >> 1)::BIGINT")
# The lead of a position that begins with a time, whose first bytes hardly ever differ.
CREATED = Form("created", "BIGINT", "split_part({0}, '#', 1)::BIGINT")


def head(text: str) -> str | None:
    """As `HEAD` makes it, or None if the text does not fit."""
    data = text.encode()
    return (data.ljust(_HEAD_BYTES, b"\0") + bytes([len(data)])).hex() if len(data) <= _HEAD_BYTES else None
