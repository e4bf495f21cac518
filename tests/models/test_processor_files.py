"""A file of Python processors: in the local server's process, and as a Lambda function behind boto3."""

import json
import runpy
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from everstate import runtime
from everstate.compute import Compute
from everstate.compute.lambdas import Lambdas
from everstate.local import template
from everstate.local.processor_file import ProcessorFile
from everstate.problem import Problem
from tests.models.client import Models, refusal, step, workflow
from tests.models.workers import FAILED, function, processor, steps
from tests.stack import parameters
from tests.support.server import Server, eventually

NO_WORKER = (503, "NO_COMPUTE_MEMBER_FOR_TAG")
SOURCE = """
import dataclasses, sys, time
from datetime import timedelta
from decimal import Decimal
from everstate.processors import Processors

app = Processors(tags=["shop"])

@app.processor
def describe(entity):
    return entity.data | {"about": dataclasses.asdict(entity) | {"data": None}}

@app.processor("Add tax")
async def add_tax(entity):
    return entity.data | {"rough": entity.data["n"] * 2, "exact": Decimal(repr(entity.data["n"])) * 2}

@app.processor
def misbehave(entity):
    return eval(entity.parameters)

@app.criterion
def is_large(entity):
    return entity.data["n"] > 100, "it is small"

@app.schedule
def later(entity):
    return timedelta(milliseconds=entity.data["n"]), timedelta(days=1)
"""


class FakeLambda(BaseHTTPRequestHandler):
    """Lambda's Invoke. The server's `functions` are handlers, and one that raises has crashed."""

    def do_POST(self):
        name, event = self.path.split("/")[3], json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.invoked.append(name)
        status, headers = 200, {}
        try:
            body = self.server.functions[name](event, None)
        except KeyError:
            status, headers, body = 403, {"x-amzn-ErrorType": "AccessDeniedException"}, {}
        except RuntimeError as crash:
            headers, body = {"X-Amz-Function-Error": "Unhandled"}, {"errorType": str(crash), "errorMessage": "crashed"}
        data = json.dumps(body).encode()
        self.send_response(status)
        for header in (headers | {"Content-Length": len(data)}).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "json.py").write_text(SOURCE)  # named like a module that is in use
    return path


@pytest.fixture
def cloud(app, file):
    with ThreadingHTTPServer(("127.0.0.1", 0), FakeLambda) as server:

        def route(routes):
            lambdas = Lambdas(routes, endpoint_url=f"http://127.0.0.1:{server.server_port}")
            runtime.install(replace(app.runtime, compute=Compute([lambdas])))

        server.functions, server.invoked, server.route = {"shop": runpy.run_path(file)["app"]}, [], route
        server.handle_error = lambda *_: None  # a caller that gave up
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=["locally", "on Lambda"])
def served(request, app, api, file):
    if request.param == "locally":
        runtime.install(replace(app.runtime, compute=Compute([ProcessorFile(file)])))
    else:
        request.getfixturevalue("cloud").route("*/*=shop")
    api.define({}, level="STRUCTURAL")
    return api


def through(api, *processors, payload="{}"):
    api.workflows(workflow(A=[step("GO", "B", processors=processors)], B=[]))
    return api.try_create(payload)


def test_a_function_gets_a_typed_entity_and_numbers_keep_their_digits(served):
    payload = '{"n": 0.1000000000000000000001, "big": 1e400, "price": 1.50}'
    response = through(served, processor("describe", context="words"), processor("Add tax"), payload=payload)
    (entity_id,) = response.json()[0]["entityIds"]
    text = served.http.get(f"/api/entity/{entity_id}").text
    assert '"n":0.1000000000000000000001,"big":1e400,"price":1.50' in text
    assert '"rough":0.2,"exact":0.2000000000000000000002' in text
    about = {"id": entity_id, "model": "order", "model_version": 1, "state": "A", "tenant": "default", "user": "alice"}
    about |= {"workflow": "flow", "transition": "GO", "parameters": "words"}
    assert served.data(entity_id)["about"].items() >= about.items()


def test_criteria_and_schedules_are_functions_too(served):
    asked = {"function": {"name": "later", "resultKind": "Schedule", "calculationNodesTags": "shop"}}
    served.workflows(
        workflow(A=[step("GO", "B", criterion=function("is_large")), step("T", "B", schedule=asked)], B=[])
    )
    small, large = served.create_many([{"n": 50}, {"n": 500}])
    (_, (_, unmet), (armed, _)) = steps(served, small)
    assert (unmet["reason"], armed, served.meta(large)["state"]) == ("it is small", "SCHEDULED_TRANSITION_ARM", "B")


