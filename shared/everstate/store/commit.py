"""What a write will do. A plan fills in a `Commit`; the store then applies it whole, or runs the plan again."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from collections.abc import Collection as Container
from itertools import chain
from typing import Any, Literal, NamedTuple, TypedDict, Unpack

from everstate import jsontext, limits
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import counts, ids, keys, tail, timers
from everstate.store.chores import Chore
from everstate.store.version import ENTITY, Change, Collection, Previous, Timer, Version
from everstate.store.versions import Versions
from everstate.table import ABSENT, Action, Check, Put, Row, Table

MORE_FIELDS = "…"  # ends a list of changed fields that was too long to keep

_CHANGED_CHARACTERS = 4000


class Retry(NamedTuple):
    """An idempotency key, and a digest of the request that it came with."""

    key: str
    fingerprint: str


class Author(NamedTuple):
    actor: str
    note: str | None = None
    retry: Retry | None = None
    kind: Literal["user", "service"] = "user"

    def step(self, name: str) -> "Author":
        """For a request that commits several times: each step is repeated safely under a key of its own."""
        return self._replace(retry=self.retry and self.retry._replace(key=f"{self.retry.key}\n{name}"))


SYSTEM = Author("everstate")  # of what the sweeper does unasked


class Written(NamedTuple):
    """Answer from this alone: a repeated request gets the first one's `Written`, and its plan does not run."""

    transaction_id: str
    versions: list[Version]
    outcome: Json  # what the plan returned: small, and never content, since a receipt is not erased


class Marks(TypedDict, total=False):
    """See `Version`. The first four carry over from the previous version unless they are given."""

    owner: str | None
    state: str | None
    group: str | None
    parent: str | None
    action: str | None
    details: dict[str, Any] | None
    timers: tuple[Timer, ...]
    claims: tuple[str, ...]  # see `claims.take`


class LostRace(Exception):
    """Something that the plan read has changed. `taken` holds the ids that it tried to create and found in use."""

    def __init__(self, taken: Sequence[str] = ()) -> None:
        super().__init__()
        self.taken = taken


