"""Datasets and their properties."""

from functools import partial
from typing import Annotated, Literal, NotRequired, TypeVar
from uuid import UUID

from msgspec.structs import replace
from pydantic import Field, StrictBool
from typing_extensions import TypedDict

from everstate.families.datasets import catalog, entities, errors
from everstate.families.datasets.catalog import OWNER_ONLY, AccessFilter, Dataset
from everstate.families.datasets.roles import Right
from everstate.web import Input, Request, Routes
from everstate.web.reply import JSON
from everstate.web.validation import validate

from .dialect import DATASET, EXTENDED, JSON_BYTES, PROJECT, access_of, is_extended
from .entity_routes import DeletedQuery
from .wire import SUCCESS, CentralSuccess, Name, timestamp, timestamp_or_null

Named = TypeVar("Named", bound=Input)

routes = Routes()


class CentralAccessRule(TypedDict):
    datasetProperty: Name
    actorProperty: Name


class CentralOwnerFilter(TypedDict):
    type: Literal["ownerOnly"]


class CentralPropertyFilter(TypedDict):
    type: Literal["property"]
    rules: Annotated[list[CentralAccessRule], Field(min_length=1, max_length=100)]


CentralAccessFilter = Annotated[CentralOwnerFilter | CentralPropertyFilter, Field(discriminator="type")]


class DatasetChanges(Input):
    approvalRequired: StrictBool | None = None
    ownerOnly: StrictBool | None = None
    accessFilter: Annotated[CentralAccessFilter | None, Field(description="Wins over `ownerOnly`")] = None

    def access_filter(self, before: AccessFilter | None) -> AccessFilter | None:
        if (sent := self.accessFilter) and sent["type"] == "property":
            pairs = ((rule["datasetProperty"], rule["actorProperty"]) for rule in sent["rules"])
            return AccessFilter("property", tuple(pairs))
        if "accessFilter" in self.model_fields_set:
            return OWNER_ONLY if sent else None
        if self.ownerOnly:
            return OWNER_ONLY
        return None if self.ownerOnly is False and before == OWNER_ONLY else before

    def applied_to(self, dataset: Dataset) -> Dataset:
        approval = dataset.approval_required if self.approvalRequired is None else self.approvalRequired
        return replace(dataset, approval_required=approval, access_filter=self.access_filter(dataset.access_filter))


class NewDataset(DatasetChanges):
    name: str


class NewProperty(Input):
    name: str


class CentralProperty(TypedDict):
    name: str
    odataName: str
    publishedAt: str
    forms: list[str]


class DatasetSummary(TypedDict):
    name: str
    projectId: int
    createdAt: str
    approvalRequired: bool
    ownerOnly: bool
    deletedAt: str | None
    accessFilter: NotRequired[CentralAccessFilter]
    id: NotRequired[int]  # of a deleted one
    entities: NotRequired[int]
    lastEntity: NotRequired[str | None]
    conflicts: NotRequired[int]


class CentralDataset(DatasetSummary):
    lastUpdate: str
    properties: list[CentralProperty]
    linkedForms: list[str]
    sourceForms: list[str]
    draftLinkedForms: list[str]
    draftSourceForms: list[str]


@routes.post(f"{PROJECT}/datasets", body_limit=JSON_BYTES, accepts={JSON: NewDataset}, example={"name": "wells"})
def create_dataset(request: Request, project_id: int) -> CentralDataset:
    """Create a dataset, which pyodk calls an entity list."""
    access_of(request).project(project_id, Right.WRITE)
    wanted = _named_body(request, NewDataset)
    approval, access_filter = bool(wanted.approvalRequired), wanted.access_filter(None)
    dataset = catalog.create(
        request.store, request.author, project_id, wanted.name, approval_required=approval, access_filter=access_filter
    )
    return _show(request, dataset)


@routes.get(f"{PROJECT}/datasets", headers=[EXTENDED])
def list_datasets(request: Request, project_id: int, query: DeletedQuery) -> list[DatasetSummary]:
    """List a project's live datasets, or its deleted ones, by name."""
    access_of(request).project(project_id, Right.READ)
    if not query.deleted:
        return _summaries(request, catalog.of(request.store, project_id))
    deleted = catalog.deleted(request.store, project_id)
    summaries = _summaries(request, [dataset for dataset, _ in deleted])
    return [
        {**summary, "id": _number(dataset), "deletedAt": timestamp(at)}
        for summary, (dataset, at) in zip(summaries, deleted, strict=True)
    ]


