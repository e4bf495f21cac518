import os
from importlib import import_module
from typing import Any

import click

from everstate.problem import Problem

# Each command's module is imported only when it runs, so that a quick one does not wait for the server's imports.
_COMMANDS = {
    "serve": "serve",
    "demo": "demo",
    "token": "token",
    "user": "user",
    "key": "key",
    "account": "account",
    "invoke": "invoke",
    "init": "init",
    "import": "spreadsheets",
    "export": "spreadsheets",
    "verify": "operations",
    "rebuild": "operations",
    "backup": "operations",
    "restore": "operations",
    "openapi": "openapi",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"everstate.cli.{_COMMANDS[cmd_name]}"), f"{cmd_name}_command")
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Problem as problem:
            raise click.ClickException(problem.message) from None


@click.group(cls=_Commands)
@click.version_option(package_name="everstate")
def everstate() -> None:
    """An entity store that remembers every change."""


def main() -> None:
    # On a terminal, a JSON line and a metric for every request would bury what matters.
    os.environ.setdefault("POWERTOOLS_LOG_LEVEL", "WARNING")
    os.environ.setdefault("POWERTOOLS_METRICS_DISABLED", "true")
    os.environ.setdefault("POWERTOOLS_SERVICE_NAME", "everstate")
    everstate(prog_name="everstate")
