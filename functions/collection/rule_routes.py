"""The past of a collection's rules: a model's schema and workflows, a dataset's properties."""

from itertools import takewhile
from typing import Annotated, Any, NotRequired, cast

from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from everstate import clock, jsontext, limits
from everstate.families import RuleHistory
from everstate.history.diff import differences
from everstate.problem import Cause, Problem, invalid
from everstate.store import Version
from everstate.web import Input, Request, Routes, cursors
from everstate.web.reply import encoded_list
from everstate.web.v1 import CursorPage, CursorQuery

from .finding import COLLECTION_PATH, find

Number = Annotated[int, Field(ge=1)]

_PAGE_BYTES = 4 * limits.MIB

routes = Routes()


class RulesSpan(Input):
    from_: Annotated[Number | None, Field(alias="from", description="Default: the version before `to`")] = None
    to: Annotated[Number | None, Field(description="Default: the newest version")] = None


class RulesRevert(Input):
    model_config = ConfigDict(extra="forbid")

    version: Annotated[Number, Field(strict=True)]
    only: Annotated[list[str] | None, Field(min_length=1, description="Keys of `rules`. Default: all of them")] = None


class RulesVersion(TypedDict):
    version: int
    at: str
    actor: str
    transaction_id: str
    note: str | None
    rules: dict[str, Any]
    stranded: NotRequired[dict[str, int]]


class RuleChange(TypedDict):
    path: str
    old: Any
    new: Any


class RuleChanges(TypedDict):
    data: list[RuleChange]


@routes.get(f"{COLLECTION_PATH}/rules")
def list_rules(request: Request, collection_id: str, query: CursorQuery) -> CursorPage[RulesVersion]:
    """List the versions of a model's or a dataset's rules, newest first. A page of large ones ends early."""
    start = cursors.decode(query.cursor, cursors.Count)
    history = _history(request, collection_id)
    versions = request.store.versions.history(history.record_id, start, newest_first=True, expect=query.limit + 1)
    data: list[RulesVersion] = []
    size = 0
    for version in takewhile(history.includes, (each for each in versions if each.live)):
        if len(data) == query.limit or size > _PAGE_BYTES:
            return {"data": data, "next_cursor": cursors.encode(version.number)}
        encoded = jsontext.Raw(jsontext.encode(_shown(history, version)))
        data.append(cast(RulesVersion, encoded))
        size += len(encoded)
    return {"data": data, "next_cursor": None}


@routes.get(f"{COLLECTION_PATH}/rules/diff")
def diff_rules(request: Request, collection_id: str, query: RulesSpan) -> RuleChanges:
    """Compare two versions of the rules. Paths are JSON Pointers, and a missing side is null."""
    history = _history(request, collection_id)
    new = _numbered(history, query.to)
    old = _numbered(history, query.from_) if query.from_ else _find(history, new.number - 1)
    found = differences(history.rules_in(old) if old else {}, history.rules_in(new))
    shown = (RuleChange(path=path, old=before, new=after) for path, before, after in found)
    return {"data": encoded_list(shown, "Read the two versions instead.")}


@routes.post(f"{COLLECTION_PATH}/rules/revert", example={"version": 2, "only": ["workflows"]})
def revert_rules(request: Request, collection_id: str, body: RulesRevert) -> RulesVersion:
    """Put an earlier version of the rules back, as a new one."""
    history = _history(request, collection_id, writing=True)
    past = _numbered(history, body.version)
    if not set(parts := body.only or history.parts) <= set(history.parts):
        raise invalid("only", f"expected some of {', '.join(history.parts)}")
    author = request.author._replace(note=request.author.note or f"Revert to version {past.number}")
    version, stranded = history.put_back(author, past, parts)
    shown = _shown(history, version)
    if stranded:
        shown["stranded"] = stranded
    return shown


def _history(request: Request, collection_id: str, *, writing: bool = False) -> RuleHistory:
    view = find(request, collection_id)
    if (history := view.rule_history()) is None:
        raise Problem(Cause.NOT_FOUND, "Only models and datasets have rules of their own.")
    if writing:
        view.allow_writing()
    return history


def _find(history: RuleHistory, number: int | None) -> Version | None:
    versions = history.store.versions
    version = versions.current(history.record_id) if number is None else versions.numbered(history.record_id, number)
    return version if version and version.live and history.includes(version) else None


def _numbered(history: RuleHistory, number: int | None) -> Version:
    version = _find(history, number and min(number, 10**10))
    if version is None:
        raise Problem(Cause.NOT_FOUND, "The rules have no such version. Take a number from their list.")
    return version


def _shown(history: RuleHistory, version: Version) -> RulesVersion:
    return {
        "version": version.number,
        "at": clock.iso(version.at),
        "actor": version.actor,
        "transaction_id": version.transaction_id,
        "note": version.note,
        "rules": history.rules_in(version),
    }
