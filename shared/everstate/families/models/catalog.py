"""A tenant's models: finding, listing and changing them. Nothing here is cached."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from everstate import spelling
from everstate.families._lookalikes import find_lookalike
from everstate.families.models import schema, unique_keys, workflows
from everstate.families.models.model import CATALOG, LOCKED, UNLOCKED, Model, ModelKey, Rules, new_revision
from everstate.families.models.schema import Level, Node
from everstate.families.models.unique_keys import UniqueKey
from everstate.jsontext import Json
from everstate.problem import Cause
from everstate.store import Author, Commit, TenantStore, Version


def record(store: TenantStore, key: ModelKey) -> Version:
    version = store.versions.current(key.record_id)
    if version is None or not version.live:
        raise key.not_found()
    return version


def get(store: TenantStore, key: ModelKey) -> Model:
    return Model.read(store, record(store, key))


def records(store: TenantStore) -> list[Version]:
    """By name and version, without their content."""
    return sorted((replace(version, body=None) for version in store.listings.of(CATALOG)), key=ModelKey.of)


def import_samples(store: TenantStore, author: Author, key: ModelKey, samples: Sequence[Json]) -> None:
    def plan(commit: Commit) -> None:
        previous = store.versions.current(key.record_id)
        model = _unlocked(Model.read(store, previous)) if previous and previous.live else None
        if model is None and (twin := _lookalike(store, commit, key)):
            predicate = "exists, under a name that looks the same and is encoded differently"
            raise ModelKey.of(twin).problem(Cause.EXISTS, "CONFLICT", predicate)
        root = model.rules.schema if model else Node(fields={})
        for sample in samples:
            schema.fit(root, sample, Level.SAMPLE)
        schema.check_size(root)
        if model:
            model.change(commit, "extended", schema=root)
        elif previous:
            rules = Rules(root, new_revision(commit, key), first_number=previous.number + 1)
            commit.update(previous, rules, ["schema"], state=UNLOCKED)
        else:
            commit.create(CATALOG, key.record_id, Rules(root, new_revision(commit, key)), ["schema"], state=UNLOCKED)

    store.write(author, plan)


def lock(store: TenantStore, author: Author, key: ModelKey) -> None:
    _edit(store, author, key, lambda commit, model: _unlocked(model).change(commit, "locked", LOCKED))


def unlock(store: TenantStore, author: Author, key: ModelKey) -> None:
    def edit(commit: Commit, model: Model) -> None:
        if not model.locked:
            raise key.problem(Cause.WRONG_STATE, "MODEL_ALREADY_UNLOCKED", "is not locked")
        model.change(commit, "unlocked", UNLOCKED)

    _edit(store, author, key, edit)


def delete(store: TenantStore, author: Author, key: ModelKey) -> None:
    def edit(commit: Commit, model: Model) -> None:
        commit.delete(_unlocked(model).record)
        new_revision(commit, key, only_if_empty=True)

    _edit(store, author, key, edit)


def set_change_level(store: TenantStore, author: Author, key: ModelKey, level: Level) -> None:
    _edit(store, author, key, lambda commit, model: model.change(commit, "updated", change_level=level.name))


def set_unique_keys(store: TenantStore, author: Author, key: ModelKey, wanted: list[UniqueKey]) -> None:
    """Only while the model is unlocked, and so has no entities that would need claims."""

    def edit(commit: Commit, model: Model) -> None:
        unique_keys.check(wanted, _unlocked(model).rules.schema)
        model.change(commit, "updated", unique_keys=wanted)

    _edit(store, author, key, edit)


def import_workflows(
    store: TenantStore,
    author: Author,
    key: ModelKey,
    imported: list[Json],
    mode: str,
    *,
    allow_cycles: bool,
    assess: Callable[[Model, list[Json]], Json] = lambda *_: None,
) -> Json:
    """Returns what `assess` makes of the model and its new definitions."""

    def plan(commit: Commit) -> Json:
        model = get(store, key)
        definitions = workflows.merged(model.rules.workflows, imported, mode, allow_cycles=allow_cycles)
        model.change(commit, "updated", workflows=definitions)
        return assess(model, definitions)

    return store.write(author, plan).outcome


def _lookalike(store: TenantStore, commit: Commit, key: ModelKey) -> Version | None:
    """In any version. Of names that are twins already, each may have more versions."""
    twin = find_lookalike(store, commit, CATALOG, key.record_id)
    if twin or key.name.isascii():
        return twin
    named = {ModelKey.of(each).name: each for each in records(store)}
    twins = (each for name, each in named.items() if spelling.composed(name) == spelling.composed(key.name))
    return None if key.name in named else next(twins, None)


def _edit(store: TenantStore, author: Author, key: ModelKey, edit: Callable[[Commit, Model], None]) -> None:
    store.write(author, lambda commit: edit(commit, get(store, key)))


def _unlocked(model: Model) -> Model:
    if model.locked:
        raise model.key.problem(Cause.WRONG_STATE, "MODEL_ALREADY_LOCKED", "is locked")
    return model
