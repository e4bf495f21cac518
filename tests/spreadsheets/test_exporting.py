"""`everstate export` of any collection, at any time."""

import json
from decimal import Decimal

import duckdb
import pytest
from click.testing import CliRunner

from everstate import limits
from everstate.cli.main import everstate
from tests.spreadsheets.files import table


@pytest.fixture
def export(project):
    def run(collection, name, *flags):
        file, environment = project.folder / name, {"EVERSTATE_URL": "http://test", "EVERSTATE_TOKEN": "any"}
        result = CliRunner().invoke(everstate, ["export", collection, f"-o{file}", *flags], env=environment)
        assert result.exit_code == 0, (result.output, result.exception)
        return file

    return run


def lines(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


def orders(client, *payloads):
    client.post("/api/model/import/JSON/SAMPLE_DATA/order/1", json={})
    client.put("/api/model/order/1/lock")
    client.post("/api/model/order/1/changeLevel/STRUCTURAL")
    assert client.post("/api/entity/JSON/order/1", content=f"[{','.join(payloads)}]").is_success


def test_parquet_has_typed_columns_that_change_no_value(project, export):
    first = (
        '{"n": 1, "sum": 0.10, "paid": true, "to": {"town": "Gao"}, "any": 1, "far": 1e300, "__id": "own", "N": "x"}'
    )
    second = '{"n": -2, "sum": 12345678901234567890.125, "any": "a", "tags": [1], "a\\"b": 1e2, "": 1e-999}'
    orders(project.client, first, second)
    found = duckdb.read_parquet(str(export("order", "out.parquet"))).order("n DESC")  # one commit's come by id
    columns = dict(zip(found.columns, zip(*found.fetchall(), strict=True), strict=True))
    assert len(set(columns.pop("__id"))) == 2
    assert columns == {
        "__state": ("CREATED", "CREATED"),
        "n": (1, -2),
        "sum": (Decimal("0.1"), Decimal("12345678901234567890.125")),
        "paid": (True, None),
        "to/town": ("Gao", None),
        "any": ("1", "a"),
        "far": (1e300, None),
        "__id_2": ("own", None),
        "N_": ("x", None),
        "tags": (None, "[1]"),
        'a"b': (None, 100),
        "_": (None, "1e-999"),
    }


def test_json_lines_keep_the_shape_and_a_csv_runs_no_formula(project, export):
    orders(project.client, '{"to": {"town": "=Gao"}, "sum": 1.50}')
    assert export("order", "out.jsonl").read_text().endswith('"__state":"CREATED","to":{"town":"=Gao"},"sum":1.50}\n')
    assert export("order", "out.csv").read_text().endswith(",CREATED,'=Gao,1.50\n")


def test_an_export_can_be_of_a_past_moment_and_of_a_filter(project, export):
    first = project.upload("label,depth\nNorth,14\nSouth,9\n").json()["transactionId"]
    project.upload("label,depth\nNorth,2\n", key="label", deleteMissing=True)
    past = table(export("wells", "out.xlsx", "--at", first).read_bytes())
    assert [row[1:] for row in past] == [["label", "depth"], ["North", "14"], ["South", "9"]]
    deep = ["--filter", "depth gt 10"]
    assert [row["label"] for row in lines(export("wells", "out.jsonl", "--at", first, *deep))] == ["North"]
    assert duckdb.read_parquet(str(export("wells", "out.parquet", *deep))).shape == (0, 3)


@pytest.mark.parametrize("page", [1, 1000])
def test_a_history_has_every_version_with_the_times_between_which_it_held(project, export, monkeypatch, page):
    project.upload("label,depth\nNorth,1\nSouth,5\n")
    second = project.upload("label,depth\nNorth,2\nSouth,5\n", key="label").json()["transactionId"]
    project.upload("label,depth\nNorth,3\nEast,7\n", key="label", deleteMissing=True)
    monkeypatch.setattr(limits, "PAGE_SIZE", page)
    rows = lines(export("wells", "out.jsonl", "--history"))
    one, two, three = (row["__valid_from"] for row in rows[:3])
    assert [(row["depth"], row["__version"], row["__valid_from"], row["__valid_to"]) for row in rows] == [
        ("1", 1, one, two),
        ("2", 2, two, three),
        ("3", 3, three, None),
        ("5", 1, one, three),
        ("7", 1, three, None),
    ]
    earlier = lines(export("wells", "out.jsonl", "--history", "--at", second))
    assert [(row["depth"], row["__valid_to"]) for row in earlier] == [("1", two), ("2", None), ("5", None)]
    chosen = lines(export("wells", "out.jsonl", "--history", "--filter", "depth eq '3'"))
    assert [row["depth"] for row in chosen] == ["1", "2", "3"]


def test_a_history_leaves_out_what_was_erased_and_is_closed_to_others(app, project, export):
    kept, erased = (project.client.post("/api/v1/items", json={"title": title}).json()["id"] for title in "ab")
    project.client.delete(f"/api/v1/items/{erased}")
    assert [(row["__id"], row["title"]) for row in lines(export("items", "out.jsonl", "--history"))] == [(kept, "a")]
    [items] = project.client.get("/api/v1/collections", params={"family": "items"}).json()["data"]
    for other in (app.client("sam"), app.client(admin=True, tenant="other")):
        assert other.get(f"/api/v1/collections/{items['id']}/versions").status_code in (403, 404)
