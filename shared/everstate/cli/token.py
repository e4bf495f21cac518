from pathlib import Path

import click

from everstate.cli import options
from everstate.identity import Principal
from everstate.local.tokens import LocalIssuer


@click.command("token")
@click.argument("user", callback=options.checked_name)
@click.option("--admin", is_flag=True, help="Make the user an admin of the tenant.")
@click.option("--name", callback=options.checked_name, help="The user's display name.")
@click.option("--email", callback=options.checked_name, help="The user's email address.")
@options.tenant
@options.data
def token_command(user: str, admin: bool, name: str | None, email: str | None, tenant: str, data: Path) -> None:
    """Print a bearer token for the local server, good for 30 days."""
    caller = Principal(tenant, user, admin, name=name, email=email)
    click.echo(LocalIssuer(options.folder(data).signing_key).issue(caller))
