import uuid

import click

from everstate.cli import tables
from everstate.cli.remote import Remote, connected, patiently

_PROJECTS = "/v1/projects"


@click.group("project")
def project_command() -> None:
    """Create and list the projects that hold datasets."""


@project_command.command("create")
@click.argument("name")
@connected
def create(remote: Remote, name: str) -> None:
    """Make a project, and print its number. Only an admin may."""
    headers = {"Idempotency-Key": str(uuid.uuid4())}
    click.echo(patiently(lambda _: remote.post(_PROJECTS, {"name": name}, headers))["id"])


@project_command.command("list")
@tables.as_json
@connected
def list_projects(remote: Remote, as_json: bool) -> None:
    """List the projects that you may see."""
    projects = remote.get(_PROJECTS)
    if as_json:
        return tables.print_json(projects)
    return tables.print_table(["project", "name"], [[each["id"], each["name"]] for each in projects])
