"""Collections and moments, as people type them."""

import re
import shlex
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from difflib import get_close_matches

import click

from everstate.cli.remote import Failure, Remote
from everstate.jsontext import Json
from everstate.store import ids

COLLECTIONS = "/api/v1/collections"

_SHARED, _OWNED = ("datasets", "models"), ("assets", "entities", "items")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SPAN = r"(\d{1,9}(?:\.\d+)?|an?\b) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:rs?|ours?)?|d(?:ays?)?|w(?:eeks?)?)"
_AGO = re.compile(rf"(?:{_SPAN} ?)+ ago", re.ASCII)
_DAYS_BACK = {"today": 0, "yesterday": 1}


def pages(remote: Remote, path: str, query: Mapping[str, str | None]) -> Iterator[Json]:
    """Every page of a list under `/api/v1`. A parameter that is None is left out."""
    sent = {name: value for name, value in query.items() if value is not None}
    while True:
        page = remote.get(path, sent)
        if not isinstance(page, dict) or "data" not in page:
            raise Failure("The server does not answer as everstate does. Check --url.")
        yield page
        if not page.get("next_cursor"):
            return
        sent["cursor"] = page["next_cursor"]


def collections(remote: Remote, family: str | None = None) -> list[Json]:
    """Each as the API lists it, and with its `path`."""
    listed = pages(remote, COLLECTIONS, {"family": family, "limit": "1000"})
    return [each | {"path": f"{COLLECTIONS}/{each['id']}"} for page in listed for each in page["data"]]


def find_collection(remote: Remote, name: str) -> Json:
    """By its name (`order`, `wells`, `items`), its label (`order.1`, `3/wells`) or its id."""
    families = [*_SHARED, *(family for family in _OWNED if family == name.partition("/")[0].lower())]
    known = [each for family in families for each in collections(remote, family)]
    found = [each for each in known if name in _spellings(each)]
    found = found or [each for each in known if name.casefold() in map(str.casefold, _spellings(each))]
    # Everyone has `assets`. That is not meant by someone who has none, and a dataset of that name.
    found = [each for each in found if each["total"] or "owner" not in each] or found
    if len(found) > 1:
        labels = ", ".join(f"{each['label']}/me" if "owner" in each else each["label"] for each in found)
        raise Failure(f"Several collections are called {name!r}. Say which: {labels}.")
    return found[0] if found else _by_id(remote, name)


def for_shell(collection: Json) -> str:
    """Its name in a command that can be pasted."""
    label: str = collection["label"] + ("/me" if collection["label"] in _OWNED else "")
    return shlex.quote(label) if label.isprintable() and not label.startswith("-") else str(collection["id"])


def commits(remote: Remote, collection: Json) -> Iterator[Json]:
    """Newest first, lazily. There is at least one."""
    for number, page in enumerate(pages(remote, f"{collection['path']}/commits", {})):
        if not number and not page["data"]:
            raise Failure("That collection has no commits.")
        yield from page["data"]


def _spellings(collection: Json) -> list[str]:
    name, label = collection["name"], collection["label"]
    if "owner" in collection:
        return [label, f"{name}/{collection['owner']}", *([f"{name}/me"] if label == name else [])]
    return [name, label, *([f"{name}/{collection['model_version']}"] if "model_version" in collection else [])]


def _by_id(remote: Remote, name: str) -> Json:
    every = collections(remote)
    for each in every:
        if each["id"] == name:
            return each
    close = get_close_matches(name, list(dict.fromkeys(each["name"] for each in every)), n=1)
    advice = f"Did you mean {close[0]!r}?" if close else "`everstate collections` lists them."
    raise Failure(f"There is no collection {name!r} that you may read. {advice}")


class _Moment(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Gives what the API takes: an RFC 3339 time or a transaction id. `now` gives None, and is left to the server."""

    name = "when"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str | None:
        text = " ".join(value.lower().split())
        if text == "now":
            return None
        if ids.UUID.fullmatch(text):
            return text
        try:
            return _time(text).astimezone().isoformat()
        except (ValueError, OverflowError, OSError):
            forms = "2026-12-01, '2026-12-01 14:30', 2026-12-01T14:30:00Z, '2h ago', yesterday, or a commit's id"
            self.fail(f"{value!r} is not a time. Write {forms}.", param, ctx)


def _time(text: str) -> datetime:
    """Without an offset it is this machine's local time, and a day means its start."""
    now = datetime.now().astimezone()
    if _AGO.fullmatch(text):
        spans = re.findall(_SPAN, text)
        return now - timedelta(seconds=sum((1 if n[0] == "a" else float(n)) * _SECONDS[unit[0]] for n, unit in spans))
    day, _, hour = text.partition(" ")
    if day in _DAYS_BACK:
        return datetime.combine(now.date() - timedelta(_DAYS_BACK[day]), time.fromisoformat(hour.upper() or "00:00"))
    return datetime.fromisoformat(text.upper().replace(" UTC", "Z"))


MOMENT = _Moment()
