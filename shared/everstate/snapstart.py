"""What must not survive a SnapStart restore.

Lambda imports a handler once, takes a snapshot, and starts every later environment as a copy of it, perhaps weeks
later. So whatever is made at import and has to be unique or fresh is registered here, and made again in each copy.
"""

import random
from collections.abc import Callable
from contextlib import suppress

_resets: list[Callable[[], object]] = [random.seed]


def on_restore(reset: Callable[[], object]) -> None:
    """Call it at import. `reset` runs in each copy before its first request."""
    _resets.append(reset)


def restored() -> None:
    for reset in _resets:
        reset()


with suppress(ImportError):  # it comes with Lambda's runtime
    from snapshot_restore_py import register_after_restore  # type: ignore[import-not-found]

    register_after_restore(restored)
