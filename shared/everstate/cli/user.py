import json
from functools import partial

import click

from everstate.cli import options
from everstate.families import items
from everstate.identity import directory
from everstate.identity.directory import Newcomer, User
from everstate.identity.users import describe
from everstate.local.directory import LocalDirectory
from everstate.runtime import Runtime


def _checked_email(context: click.Context, parameter: click.Parameter, value: str) -> str:
    if not directory.is_email(value):
        raise click.BadParameter("expected an email address")
    return value


@click.group("user")
def user_command() -> None:
    """Invite, list and remove people who sign in with a password."""


@user_command.command("invite")
@click.argument("email", callback=_checked_email)
@click.option("--admin", is_flag=True, help="Make them an admin of the tenant.")
@click.option("--name", callback=options.checked_name, help="Their full name.")
@options.tenant
@options.store
def invite(runtime: Runtime, email: str, admin: bool, name: str | None, tenant: str) -> None:
    """Make a user and mail them an invitation. Inviting them again renews it."""
    users = runtime.identity.users
    click.echo(json.dumps(_describe(users.add(options.operator(), Newcomer(tenant, email, name, admin)))))
    if isinstance(users.directory, LocalDirectory):
        click.echo(f"The invitation is at the end of {users.directory.mail.path}.", err=True)


@user_command.command("list")
@click.option("--admin", is_flag=True, help="Only the admins.")
@options.tenant
@options.store
def list_users(runtime: Runtime, admin: bool, tenant: str) -> None:
    """Print the tenant's users, newest first."""
    users = [user for user in runtime.identity.users.of(tenant) if user.admin or not admin]
    click.echo(json.dumps([_describe(user) for user in users], indent=2))


@user_command.command("remove")
@click.argument("user")
@options.tenant
@options.store
def remove(runtime: Runtime, user: str, tenant: str) -> None:
    """Delete USER, named by email address or id, and erase their items."""
    users, author = runtime.identity.users, options.operator()
    known = (each for each in users.of(tenant) if user.lower() in (each.id, each.email.lower()))
    found = next(known, None)
    if found is None:
        raise click.ClickException(f"There is no user {user} in the tenant {tenant}.")
    users.remove(tenant, author, found.id, partial(items.FAMILY.delete_all, runtime.store.of(tenant), author, found.id))
    click.echo(json.dumps({"id": found.id, "email": found.email, "removed": True}))


def _describe(user: User) -> dict[str, object]:
    return {**describe(user), "tenant": user.tenant, "invited": user.invited}
