"""Models and their workflows."""

from functools import partial
from typing import Any, Literal, NotRequired

from pydantic import StrictBool
from typing_extensions import TypedDict

from everstate.families.models import catalog, exports, near_misses, schema, stranding, untyped
from everstate.families.models.errors import refusal
from everstate.families.models.model import ModelKey
from everstate.families.models.unique_keys import UniqueKey
from everstate.problem import Cause, Problem, invalid
from everstate.web import Input, Request, Routes
from everstate.web.reply import JSON

from .wire import EXAMPLE, MODEL, PAYLOADS, Format, Int32, ModelReference, Name, read_payload, reference, timestamp

_EXAMPLE_WORKFLOW = {
    "name": "orders",
    "initialState": "NEW",
    "states": {"NEW": {"transitions": [{"name": "PAY", "next": "PAID", "manual": True}]}, "PAID": {}},
}

routes = Routes()


class WorkflowImport(Input):
    importMode: str | None = None
    allowCycles: StrictBool | None = None
    workflows: list[dict[str, Any]] | None = None


class UniqueKeyDefinition(TypedDict):
    id: NotRequired[str | None]
    fields: NotRequired[list[str] | None]


class UniqueKeys(Input):
    uniqueKeys: list[UniqueKeyDefinition] | None


class ModelSummary(TypedDict):
    id: str
    modelName: str
    modelVersion: int
    currentState: str | None
    modelUpdateDate: str


class ModelExport(TypedDict):
    currentState: str | None
    model: dict[str, Any]
    uniqueKeys: NotRequired[list[UniqueKeyDefinition]]


class WorkflowsImported(TypedDict):
    """`stranded` counts the entities, by state, that no active workflow can move any more."""

    success: bool
    stranded: NotRequired[dict[str, int]]
    warnings: NotRequired[list[str]]


class ModelResult(TypedDict):
    success: bool
    message: str
    modelId: str
    modelKey: ModelReference


class WorkflowExport(TypedDict):
    entityName: str
    modelVersion: int
    workflows: list[dict[str, Any]]


@routes.post(f"/api/model/import/{{format}}/{{converter}}/{MODEL}", accepts=PAYLOADS, example=EXAMPLE)
def import_model(
    request: Request, format: Format, converter: Literal["SAMPLE_DATA"], entity_name: Name, model_version: Int32
) -> str:
    """Create a model from a sample or an array of samples, or add them to one that is not locked."""
    key, payload = ModelKey(entity_name, model_version), untyped.typed(read_payload(request, format))
    samples = payload if isinstance(payload, list) else [payload]
    if not samples or not all(isinstance(sample, dict) for sample in samples):
        raise Problem(Cause.INVALID, "A sample is a JSON object.")
    catalog.import_samples(request.store, request.author, key, samples)
    return key.id


@routes.get("/api/model")
def list_models(request: Request) -> list[ModelSummary]:
    """List the models."""
    return [
        {
            "id": (key := ModelKey.of(record)).id,
            "modelName": key.name,
            "modelVersion": key.version,
            "currentState": record.state,
            "modelUpdateDate": timestamp(record.at),
        }
        for record in catalog.records(request.store)
    ]


@routes.get(f"/api/model/export/{{converter}}/{MODEL}")
def export_model(
    request: Request, converter: Literal["JSON_SCHEMA", "SIMPLE_VIEW"], entity_name: Name, model_version: Int32
) -> ModelExport:
    """Read a model's schema."""
    model = catalog.get(request.store, ModelKey(entity_name, model_version))
    convert = exports.json_schema if converter == "JSON_SCHEMA" else exports.simple_view
    export: ModelExport = {"currentState": model.record.state, "model": convert(model.rules.schema)}
    if model.rules.unique_keys:
        export["uniqueKeys"] = [{"id": key.id, "fields": key.fields} for key in model.rules.unique_keys]
    return export


@routes.put(f"/api/model/{MODEL}/lock")
def lock_model(request: Request, entity_name: Name, model_version: Int32) -> ModelResult:
    """Lock a model, so that it takes entities."""
    catalog.lock(request.store, request.author, key := ModelKey(entity_name, model_version))
    return _result(key, "The model is locked.")