def test_whatever_goes_wrong_in_a_function_is_the_write_s_error(served, caplog):
    for code, told in [
        ("int('secret')", "ValueError: invalid literal"),
        ("sys.exit(3)", "SystemExit: 3"),
        ("exec('import asyncio; raise asyncio.CancelledError')", "CancelledError"),
        ("{'n': object()}", "cannot be written as JSON"),
        ("{'n': [float('nan')]}", "cannot be written as JSON"),
        ("'text'", "must be a JSON object"),
    ]:
        response = through(served, processor("misbehave", context=code))
        assert (refusal(response), told in response.json()["detail"]) == (FAILED, True), response.text
    assert (served.count(), "secret" in caplog.text, "in misbehave" in caplog.text) == (0, False, True)


def test_a_function_that_is_slow_or_absent_is_a_503(served):
    slow = processor("misbehave", context="time.sleep(0.3)", responseTimeoutMs=50)
    assert refusal(through(served, slow)) == (503, "DISPATCH_TIMEOUT")
    for absent in (processor("other"), processor("is_large"), processor("describe", calculationNodesTags="other")):
        assert refusal(through(served, absent)) == NO_WORKER
    assert served.count() == 0


def test_a_workflow_reaches_only_the_functions_routed_to_its_tenant_and_tags(app, cloud):
    cloud.functions["empty"] = lambda event, context: {"body": None}
    cloud.route("acme/shop=empty,acme/shop=shop,acme/gone=forbidden,a/b/*=shop")
    for tenant, tags, status, invoked in [
        ("acme", "x,shop", 200, ["empty", "shop"]),
        ("acme", "gone", 503, ["forbidden"]),
        ("acme", "*,forbidden", 503, []),
        ("a/b", "shop", 200, ["shop"]),
        ("other", "shop", 503, []),
        ("*", "", 503, []),
    ]:
        api, cloud.invoked = Models(app.client(tenant=tenant)), []
        if not api.get("model/"):
            api.define({}, level="STRUCTURAL")
        response = through(api, processor("describe", calculationNodesTags=tags))
        assert (response.status_code, cloud.invoked) == (status, invoked)
        assert status == 200 or refusal(response) == NO_WORKER


def test_a_lambda_that_crashes_hangs_or_returns_rubbish_is_called_once(orders, cloud):
    def crash(kind):
        raise RuntimeError(kind)

    cloud.route("default/t=f")
    for handler, refused in [
        (lambda *_: crash("Runtime.ImportModuleError"), FAILED),
        (lambda *_: crash("Runtime.ExitError"), (503, "COMPUTE_MEMBER_DISCONNECTED")),
        (lambda *_: crash("Sandbox.Timedout"), (503, "DISPATCH_TIMEOUT")),
        (lambda *_: None, FAILED),
        (lambda *_: {"body": "{"}, FAILED),
        (lambda *_: {"body": '{"success": true, "payload": 1}'}, FAILED),
    ]:
        cloud.functions["f"], cloud.invoked = handler, []
        assert (refusal(through(orders, processor("p"))), cloud.invoked) == (refused, ["f"])
    cloud.functions["f"] = lambda *_: time.sleep(5)
    assert refusal(through(orders, processor("p", responseTimeoutMs=100))) == (503, "DISPATCH_TIMEOUT")


def test_the_roles_may_invoke_the_listed_functions_and_no_other():
    assert "ProcessorsPolicy" not in parameters.resources(template.document())
    policy = parameters.resources(template.document(), ProcessorFunctions="a,b")["ProcessorsPolicy"]["Properties"]
    assert policy["Roles"] == [{"Ref": "ModelsFunctionRole"}, {"Ref": "SweeperFunctionRole"}]
    assert policy["PolicyDocument"]["Statement"] == [
        {"Effect": "Allow", "Action": "lambda:InvokeFunction", "Resource": {"Fn::Split": [",", "a,b"]}}
    ]


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ("def f(:", "SyntaxError"),
        ("\nimport absent_module", "at line 2: ModuleNotFoundError"),
        ("", "has no processors"),
    ],
)
def test_a_file_that_cannot_be_served_says_why(file, source, told):
    file.write_text(source)
    with pytest.raises(Problem, match=told):
        ProcessorFile(file).check()


@pytest.mark.ci
def test_a_server_runs_the_file_and_its_timers_survive_a_kill_and_fire_once(tmp_path, file):
    with Server(tmp_path / "data", "--processors", file.rename(tmp_path / "shop.py"), "--workers", "1") as server:
        api = Models(server.client())
        api.define({}, level="STRUCTURAL")
        late = step("LATE", "B", schedule={"delayMs": 1500})
        api.workflows(workflow(NEW=[step("GO", "A", processors=[processor("Add tax")])], A=[late], B=[]))
        entity_ids = api.create_many([{"n": number} for number in range(40)])
        server.kill()
        api = Models(server.start().client())
        eventually(lambda: {each["meta"]["state"] for each in api.listed()} == {"B"})
        assert {len(api.get(f"entity/{each}/changes")) for each in entity_ids} == {2}
        assert api.data(entity_ids[3])["rough"] == 6
