"""The options that say which store and tenant a command works on."""

import getpass
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from everstate.identity.principal import DEFAULT_TENANT, is_name
from everstate.local.folder import SETTINGS, DataFolder
from everstate.problem import Cause, Problem
from everstate.store import Author

if TYPE_CHECKING:
    from everstate.runtime import Runtime


def checked_name(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value is not None and not is_name(value):
        raise click.BadParameter("expected 1 to 255 printable characters")
    return value


data = click.option(
    "--data",
    type=click.Path(path_type=Path),
    default=".everstate",
    envvar="EVERSTATE_DATA",
    show_default=True,
    metavar="DIR",
    help="The data folder.",
)
tenant = click.option("--tenant", default=DEFAULT_TENANT, show_default=True, callback=checked_name)


def store(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--data` and `--stack`, and passes the command the `runtime` that they name."""

    @data
    @click.option("--stack", metavar="NAME", help="A deployed stack, reached with your AWS credentials.")
    @wraps(command)
    def with_runtime(data: Path, stack: str | None, **arguments: Any) -> None:
        if stack and click.get_current_context().get_parameter_source("data") is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError("Give --data or --stack, not both.")
        command(runtime=_deployed(stack) if stack else _local(data), **arguments)

    return with_runtime


def existing_store(command: Callable[..., None]) -> Callable[..., None]:
    """Like `store`, for a command that would report success on the empty store that a mistyped `--data` makes."""
    opening = store(command)

    @wraps(opening)
    def checked(data: Path, stack: str | None, **arguments: Any) -> None:
        if not stack and not (data / SETTINGS).exists():
            raise Problem(Cause.NOT_FOUND, f"There is no everstate data in {data}.")
        opening(data=data, stack=stack, **arguments)

    return checked


def operator() -> Author:
    """Who the audit log says ran a command."""
    try:
        return Author(f"cli:{getpass.getuser()}")
    except (KeyError, OSError):
        return Author("cli")


def _local(path: Path) -> "Runtime":
    from everstate.local.stack import LocalStack

    return LocalStack(DataFolder(path)).runtime


def _deployed(stack: str) -> "Runtime":
    from botocore.exceptions import BotoCoreError, ClientError

    from everstate import aws, runtime

    try:
        (described,) = aws.client("cloudformation").describe_stacks(StackName=stack)["Stacks"]
    except (BotoCoreError, ClientError) as error:
        raise Problem(Cause.UNAVAILABLE, f"Cannot read the stack {stack}: {error}") from None
    outputs = {output["OutputKey"]: output["OutputValue"] for output in described.get("Outputs", [])}
    if not {"TableName", "BucketName", "BusName"} <= outputs.keys():
        raise Problem(Cause.INVALID, f"The stack {stack} is not an everstate stack, or has not finished deploying.")
    names = {f"EVERSTATE_{name.upper()}": outputs[f"{name}Name"] for name in ("Table", "Bucket", "Bus")}
    if pool := outputs.get("UserPoolId"):
        names["EVERSTATE_ISSUER"] = f"https://cognito-idp.{pool.partition('_')[0]}.amazonaws.com/{pool}"
        names["EVERSTATE_CLIENTS"] = outputs["UserPoolClientId"]
    return runtime.on_aws(names | {"EVERSTATE_STACK": stack})
