"""Collections: any model, dataset or owner's records, at any time; their commits, diffs, undo and rewind.

The package's name is singular, because on Lambda `collections` would hide the standard library's module.
"""

from everstate.web import Api
from everstate.web.v1 import V1

from . import catalog_routes, change_routes, query_routes, rule_routes, undo_routes, version_routes

handler = Api(
    V1,
    catalog_routes.routes,
    query_routes.routes,
    change_routes.routes,
    undo_routes.routes,
    rule_routes.routes,
    version_routes.routes,
)
