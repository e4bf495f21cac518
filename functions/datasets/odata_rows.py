"""The feed's rows, cut down to what `$select` names."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from everstate.families.datasets.actors import Directory
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity
from everstate.families.datasets.fields import properties_by_name
from everstate.problem import Cause, Problem

from .wire import timestamp, timestamp_or_null

SYSTEM_TYPES = {
    "createdAt": "Edm.DateTimeOffset",
    "creatorId": "Edm.String",
    "creatorName": "Edm.String",
    "updates": "Edm.Int64",
    "updatedAt": "Edm.DateTimeOffset",
    "deletedAt": "Edm.DateTimeOffset",
    "version": "Edm.Int64",
    "conflict": "Edm.String",
}

_AT_ONCE = 1000
_OWN = {"*", "__id", "label", "__system", *(f"__system/{name}" for name in SYSTEM_TYPES)}


class Columns:
    def __init__(self, dataset: Dataset, select: str) -> None:
        named, properties = {name.strip() for name in select.split(",")}, properties_by_name(dataset)
        if unknown := sorted(named - _OWN - properties.keys()):
            message = f"$select names '{unknown[0][:300]}', which the dataset does not have."
            raise Problem(Cause.INVALID, message, code="400.23", details={"property": unknown[0][:300]})
        if "*" in named:
            named = _OWN | properties.keys()
        chosen = {properties[name] for name in named - _OWN}
        self._dataset = dataset
        self._id, self._label = "__id" in named, "label" in named
        self._properties = [(each.odata_name, each.name) for each in dataset.properties if each in chosen]
        self._system = [name for name in SYSTEM_TYPES if "__system" in named or f"__system/{name}" in named]

    def rows(self, entities: Iterator[Entity], directory: Directory) -> Iterator[dict[str, Any]]:
        while some := list(islice(entities, _AT_ONCE)):
            if self._system:
                directory.load(entity.creator_id for entity in some)
            some.reverse()
            while some:  # each is let go once it is shown, since it may hold megabytes
                yield self._row(some.pop(), directory)

    def _row(self, entity: Entity, directory: Directory) -> dict[str, Any]:
        row: dict[str, Any] = {"__id": entity.id} if self._id else {}
        if self._label:
            row["label"] = entity.label
        if self._properties:
            data = entity.data if entity.record.live else entity.data_in(self._dataset)
            for odata_name, name in self._properties:
                row[odata_name] = data.get(name, "")
        if self._system:
            system = _system(entity, directory)
            row["__system"] = system if len(system) == len(self._system) else {key: system[key] for key in self._system}
        return row


def _system(entity: Entity, directory: Directory) -> dict[str, Any]:
    creator, version = directory[entity.creator_id], entity.version
    return {
        "createdAt": timestamp(entity.record.created_at),
        "creatorId": str(creator.id),
        "creatorName": creator.display_name,
        "updates": version - 1,
        "updatedAt": timestamp_or_null(entity.updated_at),
        "deletedAt": timestamp_or_null(entity.deleted_at),
        "version": version,
        "conflict": None,
    }
