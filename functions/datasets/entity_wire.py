"""An entity and its versions, as Central shows them."""

from typing import NotRequired

from typing_extensions import TypedDict

from everstate.families.datasets.actors import Directory
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity

from .wire import CentralActor, show_actor, timestamp, timestamp_or_null


class CentralVersion(TypedDict):
    label: str
    current: bool
    version: int
    baseVersion: int | None
    createdAt: str
    creatorId: int
    userAgent: str
    conflictingProperties: list[str] | None
    branchId: str | None
    trunkVersion: int | None
    branchBaseVersion: int | None
    data: NotRequired[dict[str, str]]
    dataReceived: NotRequired[dict[str, str]]
    creator: NotRequired[CentralActor]


class CentralEntity(TypedDict):
    uuid: str
    creatorId: int
    conflict: str | None
    createdAt: str
    updatedAt: str | None
    deletedAt: str | None
    currentVersion: CentralVersion
    creator: NotRequired[CentralActor]


def show_entity(entity: Entity, creators: Directory | None, data_of: Dataset | None = None) -> CentralEntity:
    """With the creators if there is a directory, and with the data if there is a dataset."""
    shown: CentralEntity = {
        "uuid": entity.id,
        "creatorId": entity.creator_id,
        "conflict": None,
        "createdAt": timestamp(entity.record.created_at),
        "updatedAt": timestamp_or_null(entity.updated_at),
        "deletedAt": timestamp_or_null(entity.deleted_at),
        "currentVersion": show_version(entity, creators),
    }
    if creators is not None:
        shown["creator"] = show_actor(creators[entity.creator_id])
    if data_of:
        shown["currentVersion"]["data"] = entity.data_in(data_of)
        shown["currentVersion"]["dataReceived"] = entity.received
    return shown


def show_version(entity: Entity, creators: Directory | None) -> CentralVersion:
    shown: CentralVersion = {
        "label": entity.label,
        "current": True,
        "version": entity.version,
        "baseVersion": entity.version - 1 or None,
        "createdAt": timestamp(entity.made_at),
        "creatorId": entity.author_id,
        "userAgent": entity.facts.get("agent", ""),
        "conflictingProperties": None,
        "branchId": None,
        "trunkVersion": None,
        "branchBaseVersion": None,
    }
    if creators is not None:
        shown["creator"] = show_actor(creators[entity.author_id])
    return shown
