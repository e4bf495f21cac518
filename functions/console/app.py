"""The console, the API reference and the health check."""

from typing_extensions import TypedDict

from everstate.web import Api, Reply, Request, Routes
from everstate.web.v1 import V1

from . import files, tiles

routes = Routes()


class Health(TypedDict):
    status: str


@routes.get("/health", public=True)
def check_health(request: Request) -> Health:
    """Say that the deployment answers. It does not touch the table."""
    return {"status": "ok"}


@routes.get("/reset-password", public=True, hidden=True)  # where mailed links lead
@routes.get("/", public=True, hidden=True)
def show_console(request: Request) -> Reply:
    return files.serve(request, "index.html")


@routes.get("/docs", public=True, hidden=True)
def show_reference(request: Request) -> Reply:
    return files.serve(request, "docs.html")


@routes.get("/openapi.json", public=True, hidden=True)
def get_openapi(request: Request) -> Reply:
    """The copy that `everstate openapi` wrote, since building it here would mean importing every other function."""
    return files.serve(request, "openapi.json")


@routes.get("/console/map", public=True, hidden=True)
def describe_map(request: Request) -> tiles.Source:
    return tiles.source()


@routes.get("/console/{name}", public=True, hidden=True)
@routes.get("/console/{folder}/{name}", public=True, hidden=True)
def get_file(request: Request, name: str, folder: str = "") -> Reply:
    return files.serve(request, f"{folder}/{name}" if folder else name)


handler = Api(V1, routes)
