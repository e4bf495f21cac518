"""Which collections there are."""

from collections.abc import Iterator
from functools import partial, reduce
from typing import Annotated, NotRequired, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import families
from everstate.families import View
from everstate.history.diff import pointer
from everstate.query.index.standing import Standing
from everstate.store import keys
from everstate.web import Request, Routes, cursors
from everstate.web.v1 import CursorPage, CursorQuery

from .finding import COLLECTION_PATH, find, id_of
from .query_routes import IndexState

routes = Routes()


class CollectionsQuery(CursorQuery):
    family: Annotated[str | None, Field(description="Only this family's")] = None


class CollectionHead(TypedDict):
    id: str
    family: str
    name: str
    label: str
    total: int
    model_version: NotRequired[int]
    project_id: NotRequired[int]
    owner: NotRequired[str]


class CollectionField(TypedDict):
    name: str
    type: Annotated[str, Field(description="text, number, boolean, time, object, array or any")]
    path: Annotated[str | None, Field(description="A JSON Pointer into an entity's content")]


class CollectionDetails(CollectionHead):
    fields: list[CollectionField]
    index: IndexState


@routes.get("/api/v1/collections")
def list_collections(request: Request, query: CollectionsQuery) -> CursorPage[CollectionHead]:
    """List the collections that you may read, by family and name."""
    after = cursors.decode(query.cursor, tuple[str, str])
    views, more = cursors.take(_views(request, query.family, after or ("", "")), query.limit)
    heads = request.store.table.gather([partial(head, view) for view in views])
    return {"data": heads, "next_cursor": cursors.encode(_place(views[-1])) if more else None}


@routes.get(COLLECTION_PATH)
def get_collection(request: Request, collection_id: str) -> CollectionDetails:
    """Describe a collection: its fields, and the state of its index."""
    view = find(request, collection_id)
    fields = [
        CollectionField(name=name, type=kind, path=reduce(pointer, steps, "") if steps else None)
        for name, kind, steps in view.vocabulary().described()
    ]
    return {**head(view), "fields": fields, "index": {"state": Standing(view.store, view.collection).state()}}


def head(view: View) -> CollectionHead:
    named = {"id": id_of(view), "family": view.family, "name": view.name, "label": view.label}
    return cast(CollectionHead, named | {"total": view.store.listings.total(view.collection)} | view.about())


def _views(request: Request, only: str | None, after: tuple[str, str]) -> Iterator[View]:
    for name in families.names():
        if only in (None, name) and name >= after[0]:
            views = families.named(name).views(request.runtime, request.caller)
            yield from (view for view in sorted(views, key=_place) if _place(view) > after)


def _place(view: View) -> tuple[str, str]:
    return view.family, keys.part(view.label)
