from unittest.mock import patch

import pytest

from everstate.store import moments
from everstate.table.dynamodb import DynamoTable
from tests.faults import history, restoring


def seeds(quick, all_told):
    in_ci = (pytest.param(seed, marks=pytest.mark.ci) for seed in range(quick, all_told))
    return pytest.mark.parametrize("seed", [*range(quick), *in_ci])


@seeds(2, 12)
def test_a_moment_that_is_read_during_a_commit_keeps_its_answer(seed):
    violations, tally = history.run_past_reads(seed)
    assert violations == []
    assert tally["reads of the past"]


@pytest.mark.parametrize(
    "breakage",
    [
        pytest.param((moments, "_large_commits", lambda *_: []), id="large"),
        pytest.param((DynamoTable, "close_moment", lambda *_: True), id="small"),
    ],
)
@pytest.mark.ci
def test_a_reader_that_does_not_wait_for_a_commit_is_caught(breakage):
    with patch.object(*breakage):
        assert "past" in (kind for seed in range(60) for kind, _ in history.run_past_reads(seed).violations)


@seeds(1, 6)
def test_a_sweep_during_a_restore_changes_nothing(seed):
    assert restoring.run(seed) == []


@pytest.mark.ci
def test_a_sweeper_that_ignores_a_restore_is_caught():
    with patch("everstate.store.restoring.is_under_way", lambda table: False):
        assert any(map(restoring.run, range(20)))
