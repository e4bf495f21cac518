import os
from functools import partial
from pathlib import Path

import click

from everstate.cli import options
from everstate.cli.grpc_child import GrpcChild
from everstate.compute import Transport
from everstate.identity import DEFAULT_TENANT, Principal
from everstate.local import server, template
from everstate.local.processor_file import ProcessorFile
from everstate.local.stack import LocalStack
from everstate.store import restoring


@click.command("serve")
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
def serve_command(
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
) -> None:
    """Run every function and the stream on 127.0.0.1."""
    files = list(map(ProcessorFile, processors))
    for file in files:
        file.check()
    folder = options.folder(data, make=True)
    with server.listen(port) as listener:
        url = f"http://{server.HOST}:{listener.getsockname()[1]}"
        grpc = None if grpc_port is None else GrpcChild(grpc_port, url)
        transports: list[Transport] = [*files, grpc.switchboard] if grpc else [*files]
        if dynamodb_endpoint:
            folder.use_dynamodb(dynamodb_endpoint, table)
        open_stack = partial(LocalStack, folder, issuer, transports=transports, open_sign_up=open_sign_up)
        token = _check_and_sign_in(open_stack())
        folder.use_front_end(front_end or url)
        click.echo(f"everstate is serving at {url}, with its data in {data}. Stop it with Ctrl-C.\n")
        click.echo(f"Console:  {url}/#token={token}")
        if grpc:
            click.echo(f"gRPC:     {server.HOST}:{grpc.port}")
        click.echo(f"API docs: {url}/docs\n")
        click.echo(f"curl {url}/api/v1/entities -H 'Authorization: Bearer {token}'")
        server.serve(listener, open_stack, workers or min(8, 2 * (os.cpu_count() or 1)), grpc)
    if folder.sqlite.exists():
        open_stack().wind_up()


def _check_and_sign_in(stack: LocalStack) -> str:
    """Opens the stack once before the children do, so that a fault is told once, in one sentence."""
    if restoring.is_under_way(stack.table):
        click.echo(f"{restoring.refusal().message} Until it ends, every API answers 503.", err=True)
    stack.close()
    for function in template.functions().values():
        function.handler()  # loaded before the fork, so that no worker's first request waits for imports
    return stack.tokens.issue(Principal(DEFAULT_TENANT, "admin", admin=True))
