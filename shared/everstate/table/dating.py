"""Keeps a table's time from running backwards when the clock does."""

from everstate import clock

_LONGEST_SETBACK = clock.HOUR


def present(latest: int) -> int:
    """The clock's time, unless it was set back. One that was far ahead and has been put right is believed."""
    now = clock.now()
    return latest + 1 if now <= latest <= now + _LONGEST_SETBACK else now


def advanced(latest: int, at: int) -> int:
    """What to remember as the latest time, once `at` has been given out."""
    horizon = clock.now() + _LONGEST_SETBACK
    return max((time for time in (latest, at) if time <= horizon), default=0)
