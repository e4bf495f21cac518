"""everstate as a user installs it: with no extras, and run outside the checkout."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from everstate.local import template
from tests.support.sam import sam
from tests.support.server import Server, cli, eventually

pytestmark = pytest.mark.ci

UV = Path(sys.executable).with_name("uv")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, which must therefore be complete too."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([UV, "build", "--quiet", "--python", sys.executable, "-o", folder, template.ROOT], check=True)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(params=["wheel", "git"])
def command(request, tmp_path):
    source = request.getfixturevalue("wheel") if request.param == "wheel" else f"git+{template.ROOT.as_uri()}"
    return install(source, tmp_path / "environment")


def install(source, environment):
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, environment], check=True)
    pins = ["--constraint", template.ROOT / "requirements.txt"]
    subprocess.run([UV, "pip", "install", "--quiet", "--python", environment, *pins, source], check=True)
    return (environment / "bin" / "everstate",)


def test_the_wheel_installs_one_top_level_name(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name.partition("/")[0] for name in archive.namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"everstate"}


def test_an_installed_copy_serves_every_api_and_keeps_what_it_acknowledged(command, tmp_path):
    assert "restore" in cli("--help", command=command, cwd=tmp_path, check=True).stdout  # it imports every command
    with Server(tmp_path / "data", "--workers", "1", command=command, cwd=tmp_path) as server:
        token = cli("token", "root", "--admin", "--data", server.data, command=command, cwd=tmp_path, check=True).stdout
        client = server.client(headers={"Authorization": f"Bearer {token.strip()}"})
        made = {
            path: client.post(path, json={"title": "Kept"}).json() for path in ("/api/v1/entities", "/api/v1/items")
        }
        server.kill()
        server.start()

        for path, record in made.items():
            assert client.get(path).json() == {"data": [record], "count": 1}
            assert client.delete(f"{path}/{record['id']}").is_success
        eventually(lambda: len(client.get("/api/v1/history/changes").json()["data"]) == 4)
        for path in ("/", "/docs", "/openapi.json", "/api/model/", "/v1/projects"):
            assert client.get(path).status_code == 200, path


@pytest.mark.embedded
def test_an_installed_copy_writes_a_project_that_sam_accepts_and_builds(wheel, tmp_path):
    command, project = install(wheel, tmp_path / "environment"), tmp_path / "my stack"
    cli("init", project, command=command, cwd=tmp_path, check=True)
    assert "up to date" in cli("init", project, "--upgrade", check=True).stdout  # so the wheel lacks nothing

    for environment in ("default", "prod"):
        sam("validate", "--lint", "--config-env", environment, cwd=project)
    sam("build", "--config-env", "dev", cwd=project)

    build = project / ".aws-sam" / "build"
    assert all((build / each.logical_id / each.name / "app.py").is_file() for each in template.functions().values())
    assert (build / "SharedLayer/python/everstate/runtime.py").is_file()
    assert not (build / "SharedLayer/python/everstate/stack").exists()
