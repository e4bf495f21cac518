"""The gRPC workers that are connected."""

from typing_extensions import TypedDict

from everstate.compute import roster
from everstate.web import Request, Routes

from .wire import timestamp

routes = Routes()


class ConnectedWorker(TypedDict):
    memberId: str
    tags: list[str]
    user: str
    keyId: str
    joinedAt: str
    bridge: str | None


class ConnectedWorkers(TypedDict):
    items: list[ConnectedWorker]


@routes.get("/api/workers")
def list_workers(request: Request) -> ConnectedWorkers:
    """List the tenant's connected gRPC workers, oldest first."""
    request.caller.require_admin()
    workers = roster.connected(request.store.table, request.caller.tenant)
    return {"items": [_shown(worker) for worker in sorted(workers, key=lambda worker: worker.joined_at)]}


def _shown(worker: roster.Worker) -> ConnectedWorker:
    return {
        "memberId": worker.id,
        "tags": list(worker.tags),
        "user": worker.user,
        "keyId": worker.key_id,
        "joinedAt": timestamp(worker.joined_at),
        "bridge": worker.bridge,
    }
