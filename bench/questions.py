"""The queries that are raced. Each turn asks for other values, and every system's answer must be the corpus's."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bench import corpus
from bench.apis import PAGE
from bench.client import expect
from bench.corpus import MATCHES
from bench.finders import TOP, DatasetFinder, Finder


class Question(NamedTuple):
    name: str
    family: str
    peer: str
    times_faster: int
    rows: int  # that the answer holds
    check: Callable[[Any, int], tuple[object, object]]  # the answer given, and the right one

    def ask(self, finder: Finder, turn: int) -> float:
        expect(f"{self.name} on {finder.name}", *self.check(finder, turn))
        return finder.client.seconds


def _equality(finder: Finder, turn: int) -> tuple[object, object]:
    codes = finder.size // MATCHES
    first = turn * 7919 % codes
    return sorted(finder.with_code(corpus.code(first))), list(range(first, finder.size, codes))


def _range(finder: Finder, turn: int) -> tuple[object, object]:
    below = corpus.SHALLOWEST + finder.size // 2 + turn % PAGE
    return finder.deepest(below), corpus.deepest(below, TOP, finder.size)


def _count(finder: Finder, turn: int) -> tuple[object, object]:
    return finder.count_in(corpus.region(turn)), finder.size // corpus.REGIONS


def _search(finder: DatasetFinder, turn: int) -> tuple[object, object]:
    word = turn * 7919 % (finder.size // MATCHES)
    return finder.with_word(corpus.word(word)), list(range(word * MATCHES, (word + 1) * MATCHES))[::-1]


def _changed(finder: DatasetFinder, _: int) -> tuple[object, object]:
    return finder.changed(), (PAGE, sorted(finder.visited, reverse=True))


def _latest(finder: DatasetFinder, _: int) -> tuple[object, object]:
    return finder.latest(), finder.visited[::-1]


def _last_page(finder: DatasetFinder, _: int) -> tuple[object, object]:
    return finder.last_page(), list(range(PAGE))[::-1]


def _unchanged(finder: DatasetFinder, _: int) -> tuple[object, object]:
    return finder.download_again(), 304


_OF_A_FIELD = [
    ("Equality, 10 matches", MATCHES, _equality),
    ("Range, sorted, top 20", TOP, _range),
    ("Count by a field", 0, _count),
]

QUERIES = [
    *(
        Question(f"{name}: {family}", family, "Kinto", 1, rows, check)
        for name, rows, check in _OF_A_FIELD
        for family in ("models", "datasets")
    ),
    Question("`$search`", "datasets", "Central", 2, MATCHES, _search),
    Question("Changed since a time, with `$count`", "datasets", "Central", 2, PAGE, _changed),
    Question("`$orderby` update time, top 100", "datasets", "Central", 10, PAGE, _latest),
    Question("Last page by `$skip`", "datasets", "Central", 10, PAGE, _last_page),
]
# A write between two of these would change the file.
DOWNLOADS = [
    Question("`entities.csv`, unchanged (304)", "datasets", "Central", 10, 0, _unchanged),
    Question("The same, with no index", "unindexed", "Central", 10, 0, _unchanged),
]
