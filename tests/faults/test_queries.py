"""Queries, the tail and the indexer in the simulated cloud. `python -m tests.faults` runs more seeds."""

from collections import Counter
from unittest.mock import patch

import pytest

from everstate.query.index import indexer, standing
from everstate.store import counts
from tests.faults import history


def test_queries_hold_under_faults():
    tally = Counter()
    for seed in range(4):
        violations, counted = history.run_queries(seed)
        assert violations == [], f"seed {seed}"
        tally += counted
    assert tally.keys() >= {"queries that an index answered", "crash"}


def the_tail_goes_before_the_pointer_has_moved():
    def fold(self, current, entries, real=indexer._Indexer._fold):
        versions = self._standing.tail.versions(entries)
        self._standing.tail.discard(entries)
        with patch.object(self._standing.tail, "versions", lambda some: {e.key: versions.get(e.key, []) for e in some}):
            return real(self, current, entries)

    return patch.object(indexer._Indexer, "_fold", fold)


def a_write_that_checks_no_fence_goes_unnoticed():
    return patch.object(counts.Slots, "drift", ())


def a_query_ignores_the_tail():
    def usable(self, real=standing.Standing.usable, **options):
        self.entries = []
        return real(self, **options)

    return patch.object(standing.Standing, "usable", usable)


@pytest.mark.parametrize(
    "breakage",
    [
        a_query_ignores_the_tail,
        pytest.param(the_tail_goes_before_the_pointer_has_moved, marks=pytest.mark.ci),
        pytest.param(a_write_that_checks_no_fence_goes_unnoticed, marks=pytest.mark.ci),
    ],
)
def test_the_checker_catches_an_index_that_is_broken_on_purpose(breakage):
    with breakage():
        assert "queries" in (broken for seed in range(200) for broken, _ in history.run_queries(seed).violations)
