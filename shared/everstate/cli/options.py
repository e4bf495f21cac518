"""The options that say which store and tenant a command works on."""

import getpass
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from everstate.identity.principal import DEFAULT_TENANT, is_name
from everstate.local.folder import SETTINGS, DataFolder
from everstate.problem import Cause, Problem
from everstate.store import Author, restoring

if TYPE_CHECKING:
    from everstate.runtime import Runtime

Command: TypeAlias = Callable[..., None]


def checked_name(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value is not None and not is_name(value):
        raise click.BadParameter("expected 1 to 255 printable characters")
    return value


def checked_url(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value is not None and not re.fullmatch(r"https?://[^\s?#]+", value):
        raise click.BadParameter("expected an address such as http://localhost:5173")
    return value


def not_empty(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    """An unset shell variable must not quietly come to mean the working directory, or the local store."""
    if value is not None and not value.strip():
        raise click.BadParameter("it is empty")
    return value


data = click.option(
    "--data",
    default=".everstate",
    envvar="EVERSTATE_DATA",
    show_default=True,
    show_envvar=True,
    metavar="DIR",
    callback=lambda *given: Path(not_empty(*given) or ""),
    help="The data folder.",
)
stack = click.option(
    "--stack", metavar="NAME", callback=not_empty, help="A deployed stack, reached with your AWS credentials."
)
tenant = click.option(
    "--tenant", default=DEFAULT_TENANT, show_default=True, metavar="NAME", callback=checked_name, help="The tenant."
)


def folder(path: Path, *, make: bool = False) -> DataFolder:
    """How every command opens `--data`. On a new store, most would report success and leave the real one as it was."""
    if not make and not _holds_a_store(path):
        raise Problem(Cause.NOT_FOUND, f"There is no everstate data in {path}. `everstate serve` makes a new store.")
    return DataFolder(path)


def require_whole(runtime: "Runtime") -> None:
    if restoring.is_under_way(runtime.store.table):
        raise restoring.refusal()


def store(command: Command) -> Command:
    """Adds `--data` and `--stack`, and passes the command the `runtime` that they name. It must exist, and be whole."""
    return _opening(command, make=False, whole=True)


def existing_store(command: Command) -> Command:
    """Like `store`, for a command that has its own answer to an unfinished restore."""
    return _opening(command, make=False, whole=False)


def any_store(command: Command) -> Command:
    """Like `store`, for the command that makes one or finishes one."""
    return _opening(command, make=True, whole=False)


def operator() -> Author:
    """Who the audit log says ran a command."""
    try:
        return Author(f"cli:{getpass.getuser()}")
    except (KeyError, OSError):
        return Author("cli")


def _holds_a_store(path: Path) -> bool:
    try:
        return (path / SETTINGS).exists()
    except OSError as error:
        raise Problem(Cause.INVALID, f"Cannot use {path} as the data folder: {error.strerror}.") from None


def _opening(command: Command, *, make: bool, whole: bool) -> Command:
    @data
    @stack
    @wraps(command)
    def with_runtime(data: Path, stack: str | None, **arguments: Any) -> None:
        if stack and click.get_current_context().get_parameter_source("data") is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError("Give --data or --stack, not both.")
        runtime = deployed(stack) if stack else _local(folder(data, make=make))
        if whole:
            require_whole(runtime)
        command(runtime=runtime, **arguments)

    return with_runtime


def _local(opened: DataFolder) -> "Runtime":
    from everstate.local.stack import LocalStack

    return LocalStack(opened).runtime


def stack_outputs(stack: str) -> dict[str, str]:
    from botocore.exceptions import BotoCoreError, ClientError

    from everstate import aws

    try:
        (described,) = aws.client("cloudformation").describe_stacks(StackName=stack)["Stacks"]
    except (BotoCoreError, ClientError) as error:
        raise Problem(Cause.UNAVAILABLE, f"Cannot read the stack {stack}: {error}") from None
    outputs = {output["OutputKey"]: output["OutputValue"] for output in described.get("Outputs", [])}
    if not {"TableName", "BucketName", "BusName"} <= outputs.keys():
        raise Problem(Cause.INVALID, f"The stack {stack} is not an everstate stack, or has not finished deploying.")
    return outputs


def deployed(stack: str) -> "Runtime":
    from everstate import runtime

    outputs = stack_outputs(stack)
    names = {f"EVERSTATE_{name.upper()}": outputs[f"{name}Name"] for name in ("Table", "Bucket", "Bus")}
    if pool := outputs.get("UserPoolId"):
        names["EVERSTATE_ISSUER"] = f"https://cognito-idp.{pool.partition('_')[0]}.amazonaws.com/{pool}"
        names["EVERSTATE_CLIENTS"] = outputs["UserPoolClientId"]
    return runtime.on_aws(names | {"EVERSTATE_STACK": stack})
