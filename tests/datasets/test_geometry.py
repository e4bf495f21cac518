import pytest

from everstate import geometry, jsontext

RING = "1 2;3 4;5 6;1 2"


@pytest.mark.parametrize(
    ("text", "kind", "coordinates"),
    [
        ("12.650 -8.0", "Point", "[-8.0,12.650]"),
        (" -90  180 350.5 4.2 ", "Point", "[180,-90,350.5]"),
        ("05.1 007 -0.0000001", "Point", "[7,5.1,-0.0000001]"),
        ("1 2; 3 4", "LineString", "[[2,1],[4,3]]"),
        ("1 2;3 4;1 2", "LineString", "[[2,1],[4,3],[2,1]]"),
        ("1 2;3 4;5 6;7 8", "LineString", "[[2,1],[4,3],[6,5],[8,7]]"),
        ("1 2 0 5;3 4 0 5;5 6 0 5;1.0 2 0 9", "Polygon", "[[[2,1,0],[4,3,0],[6,5,0],[2,1.0,0]]]"),
    ],
)
def test_text_becomes_geojson_with_its_digits(text, kind, coordinates):
    assert jsontext.dumps(geometry.to_geojson(text)) == f'{{"type":"{kind}","coordinates":{coordinates}}}'


@pytest.mark.parametrize(
    "text", ["", "north", "12", "90.1 0", "0 -180.1", "1,2", "1 2;", "1 2;x", "1 2 3 4 5", "1 2 3 -4", "1e1 2", "१ २"]
)
def test_other_text_is_no_geometry(text):
    assert geometry.to_geojson(text) is None


@pytest.mark.parametrize("text", ["12.650 -8.0", "1 2 -3.50", "1 2;3 4", RING])
def test_text_survives_the_round_trip(text):
    assert geometry.from_geojson(jsontext.loads(jsontext.dumps(geometry.to_geojson(text)))) == text


@pytest.mark.parametrize(
    ("kind", "coordinates", "text"),
    [("Point", "[1e-7, 2E1]", "20 0.0000001"), ("MultiPolygon", "[[[[2,1],[4,3],[6,5],[2,1]]]]", RING)],
)
def test_exponents_and_a_single_part_are_read(kind, coordinates, text):
    assert geometry.from_geojson({"type": kind, "coordinates": jsontext.loads(coordinates)}) == text


@pytest.mark.parametrize(
    ("kind", "coordinates", "complaint"),
    [
        ("GeometryCollection", "null", "must be a Point"),
        (["Point"], "[1,2]", "must be a Point"),
        ("MultiPoint", "[[1,2],[3,4]]", "one part"),
        ("Polygon", "[[],[]]", "no holes"),
        ("Polygon", "[[[2,1],[4,3],[6,5],[8,7]]]", "end where it began"),
        ("LineString", "[[1,2]]", "at least 2"),
        ("Point", "null", "a longitude, a latitude"),
        ("Point", "[500000,4649776]", "degrees"),
        ("Point", '["1",2]', "a number"),
        ("Point", "[true,2]", "a number"),
        ("Point", "[1e-999999999,2]", "a number"),
        ("Point", "[1e99999999999999999999,2]", "a number"),
    ],
)
def test_what_the_text_cannot_hold_is_refused_with_the_reason(kind, coordinates, complaint):
    with pytest.raises(ValueError, match=complaint):
        geometry.from_geojson({"type": kind, "coordinates": jsontext.loads(coordinates)})
