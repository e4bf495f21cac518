"""Reads the SAM template, which is the only routing table."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "stack" if (_PACKAGE / "stack").is_dir() else _PACKAGE.parent.parent  # a wheel, or a checkout


@dataclass(frozen=True)
class Function:
    name: str
    logical_id: str
    handler_path: str
    timeout: int
    memory: int
    triggers: list[dict[str, Any]]

    def triggered_by(self, kind: str) -> list[dict[str, Any]]:
        return [trigger["Properties"] for trigger in self.triggers if trigger["Type"] == kind]

    def handler(self) -> Callable[[Any, Any], Any]:
        return _load_handler(self.handler_path)


class Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
    """Reads `!Ref X` as `{"Ref": "X"}`, and the other short forms likewise."""


def _intrinsic(loader: yaml.SafeLoader, name: str, node: yaml.Node) -> dict[str, Any]:
    value: Any
    if isinstance(node, yaml.ScalarNode):
        value = loader.construct_scalar(node)
    elif isinstance(node, yaml.SequenceNode):
        value = loader.construct_sequence(node, deep=True)
    else:
        value = loader.construct_mapping(node, deep=True)  # type: ignore[arg-type]
    return {name if name in ("Ref", "Condition") else f"Fn::{name}": value}


Loader.add_multi_constructor("!", _intrinsic)


@cache
def document() -> dict[str, Any]:
    parsed: dict[str, Any] = yaml.load((ROOT / "template.yaml").read_text(encoding="utf-8"), Loader)
    return parsed


def properties(logical_id: str) -> dict[str, Any]:
    found: dict[str, Any] = document()["Resources"][logical_id]["Properties"]
    return found


def default(parameter: str) -> Any:
    return document()["Parameters"][parameter]["Default"]


@cache
def functions() -> dict[str, Function]:
    found = {}
    for logical_id, resource in document()["Resources"].items():
        if resource["Type"] == "AWS::Serverless::Function":
            own = document()["Globals"]["Function"] | resource["Properties"]
            name, triggers = own["Handler"].partition(".")[0], list(own.get("Events", {}).values())
            found[name] = Function(name, logical_id, own["Handler"], own["Timeout"], own["MemorySize"], triggers)
    return found


@cache
def _load_handler(path: str) -> Callable[[Any, Any], Any]:
    if str(ROOT) not in sys.path:
        sys.path.insert(0, str(ROOT))
    module, _, attribute = path.rpartition(".")
    handler: Callable[[Any, Any], Any] = getattr(import_module(f"functions.{module}"), attribute)
    return handler
