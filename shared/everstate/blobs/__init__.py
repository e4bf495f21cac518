"""Where bytes go that do not fit a row: S3, or a folder."""

from collections.abc import Iterator
from typing import Protocol

# The first part of a blob's name says how long it lives. The bucket's lifecycle rule removes the temporary ones.
VERSIONS = "versions"
INDEXES = "indexes"
TEMPORARY = "temporary"
TEMPORARY_DAYS = 2
LINK_SECONDS = 300


class Blobs(Protocol):
    def put(self, name: str, data: bytes) -> None: ...

    def get(self, name: str) -> bytes | None: ...

    def delete(self, name: str) -> None:
        """Succeeds if the blob is already gone."""

    def names(self, prefix: str) -> Iterator[str]:
        """For operators' commands and background work, never for a request."""

    def link(self, name: str, content_type: str, disposition: str | None = None) -> str:
        """A URL from which anyone may download the blob for the next `LINK_SECONDS`."""
