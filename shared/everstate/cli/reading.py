"""`collections`, `query`, `log` and `diff`."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import click

from everstate import jsontext, limits
from everstate.cli import naming, tables
from everstate.cli.naming import MOMENT
from everstate.cli.remote import Remote, connected
from everstate.cli.tables import print_json, print_table, say
from everstate.jsontext import Json
from everstate.query import names
from everstate.spreadsheets.columns import leaves
from everstate.store import ids

_FIGURES = ("sum", "avg", "min", "max")
_MOST_COLUMNS = 8


def _limit(default: int) -> Callable[[Callable[..., None]], Callable[..., None]]:
    about = "How many to show. 0 shows all."
    return click.option("-n", "--limit", type=click.IntRange(0), default=default, show_default=True, help=about)


@click.command("collections")
@tables.as_json
@connected
def collections_command(remote: Remote, as_json: bool) -> None:
    """List the models, datasets and other collections that you may read."""
    found = naming.collections(remote)
    if as_json:
        return print_json({"data": found})
    return print_table(["collection", "family", "entities"], [[c["label"], c["family"], c["total"]] for c in found])


@click.command("query")
@click.argument("collection")
@click.option("--filter", metavar="CONDITION", help="In OData's syntax: \"region eq 'N' and total gt 10\".")
@click.option("--search", metavar="WORDS", help="Words that an entity must hold. word* matches the start of one.")
@click.option("--order", metavar="FIELDS", help="Such as 'total desc'.")
@click.option("--at", type=MOMENT, help="As it was then: 2026-12-01, '2h ago', or a commit.")
@click.option("--fields", metavar="FIELDS", help="The table's columns, comma-separated.")
@click.option("--by", metavar="FIELDS", help="Count the entities by these fields, instead of listing them.")
@click.option("--sum", metavar="FIELDS", help="Add these fields up.")
@click.option("--avg", metavar="FIELDS", help="Average these fields.")
@click.option("--min", metavar="FIELDS", help="Find the least of these fields.")
@click.option("--max", metavar="FIELDS", help="Find the greatest of these fields.")
@_limit(50)
@tables.as_json
@connected
def query_command(remote: Remote, collection: str, fields: str | None, limit: int, as_json: bool, **asked: Any) -> None:
    """Find or summarize a collection's entities, now or as they were."""
    found = naming.find_collection(remote, collection)
    if any(asked[name] for name in ("by", *_FIGURES)):
        if asked["order"] or fields:
            raise click.UsageError("--order and --fields are for a list of entities, not for a summary.")
        answer = _gather(remote, f"{found['path']}/summary", asked, 0)
        return print_json(answer) if as_json else _print_summary(answer["data"])
    answer = _gather(remote, f"{found['path']}/entities", asked, limit)
    if as_json:
        print_json(answer)
    else:
        _print_entities(found, answer["data"], names.listed(fields or ""))
    return _say_if_cut(answer, answer["total"])


@click.command("log")
@click.argument("collection")
@_limit(20)
@tables.as_json
@connected
def log_command(remote: Remote, collection: str, limit: int, as_json: bool) -> None:
    """List a collection's commits, newest first."""
    answer = _gather(remote, f"{naming.find_collection(remote, collection)['path']}/commits", {}, limit)
    if as_json:
        print_json(answer)
    else:
        rest = ["actor", "created", "updated", "deleted", "note"]
        rows = [[c["transaction_id"], tables.local_time(c["at"]), *(c[name] for name in rest)] for c in answer["data"]]
        print_table(["commit", "time", *rest], rows)
    _say_if_cut(answer)


