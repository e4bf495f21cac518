from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import click

from everstate.cli import options, remote
from everstate.operations import check
from everstate.operations.check.visit import FAILED, Stack, Visit

_TENANT = "everstate-check"


@click.command("check")
@options.stack
@click.option("--url", envvar="EVERSTATE_URL", show_envvar=True, help="Where everstate is served.")
@click.option("--token", envvar="EVERSTATE_TOKEN", show_envvar=True, help="An admin's bearer token.")
@click.option("--user-token", help="A token from your identity provider, to see that it is accepted.")
@click.option(
    "--wait",
    type=click.FloatRange(0, 3600),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="For each thing that happens in the background.",
)
def check_command(stack: str | None, url: str | None, token: str | None, user_token: str | None, wait: float) -> None:
    """Try every function and service of a running everstate, and clear up.

    With --stack it works in the tenant everstate-check, under a key that it makes and revokes. With --url it works in
    the token's tenant, and skips what only AWS can show. Exits 1 if anything fails.
    """
    with ExitStack() as ending:
        deployed = Stack(stack, options.stack_outputs(stack)) if stack else None
        if deployed:  # the environment may well name another deployment
            url = _typed("url") or deployed.outputs.get("Url")
            token = _typed("token") or ending.enter_context(_temporary_key(deployed))
        if not url or not token:
            raise click.UsageError("Give --stack, or --url and --token.")
        user_token = user_token and remote.checked_token(user_token, "--user-token")
        _report(check.run(Visit(ending.enter_context(remote.connect(url, token)), wait, deployed, user_token)))


def _typed(option: str) -> str | None:
    context = click.get_current_context()
    typed = context.get_parameter_source(option) is click.core.ParameterSource.COMMANDLINE
    return str(context.params[option]) if typed else None


@contextmanager
def _temporary_key(stack: Stack) -> Iterator[str | None]:
    runtime = options.deployed(stack.name)
    options.require_whole(runtime)  # a key made now would spoil the restore
    keys = runtime.identity.keys
    key, secret = keys.create(_TENANT, options.operator(), admin=True, name="everstate check", user=_TENANT)
    try:
        yield secret
    finally:
        keys.revoke(_TENANT, options.operator(), key.id)


def _report(results: Iterator[check.Result]) -> None:
    failed, statuses = [], Counter[str]()
    for name, status, message, cause in results:
        click.echo(f"{status:8}{name:12}{message}")
        if cause:
            click.echo(f"{'':20}Likely cause: {cause}")
        statuses[status] += 1
        failed += [name] * (status == FAILED)
    if failed:
        raise click.ClickException(f"The smoke check failed: {', '.join(failed)}.")
    click.echo(f"The smoke check passed. {', '.join(f'{count} {status}' for status, count in statuses.items())}.")
