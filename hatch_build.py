"""Puts the SAM project inside the package, for `serve` and `init`, so that the wheel installs one top-level name."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CarryTheStack(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # a checkout is served in place
            return
        root = Path(self.root)
        inside = (
            path for folder in ("events", "examples", "functions", "layers") for path in (root / folder).rglob("*")
        )
        for path in (root / "template.yaml", root / "samconfig.toml", *inside):
            if path.is_file() and "__pycache__" not in path.parts:
                build_data["force_include"][str(path)] = f"everstate/stack/{path.relative_to(root)}"
