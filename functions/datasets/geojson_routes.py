"""Entities on a map."""

from collections.abc import Iterable
from itertools import islice
from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from everstate import geometry
from everstate.families.datasets import entities
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity
from everstate.families.datasets.roles import Right
from everstate.families.datasets.selection import Selection
from everstate.geometry import Geometry
from everstate.web import Request, Routes
from everstate.web.reply import encoded_list
from everstate.web.validation import clamped

from .dialect import DATASET, access_of
from .entity_routes import ENTITY
from .odata_routes import RowFilter

routes = Routes()


class MapQuery(RowFilter):
    limit: Annotated[int, Field(ge=0, description="The most features to give, or 0 for all"), clamped(10**9)] = 0


class Feature(TypedDict):
    type: Literal["Feature"]
    id: str
    properties: None
    geometry: Geometry


class FeatureCollection(TypedDict):
    type: Literal["FeatureCollection"]
    features: list[Feature]


@routes.get(f"{DATASET}/entities.geojson")
def get_entities_geojson(request: Request, project_id: int, name: str, query: MapQuery) -> FeatureCollection:
    """Read the live entities that have a valid `geometry` property as GeoJSON, newest first."""
    dataset = access_of(request).dataset(project_id, name, Right.READ)
    selection = Selection(request.store, dataset, where=query.filter, search=query.search)
    return _collection(dataset, (entity for entity in selection if entity.record.live), query.limit)


@routes.get(f"{ENTITY}/geojson")
def get_dataset_entity_geojson(request: Request, project_id: int, name: str, uuid: str) -> FeatureCollection:
    """Read an entity's `geometry` as GeoJSON. Without a valid one, the collection is empty."""
    dataset = access_of(request).dataset(project_id, name, Right.READ)
    return _collection(dataset, [entities.get(request.store, dataset, uuid)])


def _collection(dataset: Dataset, found: Iterable[Entity], limit: int = 0) -> FeatureCollection:
    features = (
        Feature(type="Feature", id=entity.id, properties=None, geometry=shape)
        for entity in (found if geometry.PROPERTY in dataset.property_names else ())
        if (shape := geometry.to_geojson(entity.data.get(geometry.PROPERTY, "")))
    )
    listed = encoded_list(islice(features, limit or None), "Narrow it with $filter or limit.")
    return {"type": "FeatureCollection", "features": listed}
