"""Datasets: ODK Central's entities, with as much of Central around them as pyodk, Excel and Power BI need."""

from everstate.web import Api

from . import (
    csv_routes,
    dataset_routes,
    entity_routes,
    geojson_routes,
    odata_routes,
    past_routes,
    project_routes,
    spreadsheet_routes,
    user_routes,
)
from .dialect import CENTRAL

handler = Api(
    CENTRAL,
    user_routes.routes,
    project_routes.routes,
    odata_routes.routes,  # before the datasets, or `wells.svc` would be taken for a name
    dataset_routes.routes,
    csv_routes.routes,
    geojson_routes.routes,
    spreadsheet_routes.routes,
    entity_routes.routes,
    past_routes.routes,
)
