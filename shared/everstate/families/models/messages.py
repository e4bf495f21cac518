"""Messages: JSON values that a tenant keeps beside its entities. One is never changed, and deleting it erases it."""

import uuid
from collections.abc import Sequence
from functools import partial

from msgspec import Struct

from everstate.families.models.model import FAMILY_NAME
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import SHARED, Author, Collection, Commit, TenantStore, Version

_MESSAGES = Collection(FAMILY_NAME, "messages", kind="message", shards=SHARED, by_id=True)
_PREFIX = "message:"
_ERASED_AT_ONCE = 1000


class Message(Struct):
    header: Json
    meta_data: Json
    payload: Json


def create(store: TenantStore, author: Author, message: Message) -> tuple[str, str]:
    """The message's id, and its transaction's."""
    version = store.write_one(author, lambda commit: commit.create(_MESSAGES, f"{_PREFIX}{uuid.uuid4()}", message, ()))
    return version.id.removeprefix(_PREFIX), version.transaction_id


def get(store: TenantStore, message_id: str) -> Message:
    return Message(**store.versions.content(_live(store, message_id)))


def delete(store: TenantStore, author: Author, message_id: str) -> None:
    store.write_one(author, lambda commit: commit.erase(_live(store, message_id)))


def delete_many(store: TenantStore, author: Author, message_ids: Sequence[str]) -> None:
    """Passes over those that are gone, so a request that was cut short can be repeated."""
    record_ids = [_PREFIX + message_id for message_id in dict.fromkeys(message_ids)]
    for start in range(0, len(record_ids), _ERASED_AT_ONCE):
        step = author.step(str(start)) if start else author
        store.write(step, partial(_erase, store, record_ids[start : start + _ERASED_AT_ONCE]))


def _erase(store: TenantStore, record_ids: Sequence[str], commit: Commit) -> None:
    for version in store.versions.current_many(record_ids):
        if version and version.live:
            commit.erase(version)


def _live(store: TenantStore, message_id: str) -> Version:
    version = store.versions.current(_PREFIX + message_id)
    if version is None or not version.live:
        details = {"messageId": message_id}
        raise Problem(Cause.NOT_FOUND, f"There is no message {message_id}.", code="ENTITY_NOT_FOUND", details=details)
    return version
