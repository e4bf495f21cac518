"""What each column of a file is to a dataset: the id, the label, a property, or nothing."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from everstate import limits
from everstate.families.datasets import catalog, names
from everstate.problem import Problem
from everstate.spreadsheets.faults import Fault, listed, quoted, refusal
from everstate.spreadsheets.grid import folded
from everstate.spreadsheets.reading import ID, LABEL, Options, Sheet

# Those of entities.csv, and of the OData feed when a spreadsheet program has flattened it.
_SYSTEM = ("__createdat", "__creatorid", "__creatorname", "__updates", "__updatedat", "__version", "__system")
_SPELT_OUT = {"%": "pct", "‰": "permille", "#": "no", "&": "and", "+": "plus", "°": "deg", "$": "dollar", "€": "euro"}
_SPELT_OUT |= {"£": "pound", "<": "lt", ">": "gt", "≤": "le", "≥": "ge"}
_DIGEST_CHARACTERS = 6
_MOST_NOTES = 50


class Columns(NamedTuple):
    id: int | None
    fields: dict[str, int]  # `label` and each property, to its column
    key: str | None  # one of the fields
    new_properties: list[str]
    notes: list[str]


def assign(sheet: Sheet, options: Options, properties: Sequence[str]) -> Columns:
    indexes = {folded(heading): index for index, heading in enumerate(sheet.columns)}
    key = _asked_for(sheet, indexes, "key", options.key)
    label = _asked_for(sheet, indexes, "label", options.label) if options.label else indexes.get(LABEL)
    fields = {} if label is None else {LABEL: label}
    headings = {
        index: sheet.columns[index]
        for heading, index in indexes.items()
        if not (heading == ID or heading.startswith(_SYSTEM) or index == label)
    }
    named = _property_names(headings, properties)
    fields |= {named[index]: index for index in headings}
    present = set(properties)
    new = [name for name in fields if name != LABEL and name not in present]
    if len(properties) + len(new) > catalog.MOST_PROPERTIES:
        raise refusal([Fault(sheet.header_row, None, f"a dataset has at most {catalog.MOST_PROPERTIES:,} properties.")])
    notes = [
        f"The column {quoted(typed)} becomes the property {quoted(named[index])}."
        for index, typed in headings.items()
        if folded(typed) != folded(named[index]) or (typed != named[index] and named[index] not in present)
    ]
    return Columns(indexes.get(ID), fields, _key_field(sheet, fields, key), new, notes[:_MOST_NOTES])


def _property_names(headings: Mapping[int, str], properties: Sequence[str]) -> dict[int, str]:
    """A heading that loses its name to another gets a digest of itself, which finds the property in any later file."""
    known = {folded(name): name for name in properties}
    named = {}
    for index, typed in headings.items():
        name = typed if typed in properties else known.get(folded(typed)) or typed.replace(" ", "_")
        if _is_valid(name):
            named[index] = name
    taken = set(map(folded, named.values()))
    for index, typed in headings.items():
        if index not in named:
            name = _made_valid(typed)
            own = f"{name}_{hashlib.sha256(folded(typed).encode()).hexdigest()[:_DIGEST_CHARACTERS]}"
            name = own if folded(own) in known or folded(name) in taken else name
            while folded(name) in taken:
                name += "_"
            named[index] = known.get(folded(name), name)
            taken.add(folded(name))
    return named


def _made_valid(heading: str) -> str:
    """`Height (m)` gives `Height_m`, `2024` gives `_2024`, and the reserved `name` gives `name_`."""
    spelt = "".join(f" {_SPELT_OUT[each]} " if each in _SPELT_OUT else each for each in heading)
    kept = "".join(each if _is_valid(f"a{each}") else "_" for each in unicodedata.normalize("NFKC", spelt))
    name = re.sub("_+", "_", kept).strip("_")[: limits.NAME_CHARACTERS - _DIGEST_CHARACTERS - 2] or "column"
    return next(filter(_is_valid, (name, f"{name}_", f"_{name}")))


def _is_valid(name: str) -> bool:
    try:
        names.check_property(name)
    except Problem:
        return False
    return True


def _asked_for(sheet: Sheet, indexes: dict[str, int], option: str, heading: str | None) -> int | None:
    if heading and folded(heading) not in indexes:
        message = f"there is no column {quoted(heading)}. Give --{option} one of {listed(sheet.columns)}."
        raise refusal([Fault(sheet.header_row, None, message)], option, sheet.columns)
    return indexes[folded(heading)] if heading else None


def _key_field(sheet: Sheet, fields: dict[str, int], key: int | None) -> str | None:
    field = next((name for name, index in fields.items() if index == key), None)
    if key is not None and field is None and folded(sheet.columns[key]) != ID:
        raise refusal([Fault(sheet.header_row, sheet.places[key], "a system column cannot be the key.")])
    return field
