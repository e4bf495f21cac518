"""The OData service that Excel, Power BI and pyodk's `get_table` read."""

from typing import Annotated, Any, NotRequired
from urllib.parse import quote, urlencode

from pydantic import Field
from typing_extensions import TypedDict

from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.roles import Right
from everstate.families.datasets.selection import Selection, bad_skiptoken
from everstate.problem import Cause, Problem
from everstate.query.engine import Place
from everstate.web import Input, Reply, Request, Routes, cursors
from everstate.web.reply import JSON, encoded_list

from .dialect import DATASET, access_of
from .odata_rows import Columns

_XML = "application/xml"
_HEADERS = {"OData-Version": "4.0"}

routes = Routes()


class RowFilter(Input):
    filter: Annotated[str, Field(alias="$filter", examples=["depth gt 10"])] = ""
    search: Annotated[str, Field(alias="$search")] = ""


class FeedQuery(RowFilter):
    top: Annotated[int | None, Field(alias="$top", ge=0, description="Default: every row")] = None
    skip: Annotated[int, Field(alias="$skip", ge=0)] = 0
    skiptoken: Annotated[str, Field(alias="$skiptoken")] = ""
    count: Annotated[bool, Field(alias="$count")] = False
    select: Annotated[str, Field(alias="$select")] = "*"
    orderby: Annotated[str, Field(alias="$orderby")] = ""
    format: Annotated[str, Field(alias="$format")] = "json"
    wkt: Annotated[str, Field(alias="$wkt", description="No effect: an entity's values are all text")] = ""
    expand: Annotated[str, Field(alias="$expand", description="Only `*`, with no effect: nothing is nested")] = ""


ODataService = TypedDict("ODataService", {"@odata.context": str, "value": list[dict[str, str]]})
ODataFeed = TypedDict(
    "ODataFeed",
    {
        "@odata.context": str,
        "@odata.count": NotRequired[int],
        "@odata.nextLink": NotRequired[str],
        "value": list[dict[str, Any]],
    },
)

_OPTIONS = {field.alias for field in FeedQuery.model_fields.values()}


@routes.get(f"{DATASET}.svc", returns={JSON: ODataService})
def get_odata_service(request: Request, project_id: int, name: str) -> Reply:
    """Read the OData service document. Give this address to Excel or Power BI."""
    dataset = access_of(request).dataset(project_id, name, Right.READ)
    _require_json(request)
    service: ODataService = {
        "@odata.context": f"{_service_url(request, dataset)}/$metadata",
        "value": [{"name": "Entities", "kind": "EntitySet", "url": "Entities"}],
    }
    return Reply.json(service, headers=_HEADERS)


@routes.get(f"{DATASET}.svc/$metadata", returns={_XML: str})
def get_odata_metadata(request: Request, project_id: int, name: str) -> Reply:
    """Read the dataset's columns as EDMX."""
    from .odata_metadata import edmx

    return Reply(edmx(access_of(request).dataset(project_id, name, Right.READ)), _XML, headers=_HEADERS)


@routes.get(f"{DATASET}.svc/Entities", query=FeedQuery, returns={JSON: ODataFeed})
def get_odata_feed(request: Request, project_id: int, name: str) -> Reply:
    """Read entities with their data, newest first. Without `$top` the answer is the whole table."""
    access = access_of(request)
    dataset = access.dataset(project_id, name, Right.READ)
    query = _read_query(request)
    columns, after = Columns(dataset, query.select), _read_place(query.skiptoken)
    selection = Selection(request.store, dataset, where=query.filter, search=query.search, order=query.orderby)
    page = selection.page(top=query.top, skip=0 if after else query.skip, after=after, count=query.count)
    url = _service_url(request, dataset)
    feed: dict[str, Any] = {"@odata.context": f"{url}/$metadata#Entities"}
    if page.total is not None:
        feed["@odata.count"] = page.total
    feed["value"] = encoded_list(columns.rows(selection.entities(page), access.directory), "Page through it with $top.")
    if page.next:
        feed["@odata.nextLink"] = f"{url}/Entities?{_next_query(request, page.next)}"
    return Reply.json(feed, headers=_HEADERS)


@routes.get(f"{DATASET}.svc/Entities/$count", returns={"text/plain": str})
def count_odata_feed(request: Request, project_id: int, name: str, query: RowFilter) -> Reply:
    """Count the entities that the feed would give."""
    dataset = access_of(request).dataset(project_id, name, Right.READ)
    page = Selection(request.store, dataset, where=query.filter, search=query.search).page(top=0, count=True)
    return Reply(str(page.total).encode(), "text/plain", headers=_HEADERS)


def _read_query(request: Request) -> FeedQuery:
    _require_json(request)
    for option in request.query:
        if option.startswith("$") and option not in _OPTIONS:
            raise Problem(Cause.UNSUPPORTED, f"The option {option[:100]} is not supported.")
    query = request.query_as(FeedQuery)
    if query.expand not in ("", "*"):
        raise Problem(Cause.UNSUPPORTED, "The only $expand offered is *.", code="501.6")
    return query


def _require_json(request: Request) -> None:
    wanted = request.query.get("$format", ["json"])[-1].partition(";")[0].lower()
    if wanted not in ("json", JSON):
        raise Problem(Cause.UNSUPPORTED, "The only $format offered is json.", code="406.1")


def _read_place(token: str) -> Place | None:
    try:
        place = cursors.decode(token, tuple[cursors.Position, cursors.Count])
    except Problem:
        raise bad_skiptoken() from None
    return Place(*place) if place else None


def _next_query(request: Request, place: Place) -> str:
    kept = {option: values for option, values in request.query.items() if option != "$skip"}
    return urlencode(kept | {"$skiptoken": [cursors.encode(place)]}, doseq=True, safe="$", quote_via=quote)


def _service_url(request: Request, dataset: Dataset) -> str:
    return f"{request.base_url}/v1/projects/{dataset.project_id}/datasets/{quote(dataset.name)}.svc"
