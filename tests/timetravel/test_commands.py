import json
import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from everstate.cli import batches, remote, undoing
from everstate.cli.main import everstate
from everstate.cli.naming import MOMENT
from everstate.families.models import deleting
from tests.datasets.central import Table
from tests.timetravel.families import Items, Wells


@pytest.fixture
def run(app, monkeypatch):
    monkeypatch.setattr(remote, "_client", lambda *_: app.client(admin=True))

    def command(line, status=0, typed=None):
        environment = {"EVERSTATE_URL": "http://127.0.0.1:8000", "EVERSTATE_TOKEN": "token"}
        result = CliRunner(env=environment).invoke(everstate, shlex.split(line), typed, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return command


def test_a_collection_goes_by_the_name_that_a_person_would_give_it(app, run, orders, wells):
    def total(name):
        return len(json.loads(run(f"log {name} --json").stdout)["data"])

    orders.create()
    assert re.search(r"^order\.1 +models +1$", run("collections").stdout, re.MULTILINE)
    assert [total(name) for name in ("order", "ORDER", "order.1", "order/1", orders.path.rpartition("/")[2])] == [1] * 5
    assert "Did you mean 'wells'?" in run("log wels", 1).stderr

    Wells(app)
    assert "1/wells, 2/wells" in run("log wells", 1).stderr
    Table(wells.http, wells.project, "items").add()
    assert total("items") == 1
    Items(app).create()
    assert "1/items, items/me" in run("log items", 1).stderr
    assert total("items/me") == 1


@pytest.mark.parametrize(("typed", "hours"), [("2h ago", 2), ("1 day 30 min ago", 24.5), ("an hour ago", 1)])
def test_a_time_may_be_relative(typed, hours):
    assert abs(datetime.now(UTC) - datetime.fromisoformat(MOMENT(typed)) - timedelta(hours=hours)).seconds < 30


def test_a_day_is_its_local_start_and_a_wrong_time_shows_right_ones(run):
    assert datetime.fromisoformat(MOMENT("2026-12-01")) == datetime(2026, 12, 1).astimezone()
    assert datetime.fromisoformat(MOMENT("2026-12-01T14:30:00Z")) == datetime(2026, 12, 1, 14, 30, tzinfo=UTC)
    for wrong in ("01/12/2026", "2026-13-01", "999999999 weeks ago"):
        assert "'2h ago'" in run(f"rewind order '{wrong}'", 2).stderr


def test_log_and_diff_print_tables_in_which_text_stays_text(run, orders):
    first = orders.create("one")
    start = orders.commit_of(first)
    orders.http.headers["X-Action-Notes"] = "%1B%5B2Jtwo%0Alines"
    edit = orders.update(first, a="1")

    heading, newest, _ = run("log order").stdout.splitlines()
    assert heading.split() == ["commit", "time", "actor", "created", "updated", "deleted", "note"]
    assert newest.split()[3:] == ["alice", "0", "1", "0", r"\x1b[2Jtwo\nlines"]
    assert "--limit 0" in run("log order -n 1").stderr
    for arguments in ("", edit, f"--from {start}", f"{start} {edit}", f"{start} now"):
        _, row, counts = run(f"diff order {arguments}").stdout.splitlines()
        assert (row.split(), counts) == ([first, "updated", "a", '"one"', '"1"'], "0 created, 1 updated, 0 deleted")
    assert json.loads(run("diff order '1h ago' --json").stdout)["created"] == 1


def test_undo_shows_what_it_would_do_and_asks_first(run, wells):
    wells.create_many(["one", "two"])
    assert "0 created, 0 updated, 2 deleted" in run("undo wells", 1, "n\n").stdout
    run("undo wells", 1, "")
    assert json.loads(run("undo wells --dry-run --yes --json").stdout)["deleted"] == 2
    assert wells.get("")["total"] == 2

    done = run("undo wells --note 'Wrong fïle'", typed="y\n")
    assert (wells.get("")["total"], wells.every("commits")[0]["note"]) == (0, "Wrong fïle")
    run(re.search("everstate (undo .*)", done.stderr)[1] + " --yes")
    assert wells.get("")["total"] == 2
    assert json.loads(run("rewind wells '1h ago' --yes --json").stdout)["deleted"] == 2


def test_conflicts_are_shown_and_stop_it_unless_it_is_told_what_to_do(run, wells):
    entity = wells.create("one")
    wrong = wells.update(entity, a="two")
    wells.update(entity, a="three")
    for flag in ("", "--yes"):
        refused = run(f"undo wells {wrong} {flag}", 1, "y\n")
        assert re.search(f"{entity} +label +It was edited later", refused.stdout)
        assert "--on-conflict" in refused.stderr
    run(f"undo wells {wrong} --on-conflict overwrite -y")
    assert wells.fields(entity)[0] == "one"
    assert "everstate log" in run("undo wells HEAD", 2).stderr


def test_the_last_action_is_a_whole_import_or_a_whole_delete_all(monkeypatch, run, wells, orders):
    wells.create()
    for note in ("import of a.csv (1)", "import of a.csv (2)", "by hand", "import of a.csv (2)"):
        wells.http.headers["X-Action-Notes"] = note
        wells.create_many(["x", "y"])
    assert json.loads(run("undo wells -y --json").stdout)["deleted"] == 4

    assert undoing._DELETED_AT_ONCE == deleting._PER_COMMIT
    monkeypatch.setattr(deleting, "_PER_COMMIT", 3)
    monkeypatch.setattr(undoing, "_DELETED_AT_ONCE", 3)
    orders.delete(orders.create_many([""] * 9)[0])
    orders.http.delete("/api/entity/order/1").raise_for_status()
    assert json.loads(run("undo order -y --json").stdout)["created"] == 8


def test_query_lists_and_summarizes_now_and_then(run, orders):
    ids = orders.api.create_many('[{"a": "x", "n": 1.5, "inner": {"b": "水"}}, {"a": "x", "n": 2.25}, {"a": "y"}]')
    then = orders.commit_of(ids[0])
    orders.delete(ids[1])

    listed = run(f"query order --at {then} --filter \"a eq 'x'\" --order n --fields inner/b,n")
    assert listed.stdout.splitlines() == ["inner/b     n", "水        1.5", "         2.25"]
    assert run("query order").stdout.split()[:2] == ["__id", "__system/state"]
    assert "first 1 of 2" in run("query order -n 1").stderr
    summary = run(f"query order --at {then} --by a --sum n").stdout.splitlines()
    assert [line.split() for line in summary[:2]] == [["a", "count", "sum(n)"], ["x", "2", "3.75"]]
    assert json.loads(run("query order --at '1h ago' --json").stdout) == {"data": [], "total": 0, "more": False}
    assert "filter" in run("query order --filter 'a is x'", 1).stderr


def test_an_import_in_batches_is_undone_by_the_command_that_it_prints(monkeypatch, tmp_path, run, wells):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 2)
    kept = wells.create("Well 0", "old")
    (tmp_path / "wells.csv").write_text("label,b\n" + "".join(f"Well {n},new\n" for n in range(5)))
    imported = run(f"import {tmp_path}/wells.csv --project 1 --dataset wells --key label")
    assert len(wells.every("commits")) > 3
    later = wells.create("Later")

    run(re.search("everstate (undo .*)", imported.stderr)[1] + " --yes")
    assert {row["id"] for row in wells.every("entities")} == {kept, later}
    assert wells.fields(kept) == ("Well 0", "old")
