"""Puts many rows into a table as fast as it will take them, and no faster."""

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

from everstate.problem import Cause, Problem
from everstate.table import Action, Overloaded, Put, Row, Table, quotas

_WIDEST_WAVE = 16 * quotas.TRANSACTION_ACTIONS
_PAUSE_SECONDS = 1  # in which a partition's allowance is renewed
_MOST_REFUSALS_RUNNING = 150  # with the driver's own retries, ten minutes


def load(table: Table, rows: Iterable[Row]) -> None:
    """In waves, which halve when throttled and then grow again. The rows must not be grouped by partition.

    A narrow wave also has small transactions, which matters: a full one can cost more than a partition ever allows.
    """
    fresh, width, refusals = map(Put, rows), _WIDEST_WAVE, 0
    again: list[Put] = []
    while wave := list(islice(chain(_drained(again), fresh), width)):
        runs = list(quotas.pack(wave, lambda put: [put]))
        taken = table.gather([partial(_offer, table, run) for run in runs])
        again += (put for run, done in zip(runs, taken, strict=True) if not done for put in run)
        refusals = 0 if any(taken) else refusals + 1
        if all(taken):
            width = min(width + width // 8 + 1, _WIDEST_WAVE)
        else:
            width = max(len(wave) // 2, 1)
            _pause(refusals)


def transact_patiently(table: Table, actions: Sequence[Action]) -> None:
    refusals = 0
    while not _offer(table, actions):
        _pause(refusals := refusals + 1)


def _drained(puts: list[Put]) -> Iterator[Put]:
    while puts:
        yield puts.pop()


def _offer(table: Table, actions: Sequence[Action]) -> bool:
    try:
        table.transact(actions)
    except Overloaded:
        return False
    return True


def _pause(refusals: int) -> None:
    if refusals >= _MOST_REFUSALS_RUNNING:
        message = "The table has throttled every write for ten minutes. Run the command again to go on from here."
        raise Problem(Cause.UNAVAILABLE, message)
    time.sleep(_PAUSE_SECONDS)
