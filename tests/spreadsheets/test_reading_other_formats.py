"""xls, ods, GeoJSON, JSON Lines and Parquet."""

import json
import subprocess
import sys
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from everstate.problem import Problem
from everstate.spreadsheets import parquet
from everstate.spreadsheets.reading import Options, read
from tests.spreadsheets.files import old_workbook, open_document, table

OLD = old_workbook(
    [["label", "code", "visited", "town"], ["North", 58, date(2024, 2, 1), "Gao"], ["Süd", 1.5, True]],
    {(1, 1): "0000", (1, 2): "d/m/yy"},
    merged=[(1, 2, 3, 3)],
)


def row(value, shown, repeated=1):
    cells = "<table:table-cell><text:p>x</text:p></table:table-cell>"
    cells += f"<table:table-cell {value}>{shown}</table:table-cell>"
    return f'<table:table-row table:number-rows-repeated="{repeated}">{cells}</table:table-row>'


def number(value, kind="float"):
    return f'office:value-type="{kind}" office:value="{value}"'


def features(*shapes, **more):
    listed = [{"type": "Feature", "geometry": shape, "properties": {"label": "x"}} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": listed, **more})


def test_an_xls_reads_as_it_was_typed():
    assert table(OLD)[1:] == [["North", "0058", "2024-02-01", "Gao"], ["Süd", "1.5", "TRUE", "Gao"]]


@pytest.mark.parametrize(
    ("value", "shown", "text"),
    [
        (number(1234.56), "1.234,6", "1234.56"),
        (number(1200), "1 200 m", "1200"),
        (number(58), "0058", "0058"),
        (number(1058), "WP-1058", "WP-1058"),
        (number(0.155, "percentage"), "16 %", "15.5%"),
        ('office:value-type="date" office:date-value="2024-02-01T08:30:00"', "1.2.24", "2024-02-01T08:30:00"),
        ('office:value-type="time" office:time-value="PT24H00M00S"', "00:00", "24:00:00"),
        ('office:value-type="boolean" office:boolean-value="true"', "WAHR", "TRUE"),
        ("", 'a<text:s text:c="2"/><text:span>b</text:span></text:p><text:p>c', "a  b\nc"),
        ("", "a</text:p><office:annotation><text:p>comment</text:p></office:annotation><text:p>b", "a\nb"),
    ],
)
def test_a_cell_of_an_ods_reads_as_it_was_typed(value, shown, text):
    assert table(open_document(row(value, f"<text:p>{shown}</text:p>")))[1] == ["x", text]


def test_an_ods_repeats_its_rows_and_its_empty_ones_cost_nothing():
    empty = '<table:table-cell table:number-columns-repeated="16384"/>'
    rest = f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
    assert table(open_document(row("", "<text:p>a</text:p>", 2) + rest))[1:] == [["x", "a"]] * 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (open_document(row("", "<text:p>a</text:p>", 10**9)), "more than 1,048,576 rows"),
        (open_document(row('table:number-columns-repeated="999999999"', "<text:p>a</text:p>")), "20,000,000 cells"),
        (open_document(row("", '<text:p><text:s text:c="9999999999"/></text:p>')), "unpacks to"),
        (open_document(row('table:formula="of:=1/0"', "<text:p>#DIV/0!</text:p>")), "row 2, column B .*#DIV/0!"),
        (open_document(row('table:formula="of:=1+1"', "")), "row 2, column B .*no saved result"),
        (features({"type": "Point", "coordinates": [500000, 4649776]}), r"row 1, .*'geometry'.*degrees"),
        (features(None, {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}), "row 2, .*exactly one part"),
        (features(crs={"properties": {"name": "EPSG:3857"}}), "not in degrees"),
        ('{"type": "FeatureCollection", "features": [1]}', "Expected a feature"),
        ('{"label": "a"}\n{"label": }\n', "row 2: Invalid JSON"),
        ('[{"name": "label"}]', "no column called 'label' among 'name'"),
        (b"PAR1\x15 and no more", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_broken_or_explodes_is_refused(data, message):
    with pytest.raises(Problem, match=message):
        table(data)


def test_a_parquet_file_that_unpacks_to_too_much_is_refused():
    data = parquet.write({"label": "VARCHAR"}, [["x" * 1000]] * 1000)
    with pytest.raises(Problem, match="unpacks to"):
        read(data, Options(), most_bytes=100_000)


def test_a_features_geometry_comes_in_odks_form():
    ring = [[1, 2], [3, 2], [3, 4], [1, 2]]
    text = features({"type": "Point", "coordinates": [-8.5, 12, 350]}, {"type": "Polygon", "coordinates": [ring]}, None)
    assert [place for _, place in table(text)[1:]] == ["12 -8.5 350 0", "2 1 0 0;2 3 0 0;4 3 0 0;2 1 0 0", ""]


def test_a_feature_that_was_moved_wins_over_the_text_that_an_export_gave_it():
    def place(longitude):
        shape = {"type": "Point", "coordinates": [longitude, 12, 0]}
        feature = {"type": "Feature", "geometry": shape, "properties": {"label": "x", "geometry": "12 8 0 4.5"}}
        return table(json.dumps(feature))[1][1]

    assert (place(8), place(9)) == ("12 8 0 4.5", "12 9 0 0")


def test_json_values_keep_their_digits_and_records_may_differ_in_their_fields():
    lines = '{"label": "a", "n": 1.50}\n\n{"tags": [true], "label": "b", "n": null}\n'
    assert table(lines) == [["label", "n", "tags"], ["a", "1.50", ""], ["b", "", "[true]"]]


@pytest.mark.parametrize(
    "sample", [OLD, features({"type": "Point", "coordinates": [1, 2]}).encode()], ids=["xls", "json"]
)
@given(at=st.integers(0, 2200), noise=st.binary(min_size=1, max_size=3))
def test_a_damaged_file_is_read_or_refused(sample, at, noise):
    at %= len(sample)
    try:
        header, *rows = table(sample[:at] + noise + sample[at + len(noise) :])
    except Problem as problem:
        assert problem.details["faults"]
    else:
        assert all(len(row) == len(header) for row in rows)


def test_a_csv_loads_no_other_formats_library():
    script = "from everstate.spreadsheets import reading, writing; reading.read(b'label', reading.Options())"
    script += "; import sys; print({'xlrd', 'openpyxl', 'duckdb', 'defusedxml', 'charset_normalizer'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
