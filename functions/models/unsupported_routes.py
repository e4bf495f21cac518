"""Parts of the original API that everstate lacks. They say so, where a 404 would look like a wrong URL."""

from everstate.problem import Cause, Problem
from everstate.web import Request, Routes

from .wire import MODEL

routes = Routes()


def _refuse(method: str, path: str, feature: str) -> None:
    @routes.add(method, path, hidden=True)
    def refuse(request: Request) -> None:
        """Not supported."""
        raise Problem(Cause.UNSUPPORTED, f"everstate does not support {feature}.")


_refuse("POST", f"/api/entity/stats/{MODEL}/query", "grouped statistics")
