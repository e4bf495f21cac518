import os
import signal
from importlib import import_module
from typing import Any, NoReturn

import click

from everstate.problem import Problem

# Each command's module is imported only when it runs, so that a quick one does not wait for the server's imports.
_COMMANDS = {
    "serve": "serve",
    "bridge": "bridge",
    "demo": "demo",
    "token": "token",
    "user": "user",
    "key": "key",
    "account": "account",
    "invoke": "invoke",
    "init": "init",
    "check": "check",
    "collections": "reading",
    "query": "reading",
    "log": "reading",
    "diff": "reading",
    "undo": "undoing",
    "rewind": "undoing",
    "import": "spreadsheets",
    "export": "export",
    "verify": "operations",
    "rebuild": "operations",
    "backup": "operations",
    "restore": "operations",
    "openapi": "openapi",
}

# Python itself sees to SIGINT, SIGPIPE and SIGXFSZ.
_FATAL_SIGNALS = [
    signal.Signals[f"SIG{name}"] for name in ("TERM", "HUP", "QUIT", "USR1", "USR2", "ALRM", "VTALRM", "XCPU")
]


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
    _handle_fatal_signals(_stop)
    everstate(prog_name="everstate")


def _stop(number: int, _: object) -> NoReturn:
    """Unwinds, so that scratch copies and drafts, which hold every tenant's content, are removed."""
    _handle_fatal_signals(signal.SIG_IGN)
    raise SystemExit(128 + number)


def _handle_fatal_signals(handler: Any) -> None:
    for number in _FATAL_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, handler)
