import json
import shlex
import socket

import httpx
import pytest
from click.testing import CliRunner

from everstate.cli import batches, remote, remote_dataset
from everstate.cli.main import everstate

ROWS = "label,code\n" + "".join(f"Well {number % 3},{number}\n" for number in range(7))
AWKWARD = ["=1+1", "'=1+1", "'quoted", "007", " padded ", "-1.5 36.8", "a\r\nb", "a\rb", 'say "hi", ok;', "水\x00🙂"]


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 3)
    monkeypatch.setattr(remote_dataset, "_PAGE_ROWS", 2)
    monkeypatch.setattr(remote, "_PAUSES", (0, 0))


def after_batch(app, monkeypatch, number, mishap):
    """Lets `mishap` have the response to that batch, which the server has by then applied."""
    posts = []

    def watch(response):
        if response.request.method == "POST":
            posts.append(response)
            if len(posts) == number:
                mishap(response)

    def client(url, token):
        watched = app.client(admin=True)
        watched.event_hooks = {"response": [watch]}
        return watched

    monkeypatch.setattr(remote, "_client", client)


def test_progress_and_notes_go_to_stderr_and_the_counts_to_stdout(project, small_steps):
    result = project.load("Wells\n" + ROWS + "Total,21\n", "--accept", "totals")
    assert result.stdout == "8 created, 0 updated, 0 unchanged\n"
    for expected in ("row 2 as the header", "row 10: this looks like the totals", "Wrote 3 of 8", "Wrote 8 of 8"):
        assert expected in result.stderr


@pytest.mark.parametrize("flags", [[], ["--key", "code"]])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), httpx.ReadError("reset")])
def test_an_interrupted_import_is_finished_by_running_it_again(app, project, small_steps, monkeypatch, flags, error):
    def interrupt(response):
        raise error

    after_batch(app, monkeypatch, 2, interrupt)
    stopped = project.load(ROWS, *flags)
    assert stopped.exit_code == 1
    assert "Stopped after 3 of 7 rows" in stopped.stderr
    assert project.load(ROWS, *flags).stdout == "1 created, 0 updated, 6 unchanged\n"
    assert project.values("code") == [(str(number),) for number in range(7)]


def test_a_batch_that_was_applied_but_answered_busy_is_not_applied_twice(app, project, small_steps, monkeypatch):
    after_batch(app, monkeypatch, 1, lambda response: setattr(response, "status_code", 503))
    assert "Trying again.\nWrote 3 of 7 rows." in project.load(ROWS).stderr
    assert project.versions() == [1] * 7


def test_a_batch_that_ran_out_of_time_is_tried_again_smaller(app, project, small_steps, monkeypatch):
    post, failures = remote.Remote.post, [remote.Failure("Busy.", 503, busy=True)]

    def slow_at_first(*arguments):
        if failures:
            raise failures.pop()
        return post(*arguments)

    monkeypatch.setattr(remote.Remote, "post", slow_at_first)
    assert "Trying again.\nWrote 1 of 7 rows." in project.load(ROWS).stderr


def undo(project, result):
    """Runs the command that an import ended with."""
    _, *arguments = shlex.split(result.stderr.splitlines()[-1].partition(": ")[2])
    environment = {"EVERSTATE_URL": str(project.client.base_url), "EVERSTATE_TOKEN": "any"}
    undone = CliRunner().invoke(everstate, [*arguments, "--yes"], env=environment, catch_exceptions=False)
    assert undone.exit_code == 0, undone.output


@pytest.mark.parametrize("mishap", [None, 503, KeyboardInterrupt])
def test_an_import_is_undone_as_one_thing_by_the_command_that_it_prints(app, project, small_steps, monkeypatch, mishap):
    def befall(response):
        project.client.post(f"{project.datasets}/wells/entities", json={"label": "Meanwhile"})
        if mishap is KeyboardInterrupt:
            raise mishap
        response.status_code = mishap or 200

    project.load("label,code\nFirst,0\n" + "".join(f"Gone,{number}\n" for number in range(10, 14)))
    before = project.values("label", "code")
    after_batch(app, monkeypatch, 2 if mishap is KeyboardInterrupt else 1, befall)
    result = project.load(ROWS, "--key", "code", "--delete-missing")
    assert result.stderr.index("leaves out 4 of the entities") < result.stderr.index("Wrote 3")
    assert result.stdout == ("" if mishap is KeyboardInterrupt else "6 created, 1 updated, 0 unchanged, 4 deleted\n")
    undo(project, result)
    assert project.values("label", "code") == [*before, ("Meanwhile", "")]


