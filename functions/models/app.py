"""Models: entities with schemas, workflows, atomic batches, time travel and search, in Cyoda's dialect."""

from functools import partial

from everstate.web import Api, Later

from . import delete_routes, model_routes, read_routes, write_routes
from .dialect import CYODA

later = partial(Later, __name__.rpartition(".")[0])

handler = Api(
    CYODA,
    later("stats_routes", "/stats"),
    read_routes.routes,
    write_routes.routes,
    delete_routes.routes,
    model_routes.routes,
    later("search_routes", "/search/"),
    later("snapshot_routes", "/snapshot/"),
    later("audit_routes", "/audit/"),
    later("timer_routes", "/timers"),
    later("message_routes", "/message"),
    later("worker_routes", "/workers"),
    later("grouping_routes", "/query"),
)
