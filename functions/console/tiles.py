"""Where the map's tiles come from. Unless the deployer names a source, there are none."""

import os
import re

from typing_extensions import TypedDict

# The origin goes into the content policy, so it may hold nothing but a host and a port.
_ADDRESS = re.compile(r"(https?://[A-Za-z0-9.-]+(?::[0-9]+)?)/\S*")


class Source(TypedDict):
    tiles: str | None
    attribution: str | None


def source() -> Source:
    if not (address := _address()):
        return {"tiles": None, "attribution": None}
    return {"tiles": address[0], "attribution": os.environ.get("EVERSTATE_MAP_ATTRIBUTION") or None}


def origins() -> list[str]:
    return [address[1]] if (address := _address()) else []


def _address() -> re.Match[str] | None:
    return _ADDRESS.fullmatch(os.environ.get("EVERSTATE_MAP_TILES", ""))
