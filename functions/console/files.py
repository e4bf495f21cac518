"""The files under static/, and the policy that they run under."""

import os
from functools import cache
from pathlib import Path

from everstate.problem import Cause, Problem
from everstate.web import Reply, Request
from everstate.web.reply import unless_known

from . import tiles

_STATIC = Path(__file__).parent / "static"
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


def serve(request: Request, name: str) -> Reply:
    path = _paths().get(name)
    if path is None:
        raise Problem(Cause.NOT_FOUND, "There is no such file.")
    # Checked on every use, so that a browser never mixes the modules of two releases.
    headers = {"Cache-Control": "no-cache", "Content-Security-Policy": _policy(), "Referrer-Policy": "no-referrer"}
    return unless_known(Reply(path.read_bytes(), _MEDIA_TYPES[path.suffix], headers=headers), request)


@cache
def _paths() -> dict[str, Path]:
    """A caller's name is looked up here and never joined to a path."""
    return {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}


def _policy() -> str:
    directives = {
        "default-src": "'none'",
        "script-src": "'self'",
        "style-src": "'self'",
        "img-src": " ".join(["'self'", *tiles.origins()]),
        "connect-src": " ".join(["'self'", *_bucket_origins()]),
        "base-uri": "'none'",
        "form-action": "'none'",
        "frame-ancestors": "'none'",
        "require-trusted-types-for": "'script'",
        "trusted-types": "'none'",
    }
    return "; ".join(f"{name} {sources}" for name, sources in directives.items())


def _bucket_origins() -> list[str]:
    """A large answer arrives by a redirect to the stack's bucket."""
    bucket, region = os.environ.get("EVERSTATE_BUCKET"), os.environ.get("AWS_REGION")
    if not bucket or not region:
        return []
    domain = "amazonaws.com.cn" if region.startswith("cn-") else "amazonaws.com"
    return [f"https://{bucket}.s3.{region}.{domain}", f"https://{bucket}.s3.{domain}"]
