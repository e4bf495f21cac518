import json
from pathlib import Path
from typing import BinaryIO

import click

from everstate.cli import options
from everstate.identity import DEFAULT_TENANT, Principal, api_keys
from everstate.local import template
from everstate.local.invocation import invoke
from everstate.local.stack import LocalStack

_KEY_NAME = "everstate invoke"


@click.command("invoke")
@click.argument("function")
@click.option("-e", "--event", "file", type=click.File("rb"), required=True, help="The event as JSON; - for stdin.")
@options.data
def invoke_command(function: str, file: BinaryIO, data: Path) -> None:
    """Run one function on one event, and print its result.

    FUNCTION is its name or its logical id. The headers `authorization: Bearer <token>` and `appid: <key>`, written
    just so, become a local admin's token and a key's id.
    """
    functions = template.functions()
    chosen = next((each for each in functions.values() if function in (each.name, each.logical_id)), None)
    if chosen is None:
        raise click.ClickException(f"There is no function {function}: choose from {', '.join(functions)}.")
    try:
        event = json.loads(file.read())
    except ValueError as error:
        raise click.ClickException(f"The event is not JSON: {error}.") from None
    # It is for trying a function out, also in a new checkout. Only a folder that is named can be mistyped.
    unnamed = click.get_current_context().get_parameter_source("data") is click.core.ParameterSource.DEFAULT
    stack = LocalStack(options.folder(data, make=unnamed))
    options.require_whole(stack.runtime)
    try:
        _fill_in(event.get("headers", {}), stack)
        click.echo(json.dumps(invoke(chosen, event), indent=2))
    except (AttributeError, KeyError, TypeError) as error:
        raise click.ClickException(f"That is not an event for {chosen.name} ({error!r}): see events/.") from None


def _fill_in(headers: dict[str, str], stack: LocalStack) -> None:
    if headers.get("authorization") == "Bearer <token>":
        headers["authorization"] = f"Bearer {stack.tokens.issue(Principal(DEFAULT_TENANT, 'admin', admin=True))}"
    if headers.get("appid") == "<key>":
        keys = stack.runtime.identity.keys
        known = map(api_keys.describe, keys.of(DEFAULT_TENANT))
        found = next((key["id"] for key in known if key["name"] == _KEY_NAME and not key["revoked_at"]), None)
        headers["appid"] = found or keys.create(DEFAULT_TENANT, options.operator(), admin=False, name=_KEY_NAME)[0].id
