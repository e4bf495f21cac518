"""Search: whole words in any letter case, with `"a phrase"`, `or` and `-word`. No text is a syntax error."""

import re
import unicodedata
from collections.abc import Iterator

from everstate import spelling
from everstate.jsontext import Json
from everstate.query.readings import TEXT
from everstate.query.tree import All, Constant, Either, Expression, Fact, Not, Read, Text

_TERM = re.compile(r'(-?)("[^"]*"?|[^\s"]+)')
_ZERO_WIDTH_SPACE = "\u200b"
_REMEMBERED = 20_000


class _Letters(dict[int, str]):
    """For `str.translate`: keeps what words are made of, and turns what parts them into a space."""

    def __missing__(self, point: int) -> str:
        character = chr(point)
        category = unicodedata.category(character)
        if character.isalnum():
            kept = character
        elif category in ("Mn", "Mc"):  # vowels, in Hindi or Thai
            kept = "" if "VARIATION SELECTOR" in unicodedata.name(character, "") else character
        else:  # joiners and soft hyphens stand inside words
            kept = "" if category == "Cf" and character != _ZERO_WIDTH_SPACE else " "
        if len(self) < _REMEMBERED:
            self[point] = kept
        return kept


_letters = _Letters()


def of(content: Json) -> str:
    """The words of every value, as `search` looks for them. The bar keeps a phrase within one value."""
    return "|".join(map(_spaced, _texts(content)))


def search(text: str, words: Fact, *, prefixes: bool = False) -> Expression | None:
    """`words` gives what `of` does. With `prefixes`, `word*` is the start of a word."""
    if not text.strip():
        return None
    alternatives: list[list[Expression]] = [[]]
    for minus, term in _TERM.findall(text):
        if not minus and term.lower() == "or" and alternatives[-1]:
            alternatives.append([])
        elif (phrase := _spaced(term)).strip():
            open_ended = prefixes and term.rstrip('"').endswith("*")
            found = Text("contains", Read(words, TEXT), Constant(phrase[:-1] if open_ended else phrase))
            alternatives[-1].append(Not(found) if minus else found)
    return Either([All(terms) for terms in alternatives if terms])


def _texts(value: Json) -> Iterator[str]:
    for each in value.values() if type(value) is dict else value if type(value) is list else [value]:
        if type(each) is str:
            yield each
        elif type(each) in (dict, list):
            yield from _texts(each)
        elif each is not None and type(each) is not bool:
            yield str(each)


def _spaced(text: str) -> str:
    """With a space on each side of every word, so that a substring is a run of whole words."""
    return f" {' '.join(spelling.caseless(text).translate(_letters).split())} "
