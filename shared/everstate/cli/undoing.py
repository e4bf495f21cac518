"""`undo` and `rewind`. Each asks the server what it would do, shows that, and asks before it does."""

import uuid
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from http import HTTPStatus
from itertools import islice
from typing import Any
from urllib.parse import quote

import click

from everstate.cli import naming, tables
from everstate.cli.naming import MOMENT
from everstate.cli.remote import Failure, Remote, connected, patiently
from everstate.cli.tables import cell, say, tally
from everstate.jsontext import Json
from everstate.store import ids

_CONFLICTS_SHOWN = 20
_ADVICE = "Nothing was written, because of the conflicts. Give --on-conflict skip or --on-conflict overwrite."
_IMPORT_NOTE = "import of "  # how `everstate import` begins the note that all its batches share
_LONGEST_GAP = 1000  # of other writers' commits, between two batches of an import
_DELETED_AT_ONCE = 1000  # by the models API, in each commit but the last of a delete-all
_DELETE_ALL_PAUSE = timedelta(seconds=30)


def _choices(command: Callable[..., None]) -> Callable[..., None]:
    for option in [
        tables.as_json,
        click.option("--note", metavar="TEXT", help="Why, for the log."),
        click.option(
            "--on-conflict",
            type=click.Choice(["refuse", "skip", "overwrite"]),
            default="refuse",
            show_default=True,
            help="What to do about later edits, and about content that today's rules refuse.",
        ),
        click.option("--dry-run", is_flag=True, help="Show what it would do, and stop."),
        click.option("-y", "--yes", is_flag=True, help="Do not ask first."),
    ]:
        command = option(command)
    return command


@click.command("undo")
@click.argument("collection")
@click.argument("commit", required=False)
@_choices
@connected
def undo_command(remote: Remote, collection: str, commit: str | None, **choices: Any) -> None:
    """Take a commit back, by default the newest. Later edits to other fields stay.

    FIRST..LAST takes back, as one, every commit in that span that has the actor and the note of FIRST. Without LAST,
    the span runs up to now.
    """
    first, dots, last = (commit or "").strip().lower().partition("..")
    if commit is not None and not all(map(ids.UUID.fullmatch, [first, last or first])):
        raise click.BadParameter("expected an id from `everstate log`, or FIRST..LAST", param_hint="COMMIT")
    found = naming.find_collection(remote, collection)
    if commit is None:
        action = _last_action(naming.commits(remote, found))
        first, last, newest = action[-1]["transaction_id"], action[0]["transaction_id"], action[0]
        dots, count = ".." * (first != last), f"{len(action)} commits" if first != last else "commit"
        note = f": {cell(newest['note'])}" if newest["note"] else ""
        say(f"The last {count}, by {cell(newest['actor'])} at {tables.local_time(newest['at'])}{note}")
    body = {"through": last or "now"} if dots else {}
    _reverse(remote, found, f"commits/{first}/undo", body, **choices)


@click.command("rewind")
@click.argument("collection")
@click.argument("when", type=MOMENT, required=False)
@click.option("--at", "--to", "at", type=MOMENT, help="The same as WHEN.")
@_choices
@connected
def rewind_command(remote: Remote, collection: str, when: str | None, at: str | None, **choices: Any) -> None:
    """Make a collection what it was at a moment: 2026-12-01, '2h ago', or just after a commit."""
    if bool(when) == bool(at):
        raise click.UsageError("Give one moment in the past, such as '2h ago'.")
    moment = when or at or ""
    found = naming.find_collection(remote, collection)
    say(f"Going back to {moment if ids.UUID.fullmatch(moment) else tables.local_time(moment)}.")
    _reverse(remote, found, "rewind", {"at": moment}, **choices)


def _last_action(commits: Iterator[Json]) -> list[Json]:
    """The newest commit, and those before it if they are batches of the same import or delete-all."""
    action = [newest := next(commits)]
    if (newest["note"] or "").startswith(_IMPORT_NOTE):
        while batch := next((each for each in islice(commits, _LONGEST_GAP) if _alike(each, newest)), None):
            action.append(batch)
    elif not newest["created"] + newest["updated"]:
        for each in commits:
            pause = datetime.fromisoformat(action[-1]["at"]) - datetime.fromisoformat(each["at"])
            counts = each["created"], each["updated"], each["deleted"]
            if not _alike(each, newest) or counts != (0, 0, _DELETED_AT_ONCE) or pause > _DELETE_ALL_PAUSE:
                break
            action.append(each)
    return action


def _alike(one: Json, other: Json) -> bool:
    return (one["actor"], one["note"]) == (other["actor"], other["note"])


def _reverse(
    remote: Remote,
    collection: Json,
    route: str,
    body: dict[str, Json],
    *,
    yes: bool,
    dry_run: bool,
    on_conflict: str,
    note: str | None,
    as_json: bool,
) -> None:
    path, body = f"{collection['path']}/{route}", body | {"on_conflict": on_conflict}

    def preview() -> Json:
        answer = patiently(lambda _: remote.post(path, body | {"dry_run": True}))
        summary = f"In {cell(collection['label'])}, that would be {tally(answer)}."
        _show(answer, summary, as_json=as_json, final=dry_run or answer["refused"] or not _changes(answer))
        if answer["refused"]:
            raise Failure(_ADVICE)
        return answer

    if dry_run or not yes:
        say("Working out the changes.")
        if not _changes(preview()) or dry_run:
            return
        click.confirm("Go ahead?", abort=True, err=True)
    say("Writing.")
    headers = {"Idempotency-Key": str(uuid.uuid4()), "X-Action-Notes": quote(note or "", errors="replace")}
    try:
        answer = patiently(lambda _: remote.post(path, body, headers))
    except Failure as failure:
        if failure.status == HTTPStatus.CONFLICT:
            preview()
        raise
    _show(answer, tally(answer), as_json=as_json, final=True)
    if answer["transaction_id"]:
        say(f"To take this back: everstate undo {naming.for_shell(collection)} {answer['transaction_id']}")


def _changes(answer: Json) -> bool:
    return any(answer[change] for change in ("created", "updated", "deleted"))


def _show(answer: Json, summary: str, *, as_json: bool, final: bool) -> None:
    """With --json, only the final answer goes to the standard output."""
    if as_json:
        return tables.print_json(answer) if final else say(f"{summary} {answer['total_conflicts']:,} conflicts.")
    if shown := answer["conflicts"][:_CONFLICTS_SHOWN]:
        rows = [[each["entity_id"], each["path"].removeprefix("/"), each["reason"]] for each in shown]
        tables.print_table(["entity", "field", "conflict"], rows, widest=120)
        if answer["total_conflicts"] > len(shown):
            click.echo(f"And {answer['total_conflicts'] - len(shown):,} more conflicts.")
    return click.echo(summary)