class Commit:
    def __init__(
        self, table: Table, tenant: str, reader: Versions, author: Author, attempt: int, taken: Container[str]
    ) -> None:
        self.tenant = tenant
        self.author = author
        self.attempt = attempt  # above 0 after a lost race: whatever the plan keeps cached may be the reason
        self.at = table.now()  # the versions get a later time if the plan is slow or the table is busy
        self.transaction_id = ""
        self.versions: list[Version] = []
        self.answer: list[Version] = []
        self.replaced: dict[str, Version] = {}  # by id, the previous versions that have timers or claims
        self._table = table
        self._reader = reader
        self._taken = taken
        self._ids: set[str] = set()
        self._adjustments: defaultdict[Collection, counts.Adjustment] = defaultdict(counts.Adjustment)
        self._tailed: set[Collection] = set()
        self._unchanged: dict[str, int] = {}
        self._chores: list[Chore] = []
        self._extras: list[Action] = []
        self._attached: dict[str, list[Callable[[], Action]]] = {}

    def create(
        self,
        collection: Collection,
        record_id: str,
        content: Json,
        changed: Iterable[str] | None = None,
        **marks: Unpack[Marks],
    ) -> Version:
        """Raises `EXISTS` if the id was ever used in this tenant. `changed` defaults to the content's keys."""
        if record_id in self._taken or record_id in self._ids:
            raise Problem(Cause.EXISTS, "A record with this id already exists.", details={"id": record_id})
        version = Version(
            tenant=self.tenant,
            id=record_id,
            number=1,
            change="created",
            collection=collection,
            actor=self.author.actor,
            ordinal=len(self.versions),
            **marks,
        )
        return self._add(version, content, _fields(content) if changed is None else changed)

    def update(
        self, previous: Version, content: Json, changed: Iterable[str] | None = None, **marks: Unpack[Marks]
    ) -> Version:
        """Restores the record if `previous` deleted it. `changed` defaults to the top-level keys that differ."""
        if changed is None:
            changed = jsontext.changed_keys(_fields(self._reader.content(previous)), _fields(content))
        return self._add(self._next(previous, "updated" if previous.live else "restored", marks), content, changed)

    def delete(self, previous: Version, content: Json = None, **marks: Unpack[Marks]) -> Version:
        """Keeps the past. Pass `content` if the deleted record is to be listed with it."""
        return self._add(self._next(previous, "deleted", marks), content, ())

    def erase(self, previous: Version, **marks: Unpack[Marks]) -> Version:
        """Deletes for good: the content, notes and details of every version go. At most 1,000 in one commit."""
        version = self._add(self._next(previous, "deleted", marks), None, ())
        version.erased, version.note, version.details = True, None, None
        return version

    def keep(self, version: Version) -> Version:
        """Puts an existing version into the answer without writing it."""
        self.answer.append(version)
        return version

    def require_unchanged(self, version: Version) -> None:
        """For a record that this commit depends on and does not write."""
        self._unchanged[version.id] = version.number

    def rely_on(self, collection: Collection, revision: str) -> None:
        """The commit holds only while this is the revision last given to `revise`."""
        self._adjustments[collection].relies_on = revision

    def revise(self, collection: Collection, revision: str, *, only_if_empty: bool = False) -> None:
        """Shuts out writes that rely on another revision. Write the record that holds the rules in the same commit."""
        adjustment = self._adjustments[collection]
        adjustment.revises_to = revision
        if only_if_empty:
            adjustment.as_counted = counts.read(self._table, self.tenant, collection)
            if total := sum(adjustment.as_counted.values()):
                raise Problem(Cause.WRONG_STATE, "The collection is not empty.", details={"total": max(total, 1)})
        elif adjustment.relies_on is None and (slots := counts.Slots.read(self._table, self.tenant, collection)).tailed:
            adjustment.relies_on = slots.revision  # so that the index outlives the change

    def revise_only_if_unwritten(self, collection: Collection) -> None:
        """For rules that must suit every record. Call it before reading them: any write after it loses the race."""
        slots = counts.Slots.read(self._table, self.tenant, collection)
        if slots.revision is None:
            raise LostRace
        self.rely_on(collection, slots.revision)
        self._adjustments[collection].as_echoed = {row.sk: row.expires for row in slots.rows}

    def schedule(self, kind: str, subject: Json) -> Chore:
        chore = Chore(kind, self.tenant, self.at, subject)
        self._chores.append(chore)
        return chore

    def also(self, action: Action) -> None:
        """A row outside the versioned records. If its condition fails, the plan runs again."""
        self._extras.append(action)

    def attach(self, version: Version, action: Callable[[], Action]) -> None:
        """A row that is written together with a version, and so is staged with it. It is made after sealing."""
        self._attached.setdefault(version.id, []).append(action)

    def attached_to(self, version: Version) -> list[Action]:
        actions = [action() for action in self._attached.get(version.id, ())]
        actions += (timers.put(version, timer) for timer in version.timers)
        if not version.staged and (previous := self.replaced.get(version.id)):
            actions += (timers.chore(previous, timer).done() for timer in previous.timers)
        return actions

    def seal(self, at: int = 0) -> None:
        """Gives every version the commit's one time and id. Until it is sent, it may be sealed again."""
        self.at = max(self.at, at)
        self.transaction_id = ids.new_transaction_id(self.tenant, self.at)
        for version in self.versions:
            version.at = self.at
            version.created_at = version.created_at if version.previous else self.at
            version.transaction_id = self.transaction_id
        revised = [(c, adjusted.revises_to) for c, adjusted in self._adjustments.items() if adjusted.revises_to]
        if revised and self.versions:
            rules = next((version for version in self.versions if version.collection.kind != ENTITY), self.versions[0])
            rules.revises = tuple(revised)

    def closing_actions(self) -> list[Action]:
        """All but the versions and their listings: what must take effect at the very moment of commit."""
        self._tailed = self._seeming_tailed()
        slots = (counts.actions(self.tenant, c, each, c in self._tailed) for c, each in self._adjustments.items())
        written = {c: [version for version in self.versions if version.collection == c] for c in self._tailed}
        tails = (tail.put(self.tenant, collection, versions) for collection, versions in written.items() if versions)
        guards = (
            Check(keys.version(self.tenant, record_id, number + 1), ABSENT)
            for record_id, number in self._unchanged.items()
            if record_id not in self._ids  # writing a record guards it already
        )
        scheduled = (chore.put(self.transaction_id if self.versions else None) for chore in self._chores)
        restoring = dict.fromkeys(v.collection for v in self.versions if v.change == "restored")
        marks = (collection.comeback_key(self.tenant) for collection in restoring if collection.kind == ENTITY)
        comebacks = (Put(Row(*key, tag=self.transaction_id)) for key in marks)
        return [*chain.from_iterable(slots), *tails, *comebacks, *guards, *scheduled, *self._extras]

    def mistook_tails(self) -> bool:
        """After a fence has failed: whether an index came or went, so that new closing actions may pass it."""
        for collection, adjustment in self._adjustments.items():
            if adjustment.relies_on is not None:
                counts.Slots.read(self._table, self.tenant, collection)
        return self._seeming_tailed() != self._tailed

    def _seeming_tailed(self) -> set[Collection]:
        return {c for c, adjustment in self._adjustments.items() if counts.seems_tailed(self.tenant, c, adjustment)}

    def _next(self, previous: Version, change: Change, marks: Marks) -> Version:
        if previous.erased or previous.id in self._ids:
            raise ValueError("an erased record takes no more versions, and any record takes one per commit")
        self.at = max(self.at, previous.at + 1)  # a record's times rise strictly, whatever the clocks say
        if previous.timers or previous.claims:
            self.replaced[previous.id] = previous
        carried = Marks(owner=previous.owner, state=previous.state, group=previous.group, parent=previous.parent)
        carried.update(marks)
        return Version(
            tenant=self.tenant,
            id=previous.id,
            number=previous.number + 1,
            change=change,
            collection=previous.collection,
            actor=self.author.actor,
            created_at=previous.created_at,
            ordinal=previous.ordinal,
            previous=Previous(previous.at, previous.state, previous.live),
            **carried,
        )

    def _add(self, version: Version, content: Json, changed: Iterable[str]) -> Version:
        if len(self.versions) == limits.COMMIT_RECORDS:
            raise Problem(Cause.TOO_LARGE, f"One request may write at most {limits.COMMIT_RECORDS:,} records.")
        version.body = None if content is None else jsontext.dumps(content)
        version.changed = _bounded(tuple(changed))
        version.note = self.author.note
        adjustment = self._adjustments[version.collection]
        adjustment.writes = True
        adjustment.amount += version.live - bool(version.previous and version.previous.live)
        self._ids.add(version.id)
        self.versions.append(version)
        return self.keep(version)


def _fields(content: Json) -> dict[str, Json]:
    return content if isinstance(content, dict) else {}


def _bounded(names: tuple[str, ...]) -> tuple[str, ...]:
    """The names are copied into the audit log and into events, which have size limits of their own."""
    room = _CHANGED_CHARACTERS
    for index, name in enumerate(names):
        room -= len(name) + 3
        if room < 0:
            return (*names[:index], MORE_FIELDS)
    return names
