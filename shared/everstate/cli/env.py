import shlex
import shutil
import sysconfig
from pathlib import Path

import click

from everstate.cli import options
from everstate.identity import Principal
from everstate.local.tokens import LocalIssuer


@click.command("env")
@click.argument("user", default="admin", callback=options.checked_name)
@click.option("--admin/--no-admin", default=True, show_default=True, help="Whether USER is an admin of the tenant.")
@options.tenant
@options.data
def env_command(user: str, admin: bool, tenant: str, data: Path) -> None:
    """Print the settings that point a shell at the local server.

    They are EVERSTATE_URL, where the data folder was last served; EVERSTATE_TOKEN, good for 30 days; EVERSTATE_DATA;
    and PATH, unless it leads to this command already. USER is by default `admin`, as in the console's link.
    """
    folder = options.folder(data)
    token = LocalIssuer(folder.signing_key).issue(Principal(tenant, user, admin))
    for name, value in {"URL": folder.url, "TOKEN": token, "DATA": str(folder.path)}.items():
        click.echo(f"export EVERSTATE_{name}={shlex.quote(value)}")
    command = Path(sysconfig.get_path("scripts"), "everstate")
    if command.exists() and Path(shutil.which("everstate") or "").resolve() != command.resolve():
        click.echo(f'export PATH={shlex.quote(str(command.parent))}:"$PATH"')
