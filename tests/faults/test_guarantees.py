"""`python -m tests.faults 1000` runs more seeds."""

from collections import Counter
from itertools import takewhile
from unittest.mock import patch

import pytest

from everstate.history import projection
from everstate.store import counts, keys, writer
from everstate.store.versions import Versions
from everstate.table import ranges
from tests.faults import cloud, history


def test_the_guarantees_hold_under_every_kind_of_fault():
    tally = Counter()
    for seed in range(9):
        violations, counted = history.run(seed)
        assert violations == [], f"seed {seed}"
        tally += counted
    assert tally.keys() >= {*cloud.FAULTS, "acknowledged writes", "failed writes", "unknown writes", "reads"}


@pytest.mark.ci
@pytest.mark.parametrize("seed", range(9, 40))
def test_the_guarantees_hold_on_more_seeds(seed):
    assert history.run(seed).violations == []


def test_a_seed_always_plays_out_the_same_way():
    assert history.run(3) == history.run(3)


def a_lost_reply_counts_as_failure():
    return patch("everstate.table.dynamodb._may_have_applied", lambda error: False)


def readers_trust_staged_rows():
    return patch.object(Versions, "_committed", lambda *_: True)


def a_large_batch_is_written_piecemeal():
    def apply_large(self):
        for version in self._commit.versions:
            self._transact(writer._actions(version))
        if closing := self._closing():
            self._transact(closing)

    return patch.object(writer.Writer, "_apply_large", apply_large)


def a_delete_is_not_counted():
    real = counts.actions
    return patch.object(counts, "actions", lambda *given: real(*given) if given[2].amount >= 0 else [])


def the_projector_forgets_what_it_has_done():
    def transactions(*arguments, real=projection._transactions):
        for actions in real(*arguments):
            for action in actions:
                action.when = None if keys.kind(action.key) == "audit" else action.when
            yield actions

    return patch.multiple(projection, _pending=lambda store, versions: versions, _transactions=transactions)


def record_keys_leave_out_the_tenant():
    return patch.object(keys, "record", lambda tenant, record_id: f"all#record#{record_id}")


def an_empty_page_ends_a_list():
    def follow(*arguments, real=ranges._follow):
        return takewhile(bool, real(*arguments))

    return patch.object(ranges, "_follow", follow)


BREAKAGES = {
    a_lost_reply_counts_as_failure: 1,
    readers_trust_staged_rows: 2,
    a_large_batch_is_written_piecemeal: 3,
    a_delete_is_not_counted: 4,
    the_projector_forgets_what_it_has_done: 5,
    record_keys_leave_out_the_tenant: 6,
    an_empty_page_ends_a_list: 7,
}


@pytest.mark.ci
@pytest.mark.parametrize("breakage", BREAKAGES, ids=lambda breakage: breakage.__name__)
def test_the_checker_catches_a_store_that_is_broken_on_purpose(breakage):
    with breakage():
        broken = (guarantee for seed in range(2, 120, 3) for guarantee, _ in history.run(seed).violations)
        assert BREAKAGES[breakage] in broken
