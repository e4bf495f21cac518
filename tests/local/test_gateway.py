"""The local gateway's quirks and limits, and how answers get past them."""

import io
import json
import logging
import random
import uuid

import pytest

from everstate import telemetry
from everstate.local import gateway, template
from everstate.local.invocation import LocalContext
from everstate.store import Author, Collection
from everstate.web import reply
from tests.support.tables import intercepted

ENTITIES = "/api/v1/entities"


@pytest.fixture
def events(monkeypatch):
    seen, invoke = [], gateway.invoke
    monkeypatch.setattr(gateway, "invoke", lambda function, event: seen.append(event) or invoke(function, event))
    return seen


def history_of(app, text):
    entity_id = str(uuid.uuid4())
    plan = lambda commit: commit.create(Collection("entities", "alice"), entity_id, {"text": text}, owner="alice")  # noqa: E731
    app.store().write_one(Author("alice"), plan)
    return f"/api/v1/history/entities/{entity_id}"


def test_events_have_the_gateways_quirks(app, events):
    app.client().get(
        f"{ENTITIES}/a%2Fb%3Fcut?x=1&x=2", headers=[("X-Twice", "1"), ("X-Twice", "2"), ("Cookie", "a=1; b=2")]
    )
    (event,) = events
    assert (event["rawPath"], event["routeKey"]) == (f"{ENTITIES}/a/b", "ANY /api/v1/entities/{proxy+}")
    assert (event["queryStringParameters"], event["headers"]["x-twice"]) == ({"x": "1,2"}, "1,2")
    assert event["cookies"] == ["a=1", "b=2"]


def test_the_gateway_itself_refuses_what_would_never_reach_a_function(app, events):
    client = app.client()
    assert client.get("/nowhere").json() == {"message": "Not Found"}
    assert client.get(ENTITIES, headers={"X-Long": "x" * 11_000}).status_code == 431
    assert client.post(ENTITIES, json={"title": "x" * 6_300_000}).status_code == 413
    assert client.post(ENTITIES, content=b"\xff" * 4_800_000).status_code == 413  # it grows by base64
    assert events == []


def test_a_preflight_needs_no_credential(app):
    answer = app.bearing().options(
        ENTITIES, headers={"Origin": "https://app.example", "Access-Control-Request-Method": "POST"}
    )
    assert (answer.status_code, answer.headers["Access-Control-Allow-Origin"]) == (204, "*")
    assert "Idempotency-Key" in answer.headers["Access-Control-Allow-Headers"]


def test_an_answer_past_six_megabytes_is_gzipped_or_else_redirected(app):
    url = history_of(app, text := "é" * 4_000_000)
    zipped = app.client().get(url)
    plain = app.client().get(url, headers={"Accept-Encoding": "identity"})
    assert (zipped.headers["Content-Encoding"], zipped.history) == ("gzip", [])
    assert [step.status_code for step in plain.history] == [303]
    assert zipped.json()["content"] == plain.json()["content"] == {"text": text}
    assert app.bearing().get(str(plain.url)[:-4] + "AAAA").status_code == 403


def test_a_client_that_cannot_follow_the_redirect_gets_the_link(app, monkeypatch):
    monkeypatch.setattr(reply, "_ROOM", 1000)
    url, prefer = history_of(app, text := "a" * 1000), {"Prefer": "return=minimal, link"}

    redirect = app.client().get(url, follow_redirects=False)
    asked = app.client().get(url, headers=prefer)

    assert (redirect.status_code, redirect.json()["location"]) == (303, redirect.headers["Location"])
    assert (asked.status_code, asked.history, asked.headers["Preference-Applied"]) == (200, [], "link")
    assert app.bearing().get(asked.json()["location"]).json()["content"] == {"text": text}
    assert "Preference-Applied" not in app.client().get(ENTITIES, headers=prefer).headers


def test_an_answer_that_gzip_cannot_shrink_enough_is_redirected(app):
    answer = app.client().get(history_of(app, text := random.Random(0).randbytes(4_600_000).hex()))
    assert (len(answer.history), answer.json()["content"]["text"] == text) == (1, True)


def test_a_function_about_to_run_out_of_time_answers_503_itself(app, monkeypatch):
    monkeypatch.setattr(gateway, "invoke", lambda function, event: function.handler()(event, LocalContext(timeout=1)))
    answer = app.client().post(ENTITIES, json={"title": "Late"})
    assert (answer.status_code, answer.json()["error"], answer.headers["Retry-After"]) == (
        503,
        "SERVICE_UNAVAILABLE",
        "1",
    )
    assert {function.timeout for function in template.functions().values() if function.triggered_by("HttpApi")} == {29}


def test_logs_and_metrics_carry_the_request_id_and_nothing_private(app, monkeypatch, capsys):
    monkeypatch.setenv("POWERTOOLS_METRICS_DISABLED", "false")
    monkeypatch.setattr(telemetry.logger.registered_handler, "stream", log := io.StringIO())
    level, token = telemetry.logger.log_level, app.token()

    def fail(name, proceed, actions):
        raise RuntimeError(repr(actions))

    telemetry.logger.setLevel(logging.INFO)
    try:
        with intercepted(app.table, fail, ["transact"]):
            answer = app.bearing(token).post(f"{ENTITIES}?q=Private", json={"title": "Private"})
    finally:
        telemetry.logger.setLevel(level)
    output = log.getvalue() + capsys.readouterr().out
    failure, request, metrics = map(json.loads, output.splitlines())
    assert failure["request_id"] == request["request_id"] == metrics["request_id"] == answer.json()["request_id"]
    assert (request["status"], metrics["Failures"]) == (500, [1])
    assert "Private" not in output + answer.text
    assert token not in output
