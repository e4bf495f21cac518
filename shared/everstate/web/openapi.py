"""One OpenAPI 3.1 document for every API, read off the routes' annotations, docstrings and options."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from everstate import limits
from everstate.web.api import Api, Dialect
from everstate.web.reply import JSON, Reply
from everstate.web.request import IDEMPOTENCY_HEADER, NOTE_HEADER
from everstate.web.routes import PARAMETER, Route
from everstate.web.validation import Input

Node = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_ABOUT = (
    "An entity store that remembers every change, served in five API dialects. Each dialect keeps its own paths, "
    "paging and error shape; identity, history and safe retries are common to all."
)
_SECURITY_SCHEMES = {
    "bearer": {
        "type": "http",
        "scheme": "bearer",
        "description": "A token from Cognito, Clerk, a sign-in route or `everstate token`, or an API key's secret.",
    },
    "basic": {"type": "http", "scheme": "basic", "description": "An API key's id and secret."},
    "appId": {"type": "apiKey", "in": "header", "name": "AppId", "description": "An API key's id."},
    "apiKey": {"type": "apiKey", "in": "header", "name": "x-api-key", "description": "An API key's id."},
}
_WRITE_HEADERS = {
    IDEMPOTENCY_HEADER: {
        "description": "Makes the write safe to repeat for 24 hours. Another request under the same key is 409.",
        "schema": {"type": "string", "minLength": 1, "maxLength": limits.NAME_CHARACTERS},
    },
    NOTE_HEADER: {
        "description": "A note to keep with the version, as percent-encoded UTF-8.",
        "schema": {"type": "string", "maxLength": limits.NOTE_CHARACTERS},
    },
}
_REDIRECT = {
    "description": "The answer is too large to send directly, and waits at a short-lived link, which is also the "
    "body's `location`. Fetch it without credentials. `Prefer: link` gets that body without the redirect.",
    "headers": {"Location": {"schema": {"type": "string", "format": "uri"}}},
}


class Section(NamedTuple):
    name: str
    description: str
    api: Api


def document(sections: Sequence[Section], version: str) -> Node:
    schemas = _Schemas()
    paths: dict[str, Node] = defaultdict(dict)
    for name, _, api in sections:
        for operation_id, route in _identified(name, api.routes):
            operation = _operation(route, api.dialect, schemas)
            paths[route.path][route.method.lower()] = {"tags": [name], "operationId": operation_id, **operation}
    used = {scheme for path in paths.values() for each in path.values() for way in each["security"] for scheme in way}
    return {
        "openapi": "3.1.0",
        "info": {"title": "everstate", "version": version, "description": _ABOUT},
        "tags": [{"name": name, "description": description} for name, description, _ in sections],
        "paths": dict(paths),
        "components": {
            "securitySchemes": {name: _SECURITY_SCHEMES[name] for name in sorted(used)},
            "parameters": {name: {"name": name, "in": "header", **rest} for name, rest in _WRITE_HEADERS.items()},
            "responses": {"Redirect": _REDIRECT},
            "schemas": schemas.resolve(),
        },
    }


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # it would only repeat the field's name


class _Schemas:
    """Hands out empty schemas and fills them all at the end, so that pydantic can keep like-named types apart."""

    def __init__(self) -> None:
        self._wanted: list[tuple[Node, JsonSchemaMode, Any]] = []
        self._named: Node = {}

    def of(self, kind: Any, mode: JsonSchemaMode = "validation") -> Node:
        if isinstance(kind, dict):  # a JSON schema already
            return kind
        schema: Node = {}
        self._wanted.append((schema, mode, kind))
        return schema

    def fields(self, kind: type[Input]) -> Node:
        schema = kind.model_json_schema(ref_template=_REFERENCE, schema_generator=_Generator)
        self._named |= schema.pop("$defs", {})
        return schema

    def resolve(self) -> Node:
        inputs = [(index, mode, TypeAdapter(kind)) for index, (_, mode, kind) in enumerate(self._wanted)]
        found, shared = TypeAdapter.json_schemas(inputs, ref_template=_REFERENCE, schema_generator=_Generator)
        for index, (schema, mode, _) in enumerate(self._wanted):
            schema.update(found[index, mode])
        return dict(sorted((self._named | shared.get("$defs", {})).items()))


def _identified(section: str, routes: Sequence[Route]) -> Iterator[tuple[str, Route]]:
    """A handler that serves several routes gets a number from its second one on."""
    uses: dict[str, int] = defaultdict(int)
    for route in routes:
        if not route.options.get("hidden"):
            name = f"{section}_{route.handler.__name__.strip('_')}"
            uses[name] += 1
            yield name if uses[name] == 1 else f"{name}_{uses[name]}", route


def _operation(route: Route, dialect: Dialect, schemas: _Schemas) -> Node:
    summary, _, description = (inspect.getdoc(route.handler) or "").partition("\n\n")
    described = {
        "summary": summary.replace("\n", " "),
        "description": description,
        "parameters": list(_parameters(route, schemas)),
        "requestBody": _request_body(route, schemas),
        "responses": _successes(route, schemas) | _failures(route, dialect, schemas),
    }
    ways = route.options.get("security", () if route.options.get("public") else dialect.security)
    security: list[Node] = [{scheme: [] for scheme in way} for way in ways]
    return {key: value for key, value in described.items() if value} | {"security": security}


def _parameters(route: Route, schemas: _Schemas) -> Iterator[Node]:
    for name in PARAMETER.findall(route.path):
        yield {"name": name, "in": "path", "required": True, "schema": schemas.of(route.annotations.get(name, str))}
    if query := route.options.get("query") or route.annotations.get("query"):
        fields = schemas.fields(query)
        for name, schema in fields["properties"].items():
            yield _query_parameter(name, schema, required=name in fields.get("required", ()))
    for name in route.options.get("headers", ()):
        if name not in _WRITE_HEADERS:
            yield {"name": name, "in": "header", "schema": {"type": "string"}}
    if route.method != "GET" and not route.options.get("public"):
        yield from ({"$ref": f"#/components/parameters/{name}"} for name in _WRITE_HEADERS)


def _query_parameter(name: str, schema: Node, *, required: bool) -> Node:
    """A query has no way to say null: an optional parameter is simply left out."""
    choices = [choice for choice in schema.pop("anyOf", ()) if choice != {"type": "null"}]
    if choices:
        schema |= choices[0] if len(choices) == 1 else {"anyOf": choices}
    if schema.get("default", ...) is None:
        del schema["default"]
    description = {"description": schema.pop("description")} if "description" in schema else {}
    return {"name": name, "in": "query", "required": required, **description, "schema": schema}


def _request_body(route: Route, schemas: _Schemas) -> Node | None:
    declared = {JSON: route.annotations["body"]} if "body" in route.annotations else {}
    content = _content(route.options.get("accepts", declared), schemas, "validation")
    if not content:
        return None
    if "example" in route.options:
        next(iter(content.values()))["example"] = route.options["example"]
    return {"required": bool(declared), "content": content}


def _successes(route: Route, schemas: _Schemas) -> Node:
    kind = route.annotations["return"]
    if kind is NoneType:
        return {"204": {"description": HTTPStatus.NO_CONTENT.phrase}}
    choices = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    values = tuple(choice for choice in choices if choice is not Reply)
    declared = {JSON: Union[values]} if values else {}  # noqa: UP007 (built at run time)
    content = _content(route.options.get("returns", declared), schemas, "serialization")
    status = HTTPStatus(route.options.get("status", 200))
    answers: Node = {str(status.value): {"description": status.phrase} | ({"content": content} if content else {})}
    if "If-None-Match" in route.options.get("headers", ()):
        answers["304"] = {"description": HTTPStatus.NOT_MODIFIED.phrase}
    return answers | ({"303": {"$ref": "#/components/responses/Redirect"}} if content else {})


def _failures(route: Route, dialect: Dialect, schemas: _Schemas) -> Node:
    kind = dialect.error_schema | route.options["errors"] if "errors" in route.options else dialect.error_schema
    content = _content({dialect.error_type: kind}, schemas, "serialization")
    meanings = {} if route.options.get("public") else {"401": "The request has no usable credential."}
    meanings["4XX"] = "The request was refused, and the body says why."
    meanings["5XX"] = "The request could not be completed. A 503 is worth repeating."
    return {status: {"description": meaning, "content": content} for status, meaning in meanings.items()}


def _content(kinds: Mapping[str, Any], schemas: _Schemas, mode: JsonSchemaMode) -> Node:
    return {media_type: {"schema": schemas.of(kind, mode)} for media_type, kind in kinds.items()}
