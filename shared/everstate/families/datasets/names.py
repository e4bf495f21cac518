"""What a dataset, a property and an entity may be called."""

import re
import unicodedata
from collections.abc import Container

from everstate import limits, spelling
from everstate.families.datasets import errors
from everstate.store import ids

_NOT_ODATA = re.compile(r"[^A-Za-z0-9_]+")
_ODATA_RESERVED = ("__id", "__system")
_LONGEST_IDENTIFIER = 128


def check_dataset(name: str) -> None:
    if not _is_name(name, first="_:", later="_:-"):
        reason = "a dataset's name starts with a letter, '_' or ':', goes on with those, digits or '-'"
        raise errors.bad_value("name", name, f"{reason}, does not start with '__' and has at most 255 characters")


def check_property(name: str) -> None:
    if name.lower() in ("name", "label"):
        raise errors.bad_value("name", name, "'name' and 'label' are reserved")
    if not _is_name(name, first="_", later="_.-"):
        reason = "a property's name starts with a letter or '_', goes on with those, digits, '.' or '-'"
        raise errors.bad_value("name", name, f"{reason}, does not start with '__' and has at most 255 characters")


def likeness(name: str) -> str:
    """The same for names that differ only in letter case, or in how Unicode spells their accents."""
    return spelling.composed(name.lower())


def identifier(name: str) -> str:
    """A dataset's name as OData's schema language allows it, which takes the letters of any script."""
    is_valid = name.isidentifier() and all(each.isalnum() or each == "_" or _is_mark(each) for each in name)
    return (name if is_valid else _plain(name))[:_LONGEST_IDENTIFIER]


def odata_name(name: str, in_use: Container[str]) -> str:
    """Central's rule, with a number added where it would give two properties one name."""
    plain = _plain(name)
    candidate, number = plain, 1
    while candidate in in_use or candidate in _ODATA_RESERVED:
        number += 1
        candidate = f"{plain}_{number}"
    return candidate


def bare_uuid(text: str) -> str | None:
    """In lower case and without a `uuid:` prefix; None for what is no UUID."""
    bare = text.lower().removeprefix("uuid:")
    return bare if ids.UUID.fullmatch(bare) else None


def _plain(name: str) -> str:
    """Central's rule for an OData name."""
    starts_well = name[0].isascii() and name[0].isidentifier()
    return _NOT_ODATA.sub("_", name if starts_well else f"_{name}")


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


def _is_name(name: str, first: str, later: str) -> bool:
    if not 0 < len(name) <= limits.NAME_CHARACTERS or name.startswith("__"):
        return False
    # Marks count as letters after the first: no word in Hindi or Thai is spelt without them.
    return (name[0].isalpha() or name[0] in first) and all(
        each.isalpha() or each.isdecimal() or each in later or _is_mark(each) for each in name
    )
