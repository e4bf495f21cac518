"""Writes docs/commands.md from each command's `--help`. `make reference` runs it."""

import click

from everstate.cli.main import SECTIONS, everstate
from tests.support.walkthrough import ROOT

PAGE = ROOT / "docs/commands.md"

_INTRODUCTION = """\
# Commands

This is what `-h` prints for each command. `make reference` writes the page.

| A command that takes | Works on |
|---|---|
| `--url` and `--token` | A running everstate, local or deployed, with that token's rights. |
| `--data` | A [data folder](local-development.md#the-data-folder), whether or not a server is running |
| `--stack` | A deployment's table, with [your AWS credentials](deploying.md#rights-for---stack) |

A command exits with 1 if it fails or refuses, and with 2 if it was called wrongly.
"""


def contexts(command=everstate, name="everstate", parent=None):
    """One for every command, each group before its members."""
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield context
    for each in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from contexts(command.get_command(context, each), each, context)


def page():
    root, *rest = contexts()
    parts = [_INTRODUCTION, _help(root)]
    headings = {next(iter(names)): title for title, names in SECTIONS.items()}
    for context in rest:
        if context.parent is root and context.info_name in headings:
            parts.append(f"## {headings[context.info_name]}\n")
        if not isinstance(context.command, click.Group):
            parts += [f"### {context.command_path}\n", _help(context)]
    return "\n".join(parts)


def _help(context):
    return f"```text\n{context.get_help()}\n```\n"


if __name__ == "__main__":
    PAGE.write_text(page())