@click.command("diff")
@click.argument("collection")
@click.argument("moments", metavar="[COMMIT | FROM [TO]]", type=MOMENT, nargs=-1)
@click.option("--from", "since", type=MOMENT, help="2026-12-01, '2h ago', or a commit.")
@click.option("--to", "until", type=MOMENT, help="Likewise. Default: now.")
@_limit(50)
@tables.as_json
@connected
def diff_command(
    remote: Remote, collection: str, moments: tuple[str | None, ...], limit: int, as_json: bool, **ends: str | None
) -> None:
    """Show what a commit changed, by default the newest, or what differs between two moments."""
    if len(moments) + sum(map(bool, ends.values())) > 2 or (moments and ends["since"]):
        raise click.UsageError("Give at most two moments: FROM and TO.")
    since, until = (*moments, ends["until"])[:2] if moments else (ends["since"], ends["until"])
    if since is None and (until or moments):
        raise click.UsageError("Say from when, with a moment in the past.")
    found = naming.find_collection(remote, collection)
    if since is None or (len(moments) == 1 and until is None and ids.UUID.fullmatch(since)):
        commit = since or next(naming.commits(remote, found))["transaction_id"]
        answer = _gather(remote, f"{found['path']}/commits/{commit}", {}, limit)
    else:
        answer = _gather(remote, f"{found['path']}/diff", {"from": since, "to": until}, limit)
    if as_json:
        print_json(answer)
    else:
        if answer["data"]:
            print_table(["entity", "change", "field", "old", "new"], list(_change_rows(answer["data"])))
        click.echo(tables.tally(answer))
    _say_if_cut(answer, answer["created"] + answer["updated"] + answer["deleted"])


def _gather(remote: Remote, path: str, query: Mapping[str, str | None], limit: int) -> Json:
    """The API's pages as one, up to `limit` rows. `more` stands in place of the cursor."""
    data: list[Json] = []
    for page in naming.pages(remote, path, {**query, "limit": str(min(limit or limits.PAGE_SIZE, limits.PAGE_SIZE))}):
        data += page["data"]
        if 0 < limit <= len(data) or not page.get("next_cursor"):
            break
        say(f"Fetched {len(data):,}.")
    more = bool(page.pop("next_cursor", None)) or 0 < limit < len(data)
    return page | {"data": data[: limit or None], "more": more}


def _say_if_cut(answer: Json, total: int | None = None) -> None:
    if answer["more"]:
        say(f"These are the first {len(answer['data']):,}{f' of {total:,}' if total else ''}. --limit 0 shows all.")


def _print_entities(collection: Json, entities: list[Json], wanted: list[str]) -> None:
    """Fields are named as a filter names them."""
    rows = []
    for entity in entities:
        content = entity["content"]
        fields = {"label": content["label"], **content["data"]} if collection["family"] == "datasets" else content
        state = {"__system/state": entity["state"]} if collection["family"] == "models" else {}
        rows.append({"__id": entity["id"], **state, **dict(leaves(fields))})
    every = wanted or list(dict.fromkeys(name for row in rows for name in row)) or ["__id"]
    shown = wanted or every[:_MOST_COLUMNS]
    keys = ["/".join(names.steps_of(name)) for name in wanted] or shown
    print_table(shown, [[row.get(key) for key in keys] for row in rows])
    if len(shown) < len(every):
        say(f"{len(every) - len(shown)} more fields. Choose with --fields, or see all with --json.")


def _print_summary(groups: list[Json]) -> None:
    rows = [
        [
            *group["key"].items(),
            ("count", group["count"]),
            *((f"{figure}({name})", value) for figure in _FIGURES for name, value in group.get(figure, {}).items()),
        ]
        for group in groups
    ]
    print_table([name for name, _ in rows[0]] if rows else ["count"], [[value for _, value in row] for row in rows])


def _change_rows(changes: list[Json]) -> Iterator[list[Json]]:
    for change in changes:
        state = [{"path": "__system/state", **change["state"]}] if "state" in change else []
        head = [change["entity_id"], change["change"]]
        for field in [*change["fields"], *state] or [{"path": "", "old": None, "new": None}]:
            yield [*head, field["path"].removeprefix("/"), _side(field, "old"), _side(field, "new")]
            head = ["", ""]


def _side(field: Json, side: str) -> str:
    """As JSON, so that the text "1", the number 1, null and nothing all look different."""
    return "" if field[side] is None and field.get("null") != side else jsontext.dumps(field[side])
