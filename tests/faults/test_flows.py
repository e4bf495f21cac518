"""Unique keys and timers in the simulated cloud. `python -m tests.faults` runs more seeds."""

from collections import Counter
from unittest.mock import patch

import pytest

from everstate.store import claims, timers
from everstate.table import Put
from tests.faults import history


def test_unique_keys_and_timers_hold_under_faults():
    tally = Counter()
    for seed in range(3):
        violations, counted = history.run_flows(seed)
        assert violations == [], f"seed {seed}"
        tally += counted
    assert tally.keys() >= {"acknowledged model writes", "taken model writes", "fired", "crash"}


@pytest.mark.ci
@pytest.mark.parametrize("seed", range(3, 20))
def test_unique_keys_and_timers_hold_on_more_seeds(seed):
    assert history.run_flows(seed).violations == []


def a_claim_is_taken_whoever_took_it_meanwhile():
    real = claims.put
    return patch.object(claims, "put", lambda *given: Put(real(*given).row))


def a_timer_s_chore_goes_before_it_has_fired():
    def confirm(table, versions, transactions, alarm, real=timers.confirm):
        table.transact([alarm.chore.done()])
        return real(table, versions, transactions, alarm)

    return patch.object(timers, "confirm", confirm)


@pytest.mark.ci
@pytest.mark.parametrize(
    ("breakage", "guarantee"),
    [(a_claim_is_taken_whoever_took_it_meanwhile, "unique keys"), (a_timer_s_chore_goes_before_it_has_fired, "timers")],
)
def test_the_checker_catches_keys_and_timers_that_are_broken_on_purpose(breakage, guarantee):
    with breakage():
        assert guarantee in (broken for seed in range(120) for broken, _ in history.run_flows(seed).violations)
