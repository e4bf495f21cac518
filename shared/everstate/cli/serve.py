import os
import shlex
import sys
from functools import partial
from pathlib import Path

import click

from everstate.cli import options
from everstate.cli.grpc_child import GrpcChild
from everstate.compute import Transport
from everstate.identity import DEFAULT_TENANT, Principal
from everstate.identity.keyset import is_loopback
from everstate.local import server, template
from everstate.local.processor_file import ProcessorFile
from everstate.local.stack import LocalStack
from everstate.store import restoring

_EXPOSED = (
    "Warning: {host} is not a loopback address, so other machines may reach this server. "
    "It has no TLS: passwords, tokens and data cross the network as plain text."
)


@click.command("serve")
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    callback=options.not_empty,
    help="Where to listen. There is no TLS, so keep to a network that you trust.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks a free one.")
@click.option("--grpc-port", type=click.IntRange(0, 65535), help="Also serve Cyoda's gRPC, for workers and clients.")
@options.data
@click.option("--issuer", metavar="URL", help="Also trust tokens signed by the keys at URL/.well-known/jwks.json.")
@click.option("--dynamodb-endpoint", metavar="URL", help="Keep the table there. The data folder remembers this.")
@click.option("--table", metavar="NAME", help="The table's name at that endpoint.  [default: everstate]")
@click.option("--workers", type=click.IntRange(1, 64), help="Requests at a time.  [default: two per core, up to 8]")
@click.option(
    "--processors",
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    help="Run the workflow processors in this Python file. May be repeated.",
)
@click.option("--open-sign-up", is_flag=True, help="Let anyone make an account of their own.")
@click.option(
    "--front-end", metavar="URL", callback=options.checked_url, help="Where mailed links lead.  [default: the console]"
)
@click.option("-q", "--quiet", is_flag=True, help="Print no line for each request.")
def serve_command(
    host: str,
    port: int,
    grpc_port: int | None,
    data: Path,
    issuer: str | None,
    dynamodb_endpoint: str | None,
    table: str | None,
    workers: int | None,
    processors: tuple[Path, ...],
    open_sign_up: bool,
    front_end: str | None,
    quiet: bool,
) -> None:
    """Run every API, the console and the background work on this machine."""
    files = list(map(ProcessorFile, processors))
    for file in files:
        file.check()
    folder = options.folder(data, make=True)
    if not is_loopback(host):
        click.echo(_EXPOSED.format(host=host), err=True)
    with server.listen(host, port) as listener:
        url = f"http://{server.own_address(host)}:{listener.getsockname()[1]}"
        grpc = None if grpc_port is None else GrpcChild(host, grpc_port, url)
        transports: list[Transport] = [*files, grpc.switchboard] if grpc else [*files]
        if dynamodb_endpoint:
            folder.use_dynamodb(dynamodb_endpoint, table)
        open_stack = partial(LocalStack, folder, issuer, transports=transports, open_sign_up=open_sign_up)
        token = _check_and_sign_in(open_stack())
        folder.use_url(url)
        folder.use_front_end(front_end or url)
        click.echo(f"everstate is serving at {url}, with its data in {data}. Stop it with Ctrl-C.\n")
        click.echo(f"Console:  {url}/#token={token}")
        if grpc:
            click.echo(f"gRPC:     {server.own_address(host)}:{grpc.port}")
        click.echo(f"API docs: {url}/docs")
        click.echo(f'Shell:    eval "$({_env_command(data)})"\n')
        click.echo(f"curl {url}/api/v1/entities -H 'Authorization: Bearer {token}'")
        server.serve(listener, open_stack, workers or min(8, 2 * (os.cpu_count() or 1)), grpc, quiet=quiet)
    if folder.sqlite.exists():
        open_stack().wind_up()


def _env_command(data: Path) -> str:
    """Started as this one was, so that it works in a shell that has nothing set, and in any folder."""
    program, *module = [sys.executable, "-m", "everstate"] if sys.argv[0].endswith(".py") else sys.argv[:1]
    return shlex.join([str(Path(program).absolute()), *module, "env", "--data", str(data.resolve())])


def _check_and_sign_in(stack: LocalStack) -> str:
    """Opens the stack once before the children do, so that a fault is told once, in one sentence."""
    from everstate.web import Api  # the other commands need none of it

    if restoring.is_under_way(stack.table):
        click.echo(f"{restoring.refusal().message} Until it ends, every API answers 503.", err=True)
    stack.close()
    for function in template.functions().values():
        if isinstance(handler := function.handler(), Api):
            handler.load()  # before the fork, so that no worker's first request waits for imports
    return stack.tokens.issue(Principal(DEFAULT_TENANT, "admin", admin=True))
