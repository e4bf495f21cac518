"""Unicode can spell `café` in two ways that look the same. Text is stored as sent, and compared through these."""

from unicodedata import normalize


def composed(text: str) -> str:
    return normalize("NFC", text)


def decomposed(text: str) -> str:
    return normalize("NFD", text)


def caseless(text: str) -> str:
    """For searching: the same for every spelling and every letter case."""
    return composed(decomposed(text).casefold())
