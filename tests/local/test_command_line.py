"""Help, `serve --host`, the line per request, `env` and `project`."""

import json
import os
import re
import shlex
import subprocess

import click
import httpx
import pytest
from click.testing import CliRunner

from everstate.cli.main import everstate
from everstate.local import request_log
from everstate.local import server as local_server
from everstate.problem import Cause, Problem
from tests.support import reference
from tests.support.server import Server

CONTEXTS = {context.command_path: context for context in reference.contexts()}
SHARED = {"data", "stack", "tenant", "url", "token"}  # the first page of help has their examples


def run(*arguments):
    return CliRunner().invoke(everstate, list(map(str, arguments)), prog_name="everstate", catch_exceptions=False)


def examples(path):
    """The options that each example gives, by the command that it runs. A misspelt one raises."""
    for line in re.findall(r"everstate [^\n)]*", CONTEXTS[path].command.epilog.replace("\\\n", "")):
        words = shlex.split(line)
        named = max((each for each in CONTEXTS if words[: len(each.split())] == each.split()), key=len)
        parser = CONTEXTS[named].command.make_parser(CONTEXTS[named])
        _, left_over, given = parser.parse_args(words[len(named.split()) :])
        assert left_over == [], line
        yield named, {parameter.name for parameter in given}


@pytest.mark.parametrize("path", CONTEXTS)
def test_help_explains_every_option_and_shows_it_in_an_example(path):
    shown = run(*path.split()[1:], "-h")
    assert (shown.exit_code, "Example" in shown.output) == (0, True)
    options = [each for each in CONTEXTS[path].command.params if isinstance(each, click.Option)]
    assert [each.name for each in options if not each.help] == []
    used = [given for named, given in examples(path) if named.startswith(path)]
    assert used
    assert {each.name for each in options} - SHARED.union(*used) == set()


def test_the_shared_options_have_examples_too():
    assert SHARED.difference(*(given for _, given in examples("everstate"))) == set()


def test_the_reference_is_current():
    assert reference.PAGE.read_text() == reference.page(), "Run `make reference`."


@pytest.mark.parametrize(
    ("host", "warned"),
    [("0.0.0.0", True), ("::", True), ("192.0.2.7", True), ("127.0.0.1", False), ("::1", False), ("localhost", False)],
)
def test_serving_off_loopback_is_warned_of(host, warned, tmp_path, monkeypatch):
    def refuse(asked, port):
        raise Problem(Cause.UNAVAILABLE, f"Not listening at {asked}.")

    monkeypatch.setattr(local_server, "listen", refuse)
    said = run("serve", "--host", host, "--data", tmp_path).stderr
    assert ("Warning" in said and "plain text" in said, f"Not listening at {host}." in said) == (warned, True)


def test_an_empty_host_does_not_mean_every_address(tmp_path, monkeypatch):
    monkeypatch.delattr(local_server, "listen")
    assert "it is empty" in run("serve", "--host", "", "--data", tmp_path).stderr


def test_links_to_a_server_on_every_address_use_loopback():
    hosts = ["0.0.0.0", "::", "localhost"]
    assert list(map(local_server.own_address, hosts)) == ["127.0.0.1", "[::1]", "localhost"]


def test_a_request_has_a_line_without_its_token_query_or_payload(server):
    tenant = server.new_tenant()
    with server.client(tenant=tenant) as client:
        made = client.post("/api/v1/entities", json={"title": "Hushed payload"}).json()["id"]
        client.get(f"/api/v1/entities/{made}?word=hushed")
        client.get(f"/_blobs/{server.token(tenant=tenant)}")
        client.post("/api/v1/password-recovery/hushed@example.org")
    log = server.log.read_text().partition("\ncurl ")[2].partition("\n")[2]
    assert re.search(rf"^\d\d:\d\d:\d\d  200 +\d+ ms  GET /api/v1/entities/{made}$", log, re.MULTILINE)
    assert "GET /_blobs/…\n" in log
    assert ("hushed" in log.lower(), "eyJ" in log) == (False, False)


def test_lines_that_nobody_reads_are_dropped(monkeypatch):
    reading, writing = os.pipe()
    monkeypatch.setattr(request_log, "_STANDARD_ERROR", writing)
    for _ in range(5000):
        request_log.write("GET", "/health", 200, 0)
    assert 0 < os.read(reading, 1 << 20).count(b"\n") < 5000
    os.close(reading)
    request_log.write("GET", "/health", 200, 0)
    os.close(writing)


@pytest.mark.ci
@pytest.mark.embedded
def test_a_quiet_server_prints_no_line(tmp_path):
    with Server(tmp_path / "data", "--quiet", "--host", "127.0.0.1", "--workers", "1") as quiet:
        assert httpx.get(f"{quiet.url}/health").is_success
    assert "/health" not in quiet.log.read_text()


def test_the_printed_line_sets_up_a_bare_shell_in_any_folder(server, tmp_path):
    line = re.search(r"^Shell: +(.*)", server.log.read_text(), re.MULTILINE)[1]
    script = f'{line}; command -v everstate; echo "$EVERSTATE_DATA" "$EVERSTATE_URL" "$EVERSTATE_TOKEN"'
    shell = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env={"PATH": os.defpath}, capture_output=True, text=True
    )
    command, data, url, token = shell.stdout.split()
    assert (command.endswith("/everstate"), data, url) == (True, str(server.data.resolve()), server.url)
    assert httpx.get(f"{url}/api/v1/keys", headers={"Authorization": f"Bearer {token}"}).is_success


def test_a_shell_that_is_not_set_up_is_told_how():
    refused = run("collections")
    assert (refused.exit_code, "EVERSTATE_URL" in refused.stderr, "everstate env" in refused.stderr) == (2, True, True)


def test_projects_are_made_by_admins_and_listed(server):
    tenant = server.new_tenant()
    admin, member = (("--url", server.url, "--token", server.token("ann", tenant, admin=it)) for it in (True, False))
    assert run("project", "create", "Water points", *admin).stdout == "1\n"
    assert run("project", "list", *admin).stdout == "project  name\n      1  Water points\n"
    assert [each["id"] for each in json.loads(run("project", "list", "--json", *admin).stdout)] == [1]
    assert "(403)" in run("project", "create", "Mine", *member).stderr
