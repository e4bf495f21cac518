"""What `sam build` makes, run on the runtime's Python with nothing else in sight. Needs DynamoDB Local."""

import os
import platform

import pytest

from bench import cold_start
from everstate.local import template
from layers import build as builder
from tests.stack import runtime_api
from tests.support.sam import sam

pytestmark = pytest.mark.ci

FUNCTIONS = template.functions()
ELF_MACHINES = {62: "x86_64", 183: "arm64"}
HOST = "x86_64" if platform.machine() == "x86_64" else "arm64"
UNCHECKED_HASH = 1
UNZIPPED_BYTES = 250 * 1024 * 1024
ONLY_ON_SOME_ROUTES = {"defusedxml", "duckdb", "lark", "openpyxl", "re2"}
NEVER_LOADED = {"boto3", "s3transfer"}


def sam_build(folder, *arguments):
    sam("build", *arguments, "-b", folder, cwd=template.ROOT)
    return folder


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*"))


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return sam_build(tmp_path_factory.mktemp("sam") / "build", "--parameter-overrides", f"Architecture={HOST}")


@pytest.fixture(scope="module")
def client(sandbox, tmp_path_factory):
    return runtime_api.install_client(sandbox.python, tmp_path_factory.mktemp("client"))


@pytest.fixture(scope="module")
def sandbox(build):
    with cold_start.sandbox(build, os.environ["EVERSTATE_TEST_DYNAMODB"]) as box:
        yield box


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_handler_answers_from_the_artifacts_alone_and_loads_no_heavy_library(sandbox, name):
    start = sandbox.start(FUNCTIONS[name])
    assert start.succeeded, start.answer
    assert ONLY_ON_SOME_ROUTES & set(start.modules) == ({"duckdb"} if name == "indexer" else set())
    assert not NEVER_LOADED & set(start.modules)
    assert ("jwt" in start.modules) is bool(FUNCTIONS[name].triggered_by("HttpApi"))


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))
def test_a_function_answers_cold_and_warm_under_lambda_s_own_client(sandbox, client, function):
    """One that may start from a snapshot is restored first. The test above starts it without."""
    snap_start = "SnapStart" in template.properties(function.logical_id)
    code = sandbox.build / function.logical_id
    with runtime_api.running(sandbox, client, function.handler_path, code, snap_start=snap_start) as environment:
        cold, warm = (environment.invoke(sandbox.event(function)) for _ in range(2))
    assert cold_start.Start(0, cold, []).succeeded, cold
    assert (warm or {}).get("statusCode", 200) < 500, warm
    assert (environment.steps[0] == "restore/next") is snap_start


@pytest.mark.parametrize(("snap_start", "draws", "shared"), [(True, 2, False), (False, 1, True)])
def test_lambda_s_client_renews_what_a_snapshot_would_share(sandbox, client, tmp_path, snap_start, draws, shared):
    """Two processes that start from one seed stand for two copies. Without the restore they stay alike."""
    (tmp_path / "copied.py").write_text("""
import random
from everstate import runtime
random.seed(1)
in_the_snapshot = runtime.current()
def handler(event, context):
    return [random.random(), runtime.current() is in_the_snapshot]
""")
    answers = []
    for _ in range(2):
        with runtime_api.running(sandbox, client, "copied.handler", tmp_path, snap_start=snap_start) as environment:
            answers.append(environment.invoke("{}"))
    assert len({draw for draw, _ in answers}) == draws
    assert [same for _, same in answers] == [shared] * 2


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_s_artifact_holds_its_own_package_and_no_other(build, name):
    def files(folder):
        return {p.relative_to(folder) for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts}

    artifact = build / FUNCTIONS[name].logical_id
    assert [path.name for path in artifact.iterdir()] == [name]
    assert files(artifact / name) == files(template.ROOT / "functions" / name)


def test_every_module_that_is_loaded_late_can_be_loaded(build, sandbox):
    package = build / "SharedLayer" / "python"
    modules = [".".join(p.relative_to(package).with_suffix("").parts) for p in package.rglob("*.py")]
    names = [name.removesuffix(".__init__") for name in modules] + sorted(ONLY_ON_SOME_ROUTES)
    assert set(names) <= set(sandbox.run(f"for name in {names}: importlib.import_module(name)").modules)


def test_the_trimmed_botocore_still_makes_every_client_and_signs_a_link(sandbox):
    code = """
from everstate import aws
from everstate.blobs.s3 import S3Blobs
for service in ("cognito-idp", "events", "lambda"):
    aws.client(service)
answer = S3Blobs("everstate").link("temporary/answers/1", "text/csv")
"""
    assert "X-Amz-Signature=" in sandbox.run(code).answer


@pytest.mark.parametrize("region", ["us-east-1", "eu-central-1", "us-gov-west-1"])
def test_the_trimmed_botocore_finds_the_same_endpoints_as_the_whole(sandbox, region):
    """The clients are only made: none is called."""
    code = f"""
import boto3, botocore.config
options = dict(region_name={region!r}, config=botocore.config.Config(ignore_configured_endpoint_urls=True))
answer = [boto3.client(service, **options).meta.endpoint_url for service in {sorted(builder.SERVICES)}]
"""
    whole = {}
    exec(code, whole)
    assert sandbox.run(code).answer == whole["answer"]


def test_the_layers_leave_out_the_command_line(build):
    assert not {path.name for path in (build / "SharedLayer/python/everstate").iterdir()} & set(
        builder.COMMAND_LINE_ONLY
    )
    assert not {path.name for path in (build / "DependenciesLayer/python").iterdir()} & {"click", "httpx", "uvicorn"}


def test_every_module_has_bytecode_that_the_runtime_trusts_without_checking(build, sandbox):
    magic = bytes.fromhex(sandbox.run("import importlib.util; answer = importlib.util.MAGIC_NUMBER.hex()").answer)
    sources = list(build.rglob("*.py"))
    assert len(sources) > 1000
    for source in sources:
        header = (source.parent / "__pycache__" / f"{source.stem}.cpython-313.pyc").read_bytes()[:8]
        assert header == magic + UNCHECKED_HASH.to_bytes(4, "little"), source


@pytest.mark.parametrize("architecture", ELF_MACHINES.values())
def test_on_either_architecture_the_libraries_suit_it_and_every_function_fits_in_lambda(build, tmp_path, architecture):
    chosen = ["--parameter-overrides", f"Architecture={architecture}"] if architecture != "arm64" else []  # the default
    built = build if architecture == HOST else sam_build(tmp_path / "build", "DependenciesLayer", *chosen)
    libraries = (built / "DependenciesLayer").rglob("*.so")
    assert {ELF_MACHINES[int.from_bytes(path.read_bytes()[18:20], "little")] for path in libraries} == {architecture}
    largest = max(size(build / function.logical_id) for function in FUNCTIONS.values())
    assert size(built / "DependenciesLayer") + size(build / "SharedLayer") + largest < UNZIPPED_BYTES


def test_without_the_runtime_s_python_the_build_warns_and_ships_source(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(builder, "PYTHON", "3.99")
    monkeypatch.chdir(template.ROOT / "functions")
    builder.function(tmp_path, "Entities")
    assert "Warning: no Python 3.99" in capsys.readouterr().out
    assert {path.suffix for path in tmp_path.rglob("*") if path.is_file()} == {".py"}
