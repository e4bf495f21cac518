"""Records with named fields, as GeoJSON and JSON Lines have them. A record's number stands for a row's."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

from everstate import geometry, jsontext
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.spreadsheets import grid
from everstate.spreadsheets.columns import as_text
from everstate.spreadsheets.faults import Fault, quoted, refusal, unreadable
from everstate.spreadsheets.grid import Grid, Row, Unusable
from everstate.spreadsheets.sheet import ID

_WGS_84 = re.compile(r"CRS:?84|4326|4979", re.IGNORECASE)
_ODK_NUMBERS = 4  # latitude, longitude, altitude, accuracy


def read(text: str) -> Grid:
    return table(map(_record, _values(text if "\n" in text else text.replace("\r", "\n"))))


def table(records: Iterable[Mapping[str, Json]]) -> Grid:
    """The header is row 0, and has each field in the order of its first appearance."""
    columns: dict[str, int] = {}

    def row(record: Mapping[str, Json]) -> list[str]:
        for name in record:
            columns.setdefault(name, len(columns))
        return [as_text(record.get(name)) for name in columns]

    rows = grid.filled_rows(map(row, records))
    return Grid([Row(0, list(columns) or [ID]), *rows])


def place_of(shape: Json) -> str:
    """A GeoJSON geometry as ODK Collect writes one, with an altitude and an accuracy."""
    points = geometry.from_geojson(shape).split(";")
    return ";".join(point + " 0" * (_ODK_NUMBERS - len(point.split())) for point in points)


def _values(text: str) -> Iterator[Json]:
    first, _, rest = text.strip().partition("\n")
    if first.rstrip().endswith("}") and rest.lstrip().startswith("{") and _is_whole(first):
        for number, line in enumerate(filter(str.strip, text.split("\n")), 1):
            yield _parsed(line, number)
        return
    match _parsed(text, None):
        case {"type": str(), "features": list(features)} as collection if ID not in collection:
            if (system := collection.get("crs")) and not _WGS_84.search(jsontext.dumps(system)):
                raise unreadable("The coordinates are not in degrees of WGS 84. Save the layer in EPSG:4326.")
            yield from features
        case {"type": "FeatureCollection" | "Topology"}:
            raise unreadable("The file has no list of GeoJSON features. Save it as GeoJSON.")
        case list(values):
            yield from values
        case value:
            yield value


def _is_whole(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _parsed(text: str, number: int | None) -> Json:
    try:
        return jsontext.parse(text)
    except Problem as problem:
        raise refusal([Fault(number, None, problem.message)]) from None


def _record(value: Json) -> Mapping[str, Json]:
    match value:
        case {"type": "Feature", "geometry": dict() | None} | {"type": str(), "properties": dict()} if ID not in value:
            return _feature(value)
        case dict():
            return value
    raise unreadable(f"Expected a feature or another object, and found {quoted(jsontext.dumps(value))}.")


def _feature(feature: dict[str, Json]) -> dict[str, Json]:
    fields = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    if feature.get("id") is not None and not {ID, "id"} & set(map(str.lower, fields)):
        fields["id"] = feature["id"]
    if (shape := feature.get("geometry")) is None:
        return fields
    try:
        place = place_of(shape)
    except ValueError as error:
        place = Unusable(f"{error}.")
    # Our export repeats the text if GeoJSON cannot carry all of it. That holds until someone moves the feature.
    written = as_text(fields.get(geometry.PROPERTY))
    if not ((same := geometry.to_geojson(written)) and place_of(same) == place):
        fields[geometry.PROPERTY] = place
    return fields
