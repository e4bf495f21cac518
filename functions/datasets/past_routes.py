"""An entity's versions, what changed between them, and who did what."""

from collections.abc import Iterator
from itertools import chain, pairwise, starmap
from typing import Any

from typing_extensions import TypedDict

from everstate.families.datasets import actors, entities
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity
from everstate.families.datasets.roles import Right
from everstate.web import Input, Request, Routes
from everstate.web.reply import encoded_list

from .dialect import EXTENDED, access_of, is_extended
from .entity_routes import ENTITY
from .entity_wire import CentralVersion, show_version
from .wire import CentralActor, show_actor, timestamp

_ACTIONS = {"created": "create", "updated": "update.version", "deleted": "delete", "restored": "restore"}
_ADVICE = "Page through the versions in the history API."

routes = Routes()


class VersionsQuery(Input):
    relevantToConflict: bool = False


class CentralPastVersion(CentralVersion):
    conflict: str | None
    resolved: bool
    relevantToConflict: bool
    lastGoodVersion: bool
    baseDiff: list[str]
    serverDiff: list[str]
    source: dict[str, Any]


class CentralDifference(TypedDict):
    old: str
    new: str
    propertyName: str


class CentralAudit(TypedDict):
    actorId: int
    action: str
    acteeId: str
    details: dict[str, Any]
    loggedAt: str
    notes: str | None
    actor: CentralActor


@routes.get(f"{ENTITY}/versions", headers=[EXTENDED])
def list_dataset_entity_versions(
    request: Request, project_id: int, name: str, uuid: str, query: VersionsQuery
) -> list[CentralPastVersion]:
    """List an entity's versions with their data, oldest first."""
    access = access_of(request)
    dataset = access.dataset(project_id, name, Right.READ)
    current = entities.get(request.store, dataset, uuid)
    creators = access.directory if is_extended(request) else None
    if query.relevantToConflict:
        return []

    def show(before: Entity | None, version: Entity) -> CentralPastVersion:
        is_newest = version.version == current.version
        shown = _show_past(version, show_version(version, creators), before, is_newest)
        return {**shown, "data": current.data_in(dataset)} if is_newest else shown

    versions = entities.lineage(request.store, current)
    return encoded_list(starmap(show, pairwise(chain([None], versions))), _ADVICE)


@routes.get(f"{ENTITY}/diffs")
def list_dataset_entity_diffs(request: Request, project_id: int, name: str, uuid: str) -> list[list[CentralDifference]]:
    """List what each update changed, oldest first."""
    versions = entities.versions(request.store, access_of(request).dataset(project_id, name, Right.READ), uuid)
    diffs = (
        [
            CentralDifference(old=old.get(key, ""), new=new.get(key, ""), propertyName=key)
            for key in entities.differences(old, new)
        ]
        for old, new in pairwise(version.fields for version in versions)
    )
    return encoded_list(diffs, _ADVICE)


@routes.get(f"{ENTITY}/audits")
def list_dataset_entity_audits(request: Request, project_id: int, name: str, uuid: str) -> list[CentralAudit]:
    """List who created, updated, deleted and restored an entity, with their notes, newest first."""
    dataset = access_of(request).dataset(project_id, name, Right.READ)
    past = entities.past(request.store, dataset, uuid)
    doers = actors.of_users(request.store, {entity.record.actor for entity in past})
    audits: Iterator[CentralAudit] = (
        {
            "actorId": doers[entity.record.actor].id,
            "action": _action(entity),
            "acteeId": dataset.uuid,
            "details": _details(request, dataset, entity),
            "loggedAt": timestamp(entity.record.at),
            "notes": entity.record.note,
            "actor": show_actor(doers[entity.record.actor]),
        }
        for entity in reversed(past)
    )
    return encoded_list(audits, _ADVICE)


def _show_past(version: Entity, shown: CentralVersion, before: Entity | None, is_newest: bool) -> CentralPastVersion:
    changed = entities.differences(before.fields, version.fields) if before else []
    return {
        **shown,
        "current": is_newest,
        "data": version.data,
        "dataReceived": version.received,
        "conflict": None,
        "resolved": False,
        "relevantToConflict": False,
        "lastGoodVersion": is_newest,
        "baseDiff": changed,
        "serverDiff": changed,
        "source": _source(version),
    }


def _source(entity: Entity) -> dict[str, Any]:
    source = entity.facts.get("source") if entity.record.change == "created" else None
    return {**source, "userAgent": entity.facts.get("agent", "")} if source else {}


def _action(entity: Entity) -> str:
    in_bulk = "batch" in entity.facts or _source(entity)
    return f"entity.{'bulk.' if in_bulk else ''}{_ACTIONS[entity.record.change]}"


def _details(request: Request, dataset: Dataset, entity: Entity) -> dict[str, Any]:
    if batch := entities.batch_of(request.store, entity):
        return {"source": {}, "entityUuids": batch}
    named = {"uuid": entity.id, "dataset": dataset.name} if entity.is_version else {"uuid": entity.id}
    return {"source": _source(entity), "entity": named}
