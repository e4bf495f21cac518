"""Sends an import in batches. They share a note, by which `everstate undo` takes them as one thing."""

import secrets
import shlex
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TypeVar
from urllib.parse import quote

import httpx

from everstate import jsontext
from everstate.cli.remote import Failure, Remote, patiently
from everstate.cli.tables import say
from everstate.families.datasets.import_columns import Columns
from everstate.families.datasets.import_plan import Change
from everstate.families.datasets.import_review import Review
from everstate.families.datasets.importing import Counts
from everstate.jsontext import Json

T = TypeVar("T")

_BATCH_ROWS = 1000
_BATCH_BYTES = 1_000_000


class Batches:
    def __init__(self, remote: Remote, path: str, collection: str, columns: Columns, source: str) -> None:
        self._remote, self._path, self._collection = remote, f"{path}/import/batch", collection
        self._common = {"properties": columns.new_properties, "key": columns.key, "source": source}
        self._run = secrets.token_hex(8)
        self._note = quote(f"import of {source} ({self._run[:6]})")
        self._done: Counter[str] = Counter()
        self._commits: list[str] = []
        self._sent = 0

    def send(self, plan: Review, *, even_none: bool) -> tuple[Counts, int]:
        """Counts what the server did, and then deleted, which a rival writer can make differ from the plan."""
        try:
            if not plan.changes and (even_none or self._common["properties"]):
                self._post(lambda most: (0, {}))
            self._each(plan.changes, _written, "Wrote {:,} of {:,} rows.")
            self._each(plan.deletions, lambda ids: (len(ids), {"delete": ids}), "Deleted {:,} of {:,} entities.")
        except (Failure, KeyboardInterrupt) as stop:
            cause = stop.message if isinstance(stop, Failure) else "Interrupted."
            total = len(plan.changes) + len(plan.deletions)
            lines = [cause, f"Stopped after {self._sent:,} of {total:,} rows. Running it again makes no duplicates."]
            lines += [f"To undo what it wrote: {self.undo_command(stopped=True)}"] if self._commits else []
            raise Failure("\n".join(lines)) from None
        done = self._done
        return Counts(done["created"], done["updated"], plan.unchanged + done["unchanged"]), done["deleted"]

    def undo_command(self, *, stopped: bool = False) -> str | None:
        """After a stop the range is left open, since the last batch may have landed unanswered."""
        if not self._commits:
            return None
        first, *later = self._commits
        commits = f"{first}.." if stopped else f"{first}..{later[-1]}" if later else first
        return f"everstate undo {shlex.quote(self._collection)} {commits}"

    def _each(self, things: Sequence[T], batch: Callable[[Sequence[T]], tuple[int, Json]], progress: str) -> None:
        start = self._sent
        while (at := self._sent - start) < len(things):
            self._post(lambda most: batch(things[at : at + most]))
            say(progress.format(self._sent - start, len(things)))

    def _post(self, batch: Callable[[int], tuple[int, Json]]) -> None:
        """A slow table gets half as much each time, or a batch that ran out of time would do so for ever.

        The tries share one key. So if an earlier one did land, a smaller is refused, and that one is asked for again.
        """
        headers = {"X-Action-Notes": self._note, "Idempotency-Key": f"{self._run}-{self._done['batches']}"}

        def attempt(number: int) -> tuple[int, Json]:
            size, body = batch(max(1, _BATCH_ROWS >> number))
            try:
                return size, self._remote.post(self._path, {**self._common, "rows": [], "delete": [], **body}, headers)
            except Failure as failure:
                if number and failure.status == httpx.codes.CONFLICT and not failure.busy:
                    return attempt(number - 1)
                raise

        size, answer = patiently(attempt)
        self._commits += filter(None, [answer.pop("transactionId", None)])
        self._done.update(answer, batches=1)
        self._sent += size


def _written(changes: Sequence[Change]) -> tuple[int, Json]:
    """As many as fit one batch, and the first in any case."""
    sizes = list(accumulate(len(jsontext.encode(change.fields)) for change in changes))
    rows = [change._asdict() for change in changes[: max(1, bisect(sizes, _BATCH_BYTES))]]
    return len(rows), {"rows": rows}
