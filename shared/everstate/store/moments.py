"""When a moment is over: no commit can still land with that time or an earlier one."""

import uuid

from everstate import clock, deadline
from everstate.problem import Cause, Problem
from everstate.store import chores, ids
from everstate.store.transactions import LONGEST_OPEN_SECONDS, Fate, Transactions
from everstate.table import Table


def close(table: Table, tenant: str, transactions: Transactions, at: int) -> bool:
    """False for a time that lies ahead. The table sees to small commits, and to the opening of large ones."""
    if not table.close_moment(at):
        return False
    undecided = _large_commits(table, tenant, at)
    # Half of the time is kept for the read itself.
    for _ in deadline.attempts(min(deadline.remaining() / 2, 2 * LONGEST_OPEN_SECONDS), first_pause=0.02):
        undecided = [each for each in undecided if transactions.abort(each, only_if_overdue=True) is Fate.OPEN]
        if not undecided:
            return True
    deadline.check()
    raise Problem(Cause.UNAVAILABLE, "A large write that began before that time has not ended yet. Try again.")


def _large_commits(table: Table, tenant: str, at: int) -> list[str]:
    """Those dated up to `at` that may be open. Each has a chore, due at its deadline, for as long as it is."""
    due = chores.due(table, chores.TIDY, at + 2 * LONGEST_OPEN_SECONDS * clock.SECOND)
    ours = (chore.subject for chore in due if chore.tenant == tenant)
    return [each for each in ours if (ids.transaction_time(tenant, uuid.UUID(each)) or 0) <= at]
