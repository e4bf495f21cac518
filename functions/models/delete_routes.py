"""Deleting one entity, or many."""

from typing import NotRequired
from uuid import UUID

from typing_extensions import TypedDict

from everstate.families.models import catalog, conditions, deleting
from everstate.families.models.model import Model, ModelKey
from everstate.problem import Cause, Problem
from everstate.query.tree import Expression
from everstate.web import Reply, Request, Routes
from everstate.web.reply import JSON

from .consistency import Waiting
from .wire import MODEL, AtTime, Int32, ModelReference, Name, reference

routes = Routes()


class DeletingAll(Waiting, AtTime):
    verbose: bool = False


class DeletedEntity(TypedDict):
    id: str
    modelKey: ModelReference
    transactionId: str


class DeleteCounts(TypedDict):
    idToError: dict[str, str]
    numberOfEntitites: int  # the API's own spelling
    numberOfEntititesRemoved: int


class DeletedEntities(TypedDict):
    deleteResult: DeleteCounts
    entityModelClassId: str
    ids: NotRequired[list[str]]


@routes.delete("/api/entity/{entity_id}", returns={JSON: DeletedEntity}, headers=["If-Match"])
def delete_model_entity(request: Request, entity_id: UUID, query: Waiting) -> Reply:
    """Delete an entity and keep its past."""
    version = deleting.delete(request.store, request.author, str(entity_id), request.headers.get("if-match"))
    key = reference(ModelKey.of(version))
    return query.answer(
        request, [version], DeletedEntity(id=version.id, modelKey=key, transactionId=version.transaction_id)
    )


@routes.delete(f"/api/entity/{MODEL}", returns={JSON: list[DeletedEntities] | DeletedEntities})
def delete_model_entities(request: Request, entity_name: Name, model_version: Int32, query: DeletingAll) -> Reply:
    """Delete a model's entities: all, or those that match a condition sent as the body."""
    key = ModelKey(entity_name, model_version)
    removal = deleting.finished(request.store, request.author)
    if removal is None:
        condition = _condition(request, catalog.get(request.store, key))
        removal = deleting.delete_all(request.store, request.author, key, condition, query.pointInTime)
    counts = DeleteCounts(
        idToError=removal.errors, numberOfEntitites=removal.found, numberOfEntititesRemoved=len(removal.removed)
    )
    answer = DeletedEntities(deleteResult=counts, entityModelClassId=key.id)
    if query.verbose:
        answer["ids"] = [version.id for version in removal.removed]
    alone = request.body.strip() or "verbose" in request.query
    return query.answer(request, removal.removed, answer if alone else [answer])


def _condition(request: Request, model: Model) -> Expression | None:
    if not request.body.strip():
        return None
    try:
        return conditions.read(request.json(), model.rules.schema)
    except Problem as problem:
        if problem.cause is Cause.MALFORMED or problem.code == "BAD_REQUEST":
            problem.code = "INVALID_CONDITION"
        raise
