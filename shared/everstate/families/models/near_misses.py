"""Misspelt keys in a workflow import. An unknown key is kept and ignored, so `manul` makes a transition automatic."""

from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice

from everstate.families.models.errors import brief
from everstate.jsontext import Json

_NOTES = "desc annotations criterionAnnotations"
_CALL = "attachEntity calculationNodesTags responseTimeoutMs retryPolicy context"
# The keys of each kind of object, and the kind of what some of them hold.
_KEYS = {
    "import": "importMode allowCycles workflows entityName modelVersion",
    "workflow": f"version name initialState active criterion states {_NOTES}",
    "state": f"transitions {_NOTES}",
    "transition": f"name next manual disabled processors criterion schedule {_NOTES}",
    "processor": f"type name executionMode config {_NOTES}",
    "config": f"{_CALL} startNewTxOnDispatch asyncResult crossoverToAsyncMs",
    "schedule": "delayMs timeoutMs function",
    "function": f"name config criterion resultKind {_CALL}",
    "criterion": "type operator conditions function jsonPath field operatorType operation value values",
}
_HOLDS = {"workflows": "workflow", "transitions": "transition", "processors": "processor", "conditions": "criterion"}
_HOLDS |= {name: name for name in ("criterion", "config", "schedule", "function")}
_WELCOME = {"description"}
_LIKENESS = 0.74  # two letters swapped, in a word of four
_MOST_KEYS = 200
_MOST_WARNINGS = 20


def warnings(body: Json) -> list[str]:
    found = (_warning(*unknown) for unknown in islice(_unknown(body, "import", ""), _MOST_KEYS))
    return list(islice(filter(None, found), _MOST_WARNINGS))


def _warning(path: str, key: str, kind: str) -> str | None:
    known = {name.lower(): name for name in _KEYS[kind].split()}
    close = get_close_matches(key[:100].lower(), known, n=1, cutoff=_LIKENESS)
    return f"'{brief(key)}' at ${path} is ignored. Did you mean '{known[close[0]]}'?" if close else None


def _unknown(value: Json, kind: str, path: str) -> Iterator[tuple[str, str, str]]:
    if isinstance(value, list):
        for index, item in enumerate(value):
            yield from _unknown(item, kind, f"{path}[{index}]")
    for key, held in value.items() if isinstance(value, dict) else ():
        if key not in _KEYS[kind].split():
            yield from [] if key in _WELCOME else [(path, key, kind)]
        elif key in _HOLDS:
            yield from _unknown(held, _HOLDS[key], f"{path}.{key}")
        elif key == "states" and isinstance(held, dict):
            for name, state in held.items():
                yield from _unknown(state, "state", f"{path}.states.{brief(name)}")
