"""The async search under its older names."""

from typing import Any, NotRequired
from uuid import UUID

from typing_extensions import TypedDict

from everstate.web import Reply, Request, Routes

from . import search_routes
from .search_routes import CONDITION, ResultPaging, SearchPlace, Sorting
from .wire import MODEL, Envelope, Int32, Name

_HAL = "application/hal+json"  # a client that reads `_embedded` does so only under this type
_SNAPSHOT = "/api/search/snapshot/{job_id}"

routes = Routes()


class SnapshotStatus(TypedDict):
    snapshotStatus: str
    entitiesCount: int
    createTime: str
    expirationDate: str
    calculationTimeMillis: int
    finishTime: NotRequired[str]


class SnapshotEntities(TypedDict):
    objectNodes: list[Envelope]


class SnapshotPage(TypedDict):
    _embedded: SnapshotEntities
    page: SearchPlace


@routes.post(f"/api/search/snapshot/{MODEL}", **CONDITION)
def submit_snapshot(request: Request, entity_name: Name, model_version: Int32, query: Sorting) -> str:
    """Start a search in the background, and get its snapshot's id."""
    return search_routes.submit_search(request, entity_name, model_version, query)


@routes.get(f"{_SNAPSHOT}/status", returns={"application/json": SnapshotStatus})
def get_snapshot_status(request: Request, job_id: UUID) -> Reply:
    """See how a snapshot's search is doing."""
    status: dict[str, Any] = dict(search_routes.get_search_status(request, job_id))
    return Reply.json({"snapshotStatus": status.pop("searchJobStatus"), **status})


@routes.get(_SNAPSHOT, returns={_HAL: SnapshotPage})
def get_snapshot(request: Request, job_id: UUID, query: ResultPaging) -> Reply:
    """Read a page of a finished snapshot."""
    content, place = search_routes.result_page(request, job_id, query)
    return Reply.json({"_embedded": {"objectNodes": content}, "page": place}, content_type=_HAL)
