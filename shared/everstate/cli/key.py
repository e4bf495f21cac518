import json

import click

from everstate.cli import options
from everstate.identity import api_keys
from everstate.runtime import Runtime


@click.group("key")
def key_command() -> None:
    """Create, list and revoke API keys."""


@key_command.command("create")
@click.option("--admin", is_flag=True, help="Give it an admin's rights in the tenant.")
@click.option("--name", callback=options.checked_name, help="What the key is for.")
@click.option("--user", callback=options.checked_name, help="The user that the key acts as. By default, itself.")
@options.tenant
@options.store
def create(runtime: Runtime, admin: bool, name: str | None, user: str | None, tenant: str) -> None:
    """Print a new key's id and secret. The secret is shown only here."""
    key, secret = runtime.identity.keys.create(tenant, options.operator(), admin=admin, name=name, user=user)
    click.echo(json.dumps({"id": key.id, "secret": secret}))


@key_command.command("list")
@options.tenant
@options.store
def list_keys(runtime: Runtime, tenant: str) -> None:
    """Print the tenant's keys, newest first."""
    click.echo(json.dumps([api_keys.describe(key) for key in runtime.identity.keys.of(tenant)], indent=2))


@key_command.command("revoke")
@click.argument("key_id")
@options.tenant
@options.store
def revoke(runtime: Runtime, key_id: str, tenant: str) -> None:
    """Revoke a key, and with it every session that it started."""
    keys = runtime.identity.keys
    found = keys.active(key_id)  # an id is unique across tenants, so --tenant need not be given
    click.echo(
        json.dumps(api_keys.describe(keys.revoke(found.tenant if found else tenant, options.operator(), key_id)))
    )