@routes.get(DATASET, headers=[EXTENDED])
def get_dataset(request: Request, project_id: int, name: str) -> CentralDataset:
    """Read a dataset with its properties."""
    return _show(request, access_of(request).dataset(project_id, name, Right.READ))


@routes.patch(DATASET, body_limit=JSON_BYTES, accepts={JSON: DatasetChanges}, example={"approvalRequired": True})
def update_dataset(request: Request, project_id: int, name: str) -> CentralDataset:
    """Set `approvalRequired`, `ownerOnly` or `accessFilter`. They concern forms, so here they are only kept."""
    dataset = access_of(request).dataset(project_id, name, Right.WRITE)
    changes = request.body_as(DatasetChanges)
    return _show(request, catalog.configure(request.store, request.author, dataset, changes.applied_to))


@routes.delete(DATASET)
def delete_dataset(request: Request, project_id: int, name: str) -> CentralSuccess:
    """Delete a dataset and free its name. Its entities are purged later."""
    if not request.store.replay(request.author):  # a repeat would not find the dataset
        catalog.delete(request.store, request.author, access_of(request).dataset(project_id, name, Right.WRITE))
    return SUCCESS


@routes.post(f"{DATASET}/properties", body_limit=JSON_BYTES, accepts={JSON: NewProperty}, example={"name": "depth"})
def add_property(request: Request, project_id: int, name: str) -> CentralSuccess:
    """Add a property."""
    dataset = access_of(request).dataset(project_id, name, Right.WRITE)
    catalog.add_properties(request.store, request.author, dataset, [_named_body(request, NewProperty).name])
    return SUCCESS


@routes.delete(f"{DATASET}/properties/{{property_name}}")
def delete_property(request: Request, project_id: int, name: str, property_name: str) -> CentralSuccess:
    """Delete a property that no live entity has a value for. Deleted entities lose theirs."""
    dataset = access_of(request).dataset(project_id, name, Right.WRITE)
    catalog.delete_property(request.store, request.author, dataset, property_name)
    return SUCCESS


def _named_body(request: Request, schema: type[Named]) -> Named:
    """To Central, no name is one more invalid name."""
    body = request.json()
    if isinstance(body, dict) and body.get("name") is None:
        raise errors.bad_value("name", "", "a name is required")
    return validate(schema, body)


def _number(dataset: Dataset) -> int:
    """Stable, above 0, and within a client's 32-bit integer."""
    return UUID(dataset.uuid).int % (2**31 - 1) + 1


def _summaries(request: Request, datasets: list[Dataset]) -> list[DatasetSummary]:
    if not is_extended(request):
        return list(map(_summary, datasets))
    return request.store.table.gather([partial(_extended_summary, request, dataset) for dataset in datasets])


def _summary(dataset: Dataset) -> DatasetSummary:
    shown: DatasetSummary = {
        "name": dataset.name,
        "projectId": dataset.project_id,
        "createdAt": timestamp(dataset.created_at),
        "approvalRequired": dataset.approval_required,
        "ownerOnly": dataset.access_filter == OWNER_ONLY,
        "deletedAt": None,
    }
    if dataset.access_filter:
        shown["accessFilter"] = _show_filter(dataset.access_filter)
    return shown


def _show_filter(access_filter: AccessFilter) -> CentralAccessFilter:
    if access_filter == OWNER_ONLY:
        return {"type": "ownerOnly"}
    rules = [CentralAccessRule(datasetProperty=ours, actorProperty=theirs) for ours, theirs in access_filter.rules]
    return {"type": "property", "rules": rules}


def _extended_summary(request: Request, dataset: Dataset) -> DatasetSummary:
    store = request.store
    total, newest = store.both(
        partial(store.listings.total, dataset.entities), partial(entities.last_created_at, store, dataset)
    )
    return {**_summary(dataset), "entities": total, "lastEntity": timestamp_or_null(newest), "conflicts": 0}


def _show(request: Request, dataset: Dataset) -> CentralDataset:
    return {
        **(_extended_summary(request, dataset) if is_extended(request) else _summary(dataset)),
        "lastUpdate": timestamp(dataset.updated_at),
        "properties": [
            {"name": each.name, "odataName": each.odata_name, "publishedAt": timestamp(each.created_at), "forms": []}
            for each in dataset.properties
        ],
        "linkedForms": [],
        "sourceForms": [],
        "draftLinkedForms": [],
        "draftSourceForms": [],
    }
