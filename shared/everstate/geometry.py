"""ODK's geometry text, to GeoJSON and back, with every digit kept.

The text is points joined by `;`, each `latitude longitude [altitude [accuracy]]`. GeoJSON puts the longitude first.
"""

import re
from decimal import Decimal, InvalidOperation
from typing import Literal

from typing_extensions import TypedDict

from everstate.jsontext import Json, Number

PROPERTY = "geometry"  # where ODK's clients look for an entity's place

_UNSIGNED = r"\d+(?:\.\d+)?"
_POINT = re.compile(rf"\s*(-?{_UNSIGNED})\s+(-?{_UNSIGNED})(?:\s+(-?{_UNSIGNED})(?:\s+{_UNSIGNED})?)?\s*", re.ASCII)
_FEWEST_POINTS = {"Point": 1, "LineString": 2, "Polygon": 4}
_LARGEST_EXPONENT = 400  # beyond any double, and it bounds the text that `1e-999999` would be spelt out in


class Geometry(TypedDict):
    type: Literal["Point", "LineString", "Polygon"]
    coordinates: list[Json]


def to_geojson(text: str) -> Geometry | None:
    """None if the text is no geometry. GeoJSON has no place for the accuracy."""
    positions = []
    for point in text.split(";"):
        if not (match := _POINT.fullmatch(point)):
            return None
        latitude, longitude, *altitude = (Decimal(number) for number in match.groups() if number)
        if not _on_earth(latitude, longitude):
            return None
        positions.append([longitude, latitude, *altitude])
    written = [[Number(f"{number:f}") for number in position] for position in positions]
    if len(positions) == 1:
        return {"type": "Point", "coordinates": written[0]}
    if len(positions) >= _FEWEST_POINTS["Polygon"] and positions[0] == positions[-1]:
        return {"type": "Polygon", "coordinates": [written]}
    return {"type": "LineString", "coordinates": written}


def from_geojson(geometry: Json) -> str:
    """Takes a Multi… of one part too, as GIS programs write them. A `ValueError` tells the user what is wrong."""
    kind, coordinates = (geometry.get("type"), geometry.get("coordinates")) if isinstance(geometry, dict) else ("", [])
    if not isinstance(kind, str) or (shape := kind.removeprefix("Multi")) not in _FEWEST_POINTS:
        raise ValueError("a geometry must be a Point, a LineString or a Polygon")
    if shape != kind:
        coordinates = _only(coordinates, f"a {kind} must have exactly one part")
    if shape == "Polygon":
        coordinates = _only(coordinates, "a Polygon must have one ring, and no holes")
    positions = [coordinates] if shape == "Point" else coordinates
    if not isinstance(positions, list) or len(positions) < _FEWEST_POINTS[shape]:
        raise ValueError(f"a {shape} needs at least {_FEWEST_POINTS[shape]} positions")
    points = list(map(_point, positions))
    if shape == "Polygon" and points[0] != points[-1]:
        raise ValueError("a Polygon must end where it began")
    return ";".join(" ".join(f"{number:f}" for number in point) for point in points)


def _only(parts: Json, complaint: str) -> Json:
    if not isinstance(parts, list) or len(parts) != 1:
        raise ValueError(complaint)
    return parts[0]


def _point(position: Json) -> list[Decimal]:
    if not isinstance(position, list) or len(position) not in (2, 3):
        raise ValueError("a position must be a longitude, a latitude and perhaps an altitude")
    longitude, latitude, *altitude = map(_decimal, position)
    if not _on_earth(latitude, longitude):
        raise ValueError("a position must be in degrees (WGS 84): longitude within ±180, then latitude within ±90")
    return [latitude, longitude, *altitude]


def _decimal(value: Json) -> Decimal:
    try:
        number = Decimal(repr(value)) if isinstance(value, int | float | Number) else None
    except InvalidOperation:
        number = None
    if number is None or not number.is_finite() or abs(number.adjusted()) > _LARGEST_EXPONENT:
        raise ValueError("a coordinate must be a number")
    return number


def _on_earth(latitude: Decimal, longitude: Decimal) -> bool:
    return -90 <= latitude <= 90 and -180 <= longitude <= 180
