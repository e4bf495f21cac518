"""Every key of storage format 1. A key starts with its tenant, or with `#` if it belongs to the deployment."""

import hashlib
import zlib
from functools import lru_cache

from everstate.table import Key

GROUP_SHARDS = 4
FORMAT: Key = ("#format", "format")
RESTORING: Key = ("#restore", "restore")
BRIDGE = "bridge"  # the kind of every row that a bridge writes. None outlives a connection or a request
BRIDGE_SLOTS = f"#{BRIDGE}#slots"

_LONGEST_PART = 300  # bytes: three such parts fit a sort key


def part(text: str) -> str:
    """Caller-chosen text as one part of a key: it cannot hold the separator, and its length is bounded."""
    escaped = text.replace("%", "%25").replace("#", "%23")
    return escaped if len(escaped.encode()) <= _LONGEST_PART else "%%" + digest(text)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def shard(record_id: str, shards: int) -> int:
    return zlib.crc32(record_id.encode()) % shards


@lru_cache(maxsize=16)  # the records of a commit share their time
def time(at: int) -> str:
    return f"{min(max(at, 0), 10**17 - 1):017d}"


@lru_cache(maxsize=16)
def number(value: int) -> str:
    return f"{value:010d}"


@lru_cache(maxsize=1024)
def partition(tenant: str, kind: str, *names: str) -> str:
    return "#".join((part(tenant), kind, *map(part, names)))


def sharded(prefix: str, record_id: str, shards: int = GROUP_SHARDS) -> str:
    return f"{prefix}#{shard(record_id, shards)}"


def all_shards(prefix: str, shards: int = GROUP_SHARDS) -> list[str]:
    return [f"{prefix}#{index}" for index in range(shards)]


def record(tenant: str, record_id: str) -> str:
    return f"{partition(tenant, 'record')}#{part(record_id)}"


def version(tenant: str, record_id: str, version_number: int) -> Key:
    return record(tenant, record_id), number(version_number)


def is_version(key: Key) -> bool:
    return kind(key) == "record"


def group(tenant: str, name: str) -> str:
    return partition(tenant, "group", name)


def transaction(tenant: str, transaction_id: str) -> Key:
    return partition(tenant, "transaction", transaction_id), "fate"


def manifest(tenant: str, transaction_id: str, index: int) -> Key:
    return partition(tenant, "transaction", transaction_id), f"manifest#{number(index)}"


def receipt(tenant: str, actor: str, idempotency_key: str) -> Key:
    return partition(tenant, "receipt", actor, digest(idempotency_key)), "receipt"


def claim(tenant: str, claimed: str) -> Key:
    return f"{partition(tenant, 'claim')}#{part(claimed)}", "claim"


def chores(chore_kind: str) -> str:
    return f"#chores#{chore_kind}"


def workers(tenant: str) -> str:
    return f"#{BRIDGE}#workers#{part(tenant)}"


def bridge_calls(bridge: str) -> str:
    return f"#{BRIDGE}#calls#{bridge}"


def api_key(key_id: str) -> Key:
    """Says whose key it is, since a caller presents a key before we know their tenant."""
    return f"#key#{part(key_id)}", "tenant"


def session(token: str) -> Key:
    return f"#session#{digest(token)}", "session"


def users(tenant: str) -> str:
    """Local accounts, each under its id."""
    return partition(tenant, "user")


def address(email: str) -> Key:
    """Says whose local account has the address, since people give it before we know their tenant."""
    return address_by_digest(address_digest(email))


def address_digest(email: str) -> str:
    return digest(email.lower())[:32]


def address_by_digest(text: str) -> Key:
    return f"#address#{part(text)}", "user"


def failed_sign_ins(email: str) -> Key:
    return address(email)[0], "failures"


def audit(tenant: str) -> str:
    return partition(tenant, "audit")


def audit_by_actor(tenant: str, actor: str) -> str:
    return partition(tenant, "actor", actor)


def audit_by_parent(tenant: str, parent: str) -> str:
    return partition(tenant, "related", parent)


def changes(tenant: str) -> str:
    return partition(tenant, "changes")


def stats(tenant: str) -> str:
    return partition(tenant, "stats")


def activity(tenant: str) -> str:
    return partition(tenant, "activity")


def kind(key: Key) -> str:
    """The second part of the partition key: `record`, `live`, `count`, `audit` and so on."""
    return key[0].partition("#")[2].partition("#")[0]
