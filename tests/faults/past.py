"""The usual load, with a reader of the past beside every write. What it is shown must be what is shown for ever."""

from contextlib import suppress
from typing import NamedTuple

from everstate import clock, deadline
from everstate.problem import Problem
from tests.faults.workload import Workload

_CLOSING_SECONDS = 0.99


class Glance(NamedTuple):
    tenant: str
    at: int  # by the reader's clock
    start: float
    numbers: dict  # of the version that each record was shown at, or 0


class PastReads(Workload):
    def __init__(self, cloud):
        super().__init__(cloud)
        self.glances = []

    def violations(self, everyone):
        """Only a commit that reached the table after the moment had closed, as a late request can, may be missing."""
        for glance in self.glances:
            for record_id, shown in glance.numbers.items():
                dated = [v for v in everyone.of(glance.tenant).versions.history(record_id) if v.at <= glance.at]
                closed = glance.start + _CLOSING_SECONDS
                due = [version.number for version in dated if self._cloud.arrivals[version.transaction_id] < closed]
                if not max(due, default=0) <= shown <= len(dated):
                    yield "past", f"{record_id} was shown at version {shown}, and later at {len(dated)}: {glance}"

    def _look_on(self, write):
        store = self._cloud.boot().of(write.tenant)
        self._simulator.sleep(self._random.uniform(0, 0.15))
        at, start = clock.now(), self._simulator.now
        with deadline.within(27), suppress(Problem):
            store.await_moment(at)
            past = (version and store.versions.as_of(version, at) for version in store.versions.current_many(write.ids))
            numbers = {each: version.number if version else 0 for each, version in zip(write.ids, past, strict=True)}
            self.glances.append(Glance(write.tenant, at, start, numbers))
