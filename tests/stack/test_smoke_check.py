"""`everstate check`, against the stack in this process. For `--stack`, moto is the rest of AWS."""

import io
import json
import time
from types import SimpleNamespace

import boto3
import httpx
import pytest
from botocore.client import BaseClient
from click.testing import CliRunner

from everstate import limits, runtime
from everstate.cli import remote
from everstate.cli.main import everstate
from everstate.history.events import EventBridgeBus
from everstate.local import gateway, template
from everstate.local.invocation import invoke
from everstate.operations import check
from everstate.operations.check import api_probes, visit
from everstate.problem import Cause, Problem
from everstate.web import reply
from tests.support.app import BASE_URL, App
from tests.support.people import CognitoPeople

ONLY_WITH_A_STACK = {"sweeper", "events", "logs", "alarms", "concurrency"}


class Deployment:
    """Does its background work whenever the check pauses, and notes which functions ran."""

    def __init__(self, app, monkeypatch):
        self.app, self.ran, self.broken, self.now = app, set(), set(), 0
        load = template.Function.handler

        def handler(function):
            self.ran.add(function.name)
            if function.name in self.broken:
                raise ImportError
            return load(function)

        monkeypatch.setattr(template.Function, "handler", handler)
        monkeypatch.setattr(remote, "_client", lambda url, token: app.bearing(token))
        monkeypatch.setattr(visit, "time", SimpleNamespace(monotonic=lambda: self.now, sleep=self._sleep))
        monkeypatch.setattr(reply, "_ROOM", 2 * limits.MIB)
        monkeypatch.setattr(api_probes, "_TOO_LARGE_TO_ANSWER", 2 * limits.MIB)

    def check(self, *arguments, admin=True):
        target = () if "--stack" in arguments else ("--url", BASE_URL, "--token", self.app.token(admin=admin))
        return CliRunner().invoke(everstate, ["check", *target, *arguments], catch_exceptions=False)

    def background(self):
        if "sweeper" not in self.broken:
            self.app.stack.fire_timers()
        self.app.settle()

    def _sleep(self, seconds):
        self.now += seconds
        self.background()


@pytest.fixture
def deployment(app, monkeypatch):
    return Deployment(app, monkeypatch)


@pytest.fixture
def stack(aws, tmp_path, monkeypatch):
    """moto has no Lambda without Docker, so those three calls are answered here."""
    outputs = {"Url": BASE_URL, **dict.fromkeys(("TableName", "BucketName", "BusName"), aws)}
    body = {
        "Resources": {"Logs": {"Type": "AWS::Logs::LogGroup", "Properties": {"LogGroupName": "functions"}}},
        "Outputs": {key: {"Value": value} for key, value in outputs.items()},
    }
    boto3.client("cloudformation").create_stack(StackName="live", TemplateBody=json.dumps(body))
    make_alarms()
    with App(tmp_path / "data", dynamodb=None) as app:
        deployed = Deployment(app, monkeypatch)
        deployed.quota = 1000
        monkeypatch.setattr(runtime, "on_aws", lambda _: app.runtime)
        monkeypatch.setattr(app.runtime.bus, "publish", EventBridgeBus(aws).publish)
        answer_for_lambda(deployed, monkeypatch)
        log_health_checks(monkeypatch)
        yield deployed


def make_alarms():
    cloudwatch = boto3.client("cloudwatch")
    for resource in template.document()["Resources"].values():
        if resource["Type"] == "AWS::CloudWatch::Alarm":
            name = resource["Properties"]["AlarmName"]["Fn::Sub"].replace("${AWS::StackName}", "live")
            cloudwatch.put_metric_alarm(AlarmName=name, EvaluationPeriods=1, ComparisonOperator="LessThanThreshold")


def answer_for_lambda(deployed, monkeypatch):
    real = BaseClient._make_api_call

    def call(client, operation, request):
        if operation == "GetAccountSettings":
            return {"AccountLimit": {"ConcurrentExecutions": deployed.quota}}
        if operation == "GetFunctionConfiguration":
            return {"LoggingConfig": {"LogGroup": "functions"}}
        if operation != "Invoke":
            return real(client, operation, request)
        function = template.functions()[request["FunctionName"].removeprefix("live-")]
        if function.name in deployed.broken:
            return {"FunctionError": "Unhandled", "Payload": io.StringIO('{"errorType": "Runtime.ImportModuleError"}')}
        return {"Payload": io.StringIO(json.dumps(invoke(function, json.loads(request["Payload"]))))}

    monkeypatch.setattr(BaseClient, "_make_api_call", call)


def log_health_checks(monkeypatch):
    logs, place = boto3.client("logs"), {"logGroupName": "functions", "logStreamName": "console"}
    logs.create_log_stream(**place)

    def logged(function, event):
        result = invoke(function, event)
        if event["rawPath"] == "/health":
            line = {"timestamp": int(time.time() * 1000), "message": result["headers"]["X-Request-ID"]}
            logs.put_log_events(logEvents=[line], **place)
        return result

    monkeypatch.setattr(gateway, "invoke", logged)


