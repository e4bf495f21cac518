"""A workflow's criteria: conditions, functions that a worker answers, and groups that mix the two."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from everstate.families.models import conditions
from everstate.families.models.callouts import Callout
from everstate.families.models.conditions import Subject
from everstate.jsontext import Json

_ALWAYS = {"type": "group", "operator": "AND", "conditions": []}


class Verdict(NamedTuple):
    met: bool
    reason: str | None = None  # a worker's


MET, UNMET = Verdict(True), Verdict(False)

Ask: TypeAlias = Callable[[Callout], Verdict]
Criterion: TypeAlias = Callable[[Subject, Ask], Verdict]


def check(source: Json) -> None:
    conditions.parse(_without_functions(source))


def parse(source: Json) -> Criterion:
    """Of a source that has passed `check`."""
    if not calls_code(source):
        condition = conditions.parse(source)
        return lambda subject, ask: MET if condition(subject) else UNMET
    if source["type"] == "function":
        callout = _callout(source)
        return lambda subject, ask: ask(callout)
    parts, deciding = list(map(parse, source["conditions"])), source["operator"] == "OR"

    def group(subject: Subject, ask: Ask) -> Verdict:
        """Stops at the first part that decides it, so no worker is asked in vain."""
        reason = None
        for part in parts:
            verdict = part(subject, ask)
            if verdict.met == deciding:
                return verdict
            reason = verdict.reason or reason
        return Verdict(not deciding, reason)

    return group


def calls_code(source: Json) -> bool:
    return _type(source) == "function" or any(map(calls_code, _parts(source)))


def label(source: Json) -> str:
    """What the audit calls it."""
    return _callout(source).name if _type(source) == "function" else str(_type(source))


def _without_functions(source: Json) -> Json:
    if not calls_code(source):
        return source
    return source | {"conditions": list(map(_without_functions, parts))} if (parts := _parts(source)) else _ALWAYS


def _callout(source: Json) -> Callout:
    function = source["function"] if isinstance(source.get("function"), dict) else {}
    return Callout.read(function.get("name"), function.get("config"))


def _type(source: Json) -> Json:
    return source.get("type") if isinstance(source, dict) else None


def _parts(source: Json) -> list[Json]:
    parts = source.get("conditions") if _type(source) == "group" else None
    return parts if isinstance(parts, list) else []