def test_a_dry_run_shows_old_values_beside_new_and_suggests_a_key(project):
    project.load("label,code,depth\nNorth,1,14\n")
    later = "label,code,depth\nNorth,1,15\n"
    assert "add --key 'code'" in project.load(later, "--dry-run").stderr
    assert (
        "Would update 'North' (row 2)\n  depth: '14' -> '15'\n" in project.load(later, "--dry-run", "--key=code").stderr
    )


def test_a_geometry_survives_geojson_whatever_its_form(project):
    places = ["12.5 -8 0 0", "12.50 -8", "12 -8 350 4.5", "1 2 0 0;3 4 0 0;5 2 0 0;1 2 0 0", "1 2;3 4;", "nowhere", ""]
    project.load("label,geometry\n" + "".join(f"Well,{place}\n" for place in places))
    project.run("export", "-o", file := project.folder / "out.geojson")
    assert json.loads(file.read_text())["features"][0]["geometry"] == {"type": "Point", "coordinates": [-8, 12.5, 0]}
    assert project.run("import", file).stdout == "0 created, 0 updated, 7 unchanged\n"


def test_large_rows_go_in_smaller_batches(project):
    result = project.load("label,trace\n" + "".join(f"Well {number},{'9' * 400_000}\n" for number in range(3)))
    assert "Wrote 2 of 3 rows.\nWrote 3 of 3 rows." in result.stderr


def test_an_import_that_a_rival_overtakes_makes_no_duplicates(app, project, small_steps, monkeypatch):
    after_batch(app, monkeypatch, 1, lambda response: project.upload(ROWS, key="code"))
    assert project.load(ROWS, "--key", "code").stdout == "3 created, 0 updated, 4 unchanged\n"
    assert project.versions() == [1] * 7


@pytest.mark.parametrize("source", ["out.csv", "out.XLSX", "out.geojson", "out.jsonl", "out.parquet", "entities.csv"])
def test_an_export_imports_back_unchanged(project, small_steps, source):
    project.load("label,имя,год\n")
    entities = [{"label": value, "data": {"имя": value, "год": "1"}} for value in AWKWARD]
    project.client.post(f"{project.datasets}/wells/entities", json={"entities": entities, "source": {"name": "test"}})
    file = project.folder / source
    if source == "entities.csv":
        file.write_bytes(project.client.get(f"{project.datasets}/wells/entities.csv").content)
    else:
        assert project.run("export", "-o", file).stdout == "10 exported\n"
    assert project.run("import", file).stdout == "0 created, 0 updated, 10 unchanged\n"
    project.run("import", file, dataset="copy")
    assert sorted(project.values("label", dataset="copy")) == sorted((value,) for value in AWKWARD)


def test_an_export_without_its_ids_still_changes_nothing(project):
    project.load("label,code\n=1+1,7\n")
    assert project.load("label,code\n'=1+1,7\n", "--key", "code").stdout == "0 created, 0 updated, 1 unchanged\n"


def test_each_failure_is_one_message(project):
    project.load(ROWS)
    folder = project.folder
    for result, message in [
        (project.run("import", folder / "absent.csv"), "No such file"),
        (project.run("import", folder / "wells.csv", "--project", "99"), "Project 99 was not found"),
        (project.run("export", "-o", folder / "out.csv", dataset="pumps"), "no dataset 'pumps'. It has 'wells'"),
        (project.run("export", "-o", folder / "out.pdf"), "ends in .csv, .xlsx"),
        (project.run("export", "-o", folder / "absent" / "out.csv"), "Cannot write"),
    ]:
        assert result.exit_code != 0
        assert message in result.stderr
    assert not list(folder.glob("out.*"))


def test_a_wrong_address_or_token_is_one_message(server, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for url, token, message in [
            (f"http://127.0.0.1:{unused.getsockname()[1]}", "t", "No answer from"),
            (f"127.0.0.1:{server.port}", "t", "--url"),
            ("http://127.0.0.1:99999", "t", "--url"),
            (f"{server.url}/elsewhere", "t", "--url"),
            (server.url, "tökén", "--token"),
            (f"{server.url}/v1/", "expired", "(401) Check --token"),
        ]:
            arguments = ["export", "--project=1", "--dataset=wells", f"-o{tmp_path}/out.csv", "--url", url]
            result = CliRunner().invoke(everstate, [*arguments, "--token", token], catch_exceptions=False)
            assert result.exit_code != 0
            assert message in result.stderr
