"""`everstate init`, from the checkout. test_install.py builds a project that the wheel wrote."""

import json
import tomllib

import pytest
from click.testing import CliRunner

from everstate.cli.main import everstate
from everstate.operations import project


def init(*arguments):
    return CliRunner().invoke(everstate, ["init", *map(str, arguments)], catch_exceptions=False)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def release(monkeypatch):
    """The files of the installed release, for a test to change."""
    files = dict.fromkeys(("template.yaml", "samconfig.toml", "functions/a.py", "functions/b.py"), b"1\n")
    monkeypatch.setattr(project, "_files", files.copy)
    return files


@pytest.fixture
def folder(tmp_path, release):
    assert init(tmp_path / "stack").exit_code == 0
    return tmp_path / "stack"


def test_a_project_has_the_stack_and_an_environment_for_each_stage(tmp_path):
    (tmp_path / ".git").mkdir()
    (tmp_path / ".gitignore").write_text("mine")
    assert init(tmp_path).exit_code == 0

    files = contents(tmp_path)
    assert {"template.yaml", "layers/build.py", "functions/items/app.py", "shared/everstate/aws.py"} <= files.keys()
    assert files[".gitignore"] == b"mine"
    assert not [name for name in files if "__pycache__" in name]
    config = tomllib.loads(files["samconfig.toml"].decode())
    stages = [config[name] for name in ("default", "dev", "prod")]
    assert len({stage["global"]["parameters"]["stack_name"] for stage in stages}) == 3
    assert all(stage["deploy"]["parameters"]["capabilities"] == "CAPABILITY_IAM" for stage in stages)


def test_a_folder_that_is_in_use_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for arguments, reason in (
        ([tmp_path], "is not empty"),
        ([tmp_path, "--upgrade"], "was not made by everstate init"),
        ([tmp_path / "notes.txt"], "is a file"),
        ([tmp_path / "notes.txt" / "below"], "Not a directory"),
    ):
        result = init(*arguments)
        assert result.exit_code and reason in result.stderr
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_a_second_init_points_to_the_upgrade(folder):
    assert "--upgrade" in init(folder).stderr
    assert "up to date" in init(folder, "--upgrade").stdout


def test_an_upgrade_adds_changes_and_removes_our_files_and_keeps_yours(folder, release):
    for name in ("samconfig.toml", "template.yaml", "functions/mine.py"):
        (folder / name).write_bytes(b"mine")
    (folder / "functions/a.py").write_bytes(b"1\r\n")
    release |= {"functions/a.py": b"2", "functions/c.py": b"2", "samconfig.toml": b"2"}
    del release["functions/b.py"]

    assert init(folder, "--upgrade").exit_code == 0

    assert {name: data for name, data in contents(folder).items() if name != project.MANIFEST} == {
        **dict.fromkeys(("samconfig.toml", "template.yaml", "functions/mine.py"), b"mine"),
        **dict.fromkeys(("functions/a.py", "functions/c.py"), b"2"),
    }


def test_a_file_that_both_sides_changed_stops_the_upgrade_and_force_keeps_your_copy(folder, release):
    (folder / "template.yaml").write_bytes(b"mine")
    release |= {"template.yaml": b"2", "functions/a.py": b"2"}
    before = contents(folder)

    refused = init(folder, "--upgrade")
    assert (refused.exit_code, contents(folder)) == (1, before)
    assert "template.yaml" in refused.stderr

    assert "template.yaml.yours" in init(folder, "--upgrade", "--force").stdout
    assert [contents(folder)[name] for name in ("template.yaml", "template.yaml.yours")] == [b"2", b"mine"]

    (folder / "template.yaml").write_bytes(b"mine again")
    release["template.yaml"] = b"3"
    assert init(folder, "--upgrade", "--force").exit_code == 1
    assert (folder / "template.yaml.yours").read_bytes() == b"mine"


@pytest.mark.parametrize("text", ["{", json.dumps({"version": "1", "sha256": {"../notes.txt": "0"}})])
def test_a_damaged_manifest_is_refused(folder, text):
    (folder / project.MANIFEST).write_text(text)
    assert "is damaged" in init(folder, "--upgrade", "--force").stderr
