import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import click

from everstate.cli import options
from everstate.local.stack import LocalStack
from everstate.operations.backup import backup
from everstate.operations.finding import Finding
from everstate.operations.rebuild import rebuild
from everstate.operations.restore import restore
from everstate.operations.verify import Verdict, await_marks, verify
from everstate.problem import Problem
from everstate.runtime import Runtime
from everstate.table import Key

T = TypeVar("T")

_STACK_PATIENCE_SECONDS = 60
_SERVER_PATIENCE_SECONDS = 1
_PROGRESS_SECONDS = 2
_SHOWN_PER_TOPIC = 20


@click.command("verify")
@options.existing_store
def verify_command(runtime: Runtime) -> None:
    """Check listings, counts, blobs, statistics and audit against the versions.

    Exits 1, naming what differs, if anything does. It is safe while the store is in use.
    """
    verdict = verify(runtime.store, partial(_catch_up, runtime), _progress)
    _conclude(verdict, "`everstate rebuild` repairs all but versions and blobs.")


@click.command("rebuild")
@options.existing_store
def rebuild_command(runtime: Runtime) -> None:
    """Repair everything that is derived from the versions.

    It is safe while the store is in use, and followers' cursors stay valid.
    """
    repaired, left = rebuild(runtime.store, _progress)
    click.echo(f"Repaired {_counted(repaired, 'difference')}.")
    _conclude(left, "Only a backup brings back a lost version or blob.")


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@options.existing_store
def backup_command(runtime: Runtime, file: Path) -> None:
    """Write every tenant's history and blobs to one portable file."""
    if not file.parent.is_dir():
        raise click.ClickException(f"Cannot write {file}: its folder does not exist.")
    try:
        rows, blobs, differences = backup(runtime.store, file, _progress)
    except OSError as error:
        raise click.ClickException(f"Cannot write {file}: {error.strerror}.") from None
    click.echo(f"Backed up {_counted(rows, 'row')} and {_counted(blobs, 'blob')} to {file}.")
    _fail_on(differences, "The backup holds all the rest.")


@click.command("restore")
@click.argument("file", type=click.Path(path_type=Path))
@options.any_store
def restore_command(runtime: Runtime, file: Path) -> None:
    """Fill an empty store from a backup. If it is interrupted, run it again."""
    rows, blobs, differences = restore(runtime.store, file, _progress, runtime.leases)
    click.echo(f"Restored {_counted(rows, 'row')} and {_counted(blobs, 'blob')} from {file}.")
    _fail_on(differences, "The store had this damage when it was backed up. All the rest is restored.")


def _catch_up(runtime: Runtime, marks: Sequence[Key]) -> None:
    table, given = runtime.store.table, click.get_current_context().params
    click.echo(f"Waiting for the projector: {_counted(len(marks), 'version')}", err=True)
    if given["stack"]:
        await_marks(table, marks, _STACK_PATIENCE_SECONDS)
    elif awaited := list(await_marks(table, marks, _SERVER_PATIENCE_SECONDS)):
        # No server seems to be driving the stream. If one is, the worst that follows is a repeated event.
        stack = LocalStack(options.folder(given["data"]))
        with suppress(Problem):  # what a failing projector leaves undone is reported
            while awaited and stack.project():
                while awaited and table.get(awaited[-1]):
                    awaited.pop()


def _conclude(verdict: Verdict, advice: str) -> None:
    for finding in verdict.undecided[:_SHOWN_PER_TOPIC]:
        click.echo(f"Undecided, because it was being written to: {finding}")
    _fail_on(verdict.differences, advice)
    click.echo("No differences." if not verdict.undecided else "No other differences. Run it again at a quieter time.")


def _fail_on(differences: Sequence[Finding], advice: str) -> None:
    topics: Counter[str] = Counter()
    for finding in differences:
        topics[finding.topic] += 1
        if topics[finding.topic] <= _SHOWN_PER_TOPIC:
            click.echo(str(finding))
    for topic, count in topics.items():
        if count > _SHOWN_PER_TOPIC:
            click.echo(f"{topic}: and {count - _SHOWN_PER_TOPIC:,} more")
    if differences:
        raise click.ClickException(f"{_counted(len(differences), 'difference')}. {advice}")


def _progress(label: str, things: Iterable[T]) -> Iterator[T]:
    """Says nothing of a step that is over quickly."""
    due = time.monotonic() + _PROGRESS_SECONDS
    for count, thing in enumerate(things):
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_SECONDS
            click.echo(f"{label}: {count:,}", err=True)
        yield thing


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
