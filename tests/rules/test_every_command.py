"""Rules that hold for every command that takes `--data`, so that a new one cannot miss them."""

import click
import pytest
from click.testing import CliRunner

from everstate import runtime
from everstate.cli.main import everstate
from everstate.store import keys
from everstate.table import Put, Row
from tests.support.walkthrough import ROOT

MAKES_A_STORE = {"serve", "demo", "restore"}
RUNS_DURING_A_RESTORE = {"serve", "restore", "token", "env"}
VALUES = {"email": "bob@example.org", "function": "sweeper"}  # any other required parameter gets "bob"
ADVICE = "Open the store with `@options.store`, or `options.folder(data)` and `options.require_whole`."


def commands(group=everstate, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        elif any("--data" in parameter.opts for parameter in command.params):
            yield " ".join((*path, name)), command


COMMANDS = dict(commands())


def run(name, *options):
    arguments = name.split()
    for parameter in (each for each in COMMANDS[name].params if each.required):
        is_file = isinstance(parameter.type, click.File)
        arguments += parameter.opts[:1] if isinstance(parameter, click.Option) else []
        arguments.append(str(ROOT / "events/sweeper.json") if is_file else VALUES.get(parameter.name, "bob"))
    return CliRunner().invoke(everstate, [*arguments, *options], catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (working := tmp_path / "working").mkdir()
    monkeypatch.chdir(working)
    yield working
    runtime.install(None)


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in MAKES_A_STORE])
def test_a_mistyped_data_folder_is_refused_and_not_made(name, folder):
    result = run(name, "--data", "typo")
    assert (result.exit_code, "no everstate data in typo" in result.stderr) == (1, True), ADVICE
    assert list(folder.iterdir()) == [], ADVICE


@pytest.mark.parametrize("name", COMMANDS)
def test_an_empty_option_names_no_store(name, folder):
    for option in {"--data", "--stack"} & {opt for parameter in COMMANDS[name].params for opt in parameter.opts}:
        result = run(name, option, "")
        assert (result.exit_code, "it is empty" in result.stderr) == (2, True), f"Take {option} from `options`."
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in RUNS_DURING_A_RESTORE])
def test_a_half_restored_store_is_refused(app, name):
    app.table.transact([Put(Row(*keys.RESTORING, tag="digest"))])
    result = run(name, "--data", str(app.folder.path))
    assert (result.exit_code, "interrupted" in result.output) == (1, True), ADVICE
    assert {row.key for row in app.table.scan()} == {keys.FORMAT, keys.RESTORING}, ADVICE
