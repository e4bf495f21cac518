"""The escapes that xlsx puts on text."""

import re

_ESCAPES = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})", re.IGNORECASE)


def escape(text: str) -> str:
    """XML cannot carry control characters, and turns a carriage return into a line feed."""
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unescape(text: str) -> str:
    return _ESCAPES.sub(_decoded, text) if "_x" in text else text


def _decoded(escapes: re.Match[str]) -> str:
    """They are UTF-16, so an emoji takes two. Half of one is no character, and stays as it was written."""
    try:
        return bytes.fromhex(escapes[0].replace("_", "").replace("x", "")).decode("utf-16-be")
    except UnicodeDecodeError:
        return escapes[0]
