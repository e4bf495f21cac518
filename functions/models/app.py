"""Models: entities with schemas, workflows, atomic batches, time travel and search, in Cyoda's dialect."""

from everstate.web import Api

from . import (
    audit_routes,
    delete_routes,
    grouping_routes,
    message_routes,
    model_routes,
    read_routes,
    search_routes,
    snapshot_routes,
    stats_routes,
    timer_routes,
    worker_routes,
    write_routes,
)
from .dialect import CYODA

handler = Api(
    CYODA,
    stats_routes.routes,
    read_routes.routes,
    write_routes.routes,
    delete_routes.routes,
    model_routes.routes,
    search_routes.routes,
    snapshot_routes.routes,
    audit_routes.routes,
    timer_routes.routes,
    message_routes.routes,
    worker_routes.routes,
    grouping_routes.routes,
)
