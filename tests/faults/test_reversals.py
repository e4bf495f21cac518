"""Undo and rewind in the simulated cloud. `python -m tests.faults` runs more seeds."""

from collections import Counter
from unittest.mock import patch

import pytest

from everstate.undo import reversal
from tests.faults import history
from tests.faults.test_guarantees import a_large_batch_is_written_piecemeal


def test_undo_and_rewind_hold_under_faults():
    tally = Counter()
    for seed in range(3):
        violations, counted = history.run_reversals(seed)
        assert violations == [], f"seed {seed}"
        tally += counted
    assert tally.keys() >= {"acknowledged undos", "acknowledged rewinds", "failed undos", "crash"}


@pytest.mark.ci
@pytest.mark.parametrize("seed", range(3, 20))
def test_undo_and_rewind_hold_on_more_seeds(seed):
    assert history.run_reversals(seed).violations == []


def an_undo_puts_whole_records_back():
    return patch.object(reversal, "without_change", lambda old, *_, **__: (old, []))


@pytest.mark.ci
@pytest.mark.parametrize(
    ("breakage", "guarantee"), [(an_undo_puts_whole_records_back, "undo"), (a_large_batch_is_written_piecemeal, 3)]
)
def test_the_checker_catches_an_undo_that_is_broken_on_purpose(breakage, guarantee):
    with breakage():
        assert guarantee in (
            broken for seed in range(2, 120, 3) for broken, _ in history.run_reversals(seed).violations
        )