@routes.put(f"/api/model/{MODEL}/unlock")
def unlock_model(request: Request, entity_name: Name, model_version: Int32) -> ModelResult:
    """Unlock a model that has no entities, so that it takes samples."""
    catalog.unlock(request.store, request.author, key := ModelKey(entity_name, model_version))
    return _result(key, "The model is unlocked.")


@routes.delete(f"/api/model/{MODEL}")
def delete_model(request: Request, entity_name: Name, model_version: Int32) -> ModelResult:
    """Delete a model that is not locked, with its workflows."""
    catalog.delete(request.store, request.author, key := ModelKey(entity_name, model_version))
    return _result(key, "The model is deleted.")


@routes.post(f"/api/model/validate/{MODEL}", accepts={JSON: Any}, example=EXAMPLE)
def validate_payload(request: Request, entity_name: Name, model_version: Int32) -> ModelResult:
    """Check a payload against a model's schema as it stands."""
    payload, model = request.json(), catalog.get(request.store, ModelKey(entity_name, model_version))
    try:
        schema.fit(model.rules.schema, payload)
    except Problem as problem:
        return _result(model.key, problem.message, success=False)
    return _result(model.key, "The payload is valid.")


@routes.post(f"/api/model/{MODEL}/changeLevel/{{level}}")
def set_change_level(request: Request, entity_name: Name, model_version: Int32, level: str) -> ModelResult:
    """Let writes extend a locked model: ARRAY_LENGTH, ARRAY_ELEMENTS, TYPE or STRUCTURAL."""
    key = ModelKey(entity_name, model_version)
    if level not in schema.CHANGE_LEVELS:
        raise refusal("INVALID_CHANGE_LEVEL", f"The change levels are {', '.join(schema.CHANGE_LEVELS)}.")
    catalog.set_change_level(request.store, request.author, key, schema.CHANGE_LEVELS[level])
    return _result(key, f"The change level is {level}.")


@routes.put(
    f"/api/model/{MODEL}/unique-keys", example={"uniqueKeys": [{"id": "prize", "fields": ["$.category", "$.year"]}]}
)
def set_unique_keys(request: Request, entity_name: Name, model_version: Int32, body: UniqueKeys) -> ModelResult:
    """Replace the unique keys of a model that is not locked."""
    wanted = [UniqueKey(each.get("id") or "", each.get("fields") or []) for each in body.uniqueKeys or ()]
    catalog.set_unique_keys(request.store, request.author, key := ModelKey(entity_name, model_version), wanted)
    return _result(key, "The unique keys are set.")


@routes.post(f"/api/model/{MODEL}/workflow/import", example={"importMode": "MERGE", "workflows": [_EXAMPLE_WORKFLOW]})
def import_workflows(
    request: Request, entity_name: Name, model_version: Int32, body: WorkflowImport
) -> WorkflowsImported:
    """Import a model's workflows: MERGE by name, REPLACE them all, or ACTIVATE these alone."""
    key, mode = ModelKey(entity_name, model_version), (body.importMode or "MERGE").upper()
    if mode not in ("MERGE", "REPLACE", "ACTIVATE"):
        raise invalid("importMode", "expected MERGE, REPLACE or ACTIVATE")
    imported, allow_cycles = body.workflows or [], bool(body.allowCycles)
    assess = partial(stranding.caused_by, request.store)
    stranded = catalog.import_workflows(
        request.store, request.author, key, imported, mode, allow_cycles=allow_cycles, assess=assess
    )
    answer: WorkflowsImported = {"success": True, "stranded": stranded} if stranded else {"success": True}
    if warnings := near_misses.warnings(request.json()):
        answer["warnings"] = warnings
    return answer


@routes.get(f"/api/model/{MODEL}/workflow/export")
def export_workflows(request: Request, entity_name: Name, model_version: Int32) -> WorkflowExport:
    """Read a model's workflows."""
    model = catalog.get(request.store, ModelKey(entity_name, model_version))
    if not model.rules.workflows:
        raise model.key.problem(Cause.NOT_FOUND, "WORKFLOW_NOT_FOUND", "has no imported workflow")
    return {"entityName": entity_name, "modelVersion": model_version, "workflows": model.rules.workflows}


def _result(key: ModelKey, message: str, *, success: bool = True) -> ModelResult:
    return {"success": success, "message": message, "modelId": key.id, "modelKey": reference(key)}
