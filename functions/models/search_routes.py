"""Search: direct, or as a job in the background."""

import math
from typing import Annotated, Any, NotRequired
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock, deadline, jsontext
from everstate.families.models import catalog, fields, jobs, search
from everstate.families.models.errors import refusal
from everstate.families.models.model import ModelKey
from everstate.problem import Cause, Problem
from everstate.query import engine
from everstate.web import Input, Reply, Request, Routes
from everstate.web.reply import JSON
from everstate.web.routes import Options

from .wire import MODEL, MOST_PER_PAGE, AtTime, Envelope, Envelopes, Int32, Name, PageNumber, timestamp

_NDJSON = "application/x-ndjson"
_JOB = "/api/search/async/{job_id}"
CONDITION = Options(
    accepts={JSON: dict[str, Any]},
    example={"type": "simple", "jsonPath": "$.category", "operatorType": "EQUALS", "value": "physics"},
)
_SECONDS_TO_SORT_AND_SEND = 2
_USE_ASYNC = "Narrow it, or use async search: POST /api/search/async/{entityName}/{modelVersion}."

Size = Annotated[int, Field(ge=1, le=MOST_PER_PAGE)]

routes = Routes()


class Sorting(AtTime):
    sort: Annotated[list[str] | None, Field(description="path[:asc|desc] or @field[:asc|desc]")] = None


class DirectSearch(Sorting):
    limit: Size = 1000


class ResultPaging(Input):
    pageSize: Size = 1000
    pageNumber: PageNumber = 0


class SearchStatus(TypedDict):
    searchJobStatus: str
    entitiesCount: int
    createTime: str
    expirationDate: str
    calculationTimeMillis: int
    finishTime: NotRequired[str]


class SearchPlace(TypedDict):
    number: int
    size: int
    totalElements: int
    totalPages: int


class SearchPage(TypedDict):
    content: list[Envelope]
    page: SearchPlace


class SearchCancelled(TypedDict):
    isCancelled: bool
    cancelled: bool
    currentSearchJobStatus: str


@routes.post(f"/api/search/direct/{MODEL}", **CONDITION | Options(returns={_NDJSON: str}))
def search_directly(request: Request, entity_name: Name, model_version: Int32, query: DirectSearch) -> Reply:
    """Find a model's entities by a condition, and get one on each line."""
    return Reply(b"\n".join([*_search(request, ModelKey(entity_name, model_version), query), b""]), _NDJSON)


@routes.post(f"/api/search/{MODEL}", **CONDITION | Options(returns={JSON: list[Envelope]}))
def search_into_array(request: Request, entity_name: Name, model_version: Int32, query: DirectSearch) -> Reply:
    """Find a model's entities by a condition, and get them as an array."""
    return Reply.json(list(map(jsontext.Raw, _search(request, ModelKey(entity_name, model_version), query))))


@routes.post(f"/api/search/async/{MODEL}", **CONDITION)
def submit_search(request: Request, entity_name: Name, model_version: Int32, query: Sorting) -> str:
    """Start a search in the background, and get its job's id."""
    key, sort = ModelKey(entity_name, model_version), query.sort or []
    return jobs.submit(request.runtime, request.store, request.author, key, request.json(), sort, query.pointInTime)


@routes.get(f"{_JOB}/status")
def get_search_status(request: Request, job_id: UUID) -> SearchStatus:
    """See how a background search is doing."""
    job = jobs.get(request.store, str(job_id))
    status = jobs.status(job)
    shown: SearchStatus = {
        "searchJobStatus": status,
        "entitiesCount": jobs.count(job),
        "createTime": timestamp(job.created_at),
        "expirationDate": timestamp(job.created_at + jobs.LIFE),
        "calculationTimeMillis": max(0, (clock.now() if status == jobs.RUNNING else job.at) - job.created_at) // 1000,
    }
    if status != jobs.RUNNING:
        shown["finishTime"] = timestamp(job.at)
    return shown


@routes.get(_JOB, returns={JSON: SearchPage})
def get_search_results(request: Request, job_id: UUID, query: ResultPaging) -> Reply:
    """Read a page of a finished search."""
    content, place = result_page(request, job_id, query)
    return Reply.json({"content": content, "page": place})


@routes.put(f"{_JOB}/cancel")
def cancel_search(request: Request, job_id: UUID) -> SearchCancelled:
    """Cancel a search that has not finished."""
    jobs.cancel(request.store, request.author, str(job_id))
    return {"isCancelled": True, "cancelled": True, "currentSearchJobStatus": jobs.CANCELLED}


def result_page(request: Request, job_id: UUID, query: ResultPaging) -> tuple[list[jsontext.Raw], SearchPlace]:
    job, size = jobs.get(request.store, str(job_id)), query.pageSize
    content = Envelopes(request.store).all(jobs.results(request.store, job, query.pageNumber * size, size))
    total = jobs.count(job)
    place = SearchPlace(number=query.pageNumber, size=size, totalElements=total, totalPages=math.ceil(total / size))
    return content, place


def _search(request: Request, key: ModelKey, query: DirectSearch) -> list[bytes]:
    asked = search.read(catalog.get(request.store, key), request.json(), query.sort or [], query.pointInTime)
    try:
        with deadline.within(deadline.remaining() - _SECONDS_TO_SORT_AND_SEND):
            page = engine.page(fields.source(request.store, key.entities), asked, limit=query.limit)
            if page.next:
                raise refusal("SEARCH_RESULT_LIMIT", f"The search has more than {query.limit} results. {_USE_ASYNC}")
            return list(map(Envelopes(request.store).one, page.versions()))
    except Problem as problem:
        if problem.cause is not Cause.OUT_OF_TIME:
            raise
        raise refusal("SEARCH_TIMEOUT", f"The search ran out of time. {_USE_ASYNC}") from None