def with_status(status, result):
    return {line[8:20].strip() for line in result.stdout.splitlines() if line.startswith(status)}


def assert_nothing_is_left(app, tenant="default"):
    client = app.client(admin=True, tenant=tenant)
    app.settle()
    assert client.get("/api/v1/history/stats").json()["total"] == 0
    assert client.get("/api/v1/users").json()["count"] == 0
    assert client.get("/api/model/").json() == []
    assert all(key["revoked_at"] for key in client.get("/api/v1/keys").json()["data"])
    assert not list(app.runtime.store.blobs.names("versions/"))


def test_on_a_stack_it_runs_every_function_and_leaves_nothing_here_or_in_aws(stack, monkeypatch):
    monkeypatch.setenv("EVERSTATE_TOKEN", "for-another-deployment")
    result = stack.check("--stack", "live", "--wait", "10", "--user-token", stack.app.token("ada"))

    assert result.exit_code == 0, result.output
    assert not with_status("skipped", result) | with_status("warning", result)
    assert stack.ran == template.functions().keys(), "a function needs a probe in operations/check/"
    assert_nothing_is_left(stack.app, "everstate-check")
    assert "QueueUrls" not in boto3.client("sqs").list_queues()
    assert boto3.client("events").list_rules(EventBusName="everstate")["Rules"] == []


@pytest.mark.ci
def test_it_names_what_is_wrong_in_aws(stack, monkeypatch):
    stack.quota, stack.broken = 10, {"sweeper"}
    monkeypatch.setattr(stack.app.runtime.bus, "publish", lambda events: None)
    boto3.client("cloudwatch").set_alarm_state(AlarmName="live-throttles", StateValue="ALARM", StateReason="")
    boto3.client("logs").delete_log_group(logGroupName="functions")
    monkeypatch.setattr(gateway, "invoke", invoke)

    result = stack.check("--stack", "live", "--wait", "1")

    assert (result.exit_code, with_status("FAILED", result)) == (1, {"sweeper", "timers", "events", "logs"})
    assert with_status("warning", result) == {"alarms", "concurrency"}
    assert "Runtime.ImportModuleError" in result.stdout
    assert "QueueUrls" not in boto3.client("sqs").list_queues()


@pytest.mark.ci
def test_it_names_a_crashed_function_and_a_forbidden_bucket_and_still_clears_up(deployment, monkeypatch):
    def forbidden(*_):
        raise Problem(Cause.STORE_FAILED, "The blob store failed.")

    deployment.broken = {"items"}
    monkeypatch.setattr(deployment.app.runtime.store.blobs, "link", forbidden)

    result = deployment.check("--user-token", "expired")

    assert (result.exit_code, with_status("FAILED", result)) == (1, {"items", "history", "user token"})
    assert with_status("skipped", result) == ONLY_WITH_A_STACK
    assert all(text in result.stdout for text in ("Architecture", "temporary/answers/", "request_id"))
    assert_nothing_is_left(deployment.app)


@pytest.mark.ci
def test_it_sees_that_nothing_runs_in_the_background(deployment):
    deployment.background = lambda: None
    failed = with_status("FAILED", deployment.check("--wait", "0"))
    assert failed - {"items"} == {"projector", "searcher", "timers", "indexer"}  # the table's index may trail


@pytest.mark.ci
def test_it_signs_a_user_in_to_cognito_and_removes_them(deployment, mocked, monkeypatch):
    people = CognitoPeople(deployment.app)
    monkeypatch.setattr(check, "PROBES", [probe for probe in check.PROBES if probe.name == "users"])
    assert with_status("ok", deployment.check()) == {"users"}
    assert people.cognito.list_users(**people.pool)["Users"] == []


def test_it_stops_at_a_token_that_is_not_an_admin_s(deployment):
    result = deployment.check(admin=False)
    assert (with_status("ok", result), with_status("FAILED", result)) == ({"console"}, {"accounts"})


@pytest.mark.parametrize("answer", [httpx.Response(200, text="<html>"), httpx.Response(404), httpx.ConnectError("no")])
def test_it_stops_at_an_address_that_is_not_everstate_s(monkeypatch, answer):
    def respond(request):
        if isinstance(answer, Exception):
            raise answer
        return answer

    transport = httpx.MockTransport(respond)
    monkeypatch.setattr(remote, "_client", lambda url, token: httpx.Client(base_url=url, transport=transport))
    result = CliRunner().invoke(everstate, ["check", "--url", BASE_URL, "--token", "a"], catch_exceptions=False)
    assert (result.exit_code, result.stderr) == (1, "Error: The smoke check failed: console.\n")
    assert "Likely cause: " in result.stdout
