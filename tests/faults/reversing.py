"""A second kind of history, in the same cloud: clients edit fields, and undo and rewind each other's commits."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

from everstate import undo
from everstate.families import View
from everstate.problem import Cause, Problem
from tests.faults.workload import BLOB_BYTES, IDS, TENANTS, THINGS, Workload, send_with_a_key
from tests.support.tables import Died

_FIELDS = "ab"


@dataclass
class Request:
    """`target` is the earlier request that an undo takes back, or that a rewind returns to."""

    name: str
    verb: str
    start: float
    target: "Request | None" = None
    on_conflict: str = "refuse"
    end: float = math.inf
    outcome: str = "unknown"
    span: undo.Span | None = None
    counted: int | None = None


class _Things(View):
    def vocabulary(self):
        raise NotImplementedError("an undo names no field")


class Reversals(Workload):
    """The projectors, the sweeper and the follower are the other workload's."""

    def __init__(self, cloud):
        super().__init__(cloud)
        self.requests = []
        self._names = (f"request-{number}" for number in itertools.count())

    def client(self, requests):
        store = self._cloud.boot()
        for _ in range(requests):
            self._simulator.sleep(self._random.choice([0.02, 0.2, 3]) * self._random.random())
            try:
                self._request(store.of(TENANTS[0]))
            except Died:
                store = self._cloud.boot()

    def _request(self, store):
        targets = [request for request in self.requests if request.span]
        weights = [5, 1.5, 0.3, 5, 2] if targets else [1, 0, 0, 0, 0]
        (verb,) = self._random.choices(["edit", "delete", "erase", "undo", "rewind"], weights)
        request = Request(next(self._names), verb, self._simulator.now)
        self.requests.append(request)
        if verb in ("undo", "rewind"):
            request.target = self._random.choice(targets[-4:])
            request.on_conflict = self._random.choice(["refuse", "skip", "overwrite"])
            send = self._reversal(store, request)
        else:
            send = self._edit(store, request)
        request.outcome, transaction_id = send_with_a_key(request.name, send)
        if request.outcome == "acknowledged":
            request.end = self._simulator.now
            request.span = transaction_id and undo.Span.of(store, transaction_id)

    def _edit(self, store, request):
        ids = self._random.sample(IDS, 1 if request.verb == "erase" else self._random.choice([1, 3, len(IDS)]))
        field = self._random.choice(_FIELDS)
        value = request.name + "x" * BLOB_BYTES * (len(ids) == 1 and self._random.random() < 0.5)

        def plan(commit):
            for record_id, current in zip(ids, store.versions.current_many(ids), strict=True):
                if current is None and request.verb == "edit":
                    commit.create(THINGS, record_id, dict.fromkeys(_FIELDS, value))
                elif current and current.live and request.verb == "edit":
                    commit.update(current, store.versions.content(current) | {field: value})
                elif current and current.live:
                    getattr(commit, request.verb)(current)
            if not commit.versions:
                raise Problem(Cause.NOT_FOUND, "There is nothing to change.")

        return lambda author: store.write(author, plan).transaction_id

    @staticmethod
    def _reversal(store, request):
        view = _Things(runtime=None, caller=None, store=store, collection=THINGS, key="", name="", label="")
        span, options = request.target.span, undo.Options(on_conflict=request.on_conflict)

        def send(author):
            store.await_moment(span.at)
            if request.verb == "undo":
                outcome = undo.undo(view, author, span, options)
            else:
                outcome = undo.rewind(view, author, span.at, options)
            request.counted = outcome.created + outcome.updated + outcome.deleted
            return outcome.transaction_id

        return send

    def violations(self, store):
        """Holds every undo and rewind to a reference model, in a store that has been left to settle."""
        store = store.of(TENANTS[0])
        histories = {record_id: list(store.versions.history(record_id)) for record_id in IDS}
        requests = {request.name: request for request in self.requests}
        written = Counter(version.actor for history in histories.values() for version in history)
        for request in (request for request in self.requests if request.target):
            count = written[request.name]
            if (request.outcome, bool(count)) == ("failed", True) or request.counted not in (None, count):
                yield 1, f"{request} wrote {count} versions"
            for record_id, history in histories.items() if count or request.outcome == "acknowledged" else ():
                if history and history[-1].erased:
                    if history[-1].actor == request.name:
                        yield "undo", f"{request} erased {record_id}"
                    continue
                contents = [None, *(store.versions.content(version) for version in history)]
                yield from _judge(request, requests, record_id, history, contents)

    def tally(self):
        return Counter(f"{request.outcome} {request.verb}s" for request in self.requests if request.target)


def _judge(request, requests, record_id, history, contents):
    """`contents` goes by version number, and has None for a record that is not live."""

    def expected(number):
        """What the request makes of that version, and whether it meets a conflict there."""
        if request.verb == "rewind":
            return contents[sum(version.at <= request.target.span.at for version in history[:number])], False
        step = next((version.number for version in history[:number] if version.actor == request.target.name), None)
        if step is None:
            return contents[number], False
        last_live = next((content for content in contents[number::-1] if content), None)
        return _undone(contents[step - 1], contents[step], contents[number], last_live, request.on_conflict)

    own = [version.number for version in history if version.actor == request.name]
    if len(own) > 1:
        yield 1, f"{request} was applied twice to {record_id}"
    elif own:
        content, conflict = expected(own[0] - 1)
        if content != contents[own[0]] or (conflict and request.on_conflict == "refuse"):
            yield "undo", f"{request} made {record_id} {contents[own[0]]}, and the model makes it {content}"
    else:
        lowest = max((v.number for v in history if requests[v.actor].end < request.start), default=0)
        highest = max((v.number for v in history if requests[v.actor].start <= request.end), default=0)
        spared = (
            expected(n) in [(contents[n], False), (contents[n], request.on_conflict != "refuse")]
            for n in range(lowest, highest + 1)
        )
        if not any(spared):
            yield 3, f"{request} left out {record_id}"


def _undone(old, new, now, last_live, on_conflict):
    overwrite = on_conflict == "overwrite"
    if new is None:
        return now or old, False
    if old is None:
        conflict = now not in (None, new)
        return now if conflict and not overwrite else None, conflict
    if now is None and not overwrite:
        return None, True
    base, changed = now or last_live, [field for field in _FIELDS if old[field] != new[field]]
    clashing = [field for field in changed if base[field] not in (old[field], new[field])]
    return base | {field: old[field] for field in changed if overwrite or field not in clashing}, bool(clashing)
