"""Datasets: ODK Central's entities, with as much of Central around them as pyodk, Excel and Power BI need."""

from functools import partial

from everstate.web import Api, Later

from . import dataset_routes, entity_routes, project_routes, user_routes
from .dialect import CENTRAL

later = partial(Later, __name__.rpartition(".")[0])

handler = Api(
    CENTRAL,
    user_routes.routes,
    project_routes.routes,
    later("odata_routes", ".svc"),  # before the datasets, or `wells.svc` would be taken for a name
    dataset_routes.routes,
    later("csv_routes", ".csv"),
    later("geojson_routes", "geojson"),
    later("spreadsheet_routes", "/import", "/export"),
    entity_routes.routes,
    later("past_routes", "/versions", "/diffs", "/audits"),
)
