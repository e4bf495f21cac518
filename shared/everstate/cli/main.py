import os
import signal
from importlib import import_module
from typing import Any, NoReturn

import click

from everstate.cli import examples
from everstate.problem import Problem

# Each command's module is imported only when it runs, so that a quick one does not wait for the server's imports.
SECTIONS = {
    "Run it": {name: name for name in ("serve", "env", "demo", "bridge", "invoke", "openapi")},
    "Work with data": {
        "project": "project",
        "import": "spreadsheets",
        "export": "export",
        **dict.fromkeys(("collections", "query", "log", "diff"), "reading"),
        **dict.fromkeys(("undo", "rewind"), "undoing"),
    },
    "Let people and programs in": {name: name for name in ("token", "user", "key", "account")},
    "Deploy and look after it": {
        "init": "init",
        "check": "check",
        **dict.fromkeys(("verify", "rebuild", "backup", "restore"), "operations"),
    },
}
_COMMANDS = {name: module for section in SECTIONS.values() for name, module in section.items()}

# Python itself sees to SIGINT, SIGPIPE and SIGXFSZ.
_FATAL_SIGNALS = [
    signal.Signals[f"SIG{name}"] for name in ("TERM", "HUP", "QUIT", "USR1", "USR2", "ALRM", "VTALRM", "XCPU")
]


def _load(name: str) -> click.Command:
    command: click.Command = getattr(import_module(f"everstate.cli.{_COMMANDS[name]}"), f"{name}_command")
    examples.attach(command, name)
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(12), _load(name).get_short_help_str(120)) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Problem as problem:
            raise click.ClickException(problem.message) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="everstate")
def everstate() -> None:
    """An entity store that remembers every change."""


examples.attach(everstate)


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
