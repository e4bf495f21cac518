"""A store that is being restored holds half of everything, so nothing but the restore may use it."""

from everstate.problem import Cause, Problem
from everstate.store import keys
from everstate.table import Table


def is_under_way(table: Table) -> bool:
    return table.get(keys.RESTORING) is not None


def refusal() -> Problem:
    return Problem(
        Cause.UNAVAILABLE,
        "The store is being restored from a backup. If that was interrupted, run `everstate restore` again.",
    )
