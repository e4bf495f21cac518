import ssl
from pathlib import Path
from typing import TYPE_CHECKING

import click

from everstate import grpc
from everstate.cli import options
from everstate.identity.keyset import is_loopback
from everstate.problem import Cause, Problem

if TYPE_CHECKING:
    from everstate.runtime import Runtime

_LOCAL_URL = "http://127.0.0.1:8000"
_PEM = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("bridge")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen at.")
@click.option(
    "--port", "--grpc-port", type=click.IntRange(0, 65535), default=9090, show_default=True, help="0 picks a free one."
)
@click.option("--tls-cert", type=_PEM, help="Serve TLS with this certificate chain (PEM).")
@click.option("--tls-key", type=_PEM, help="The certificate's private key (PEM).")
@click.option(
    "--url",
    callback=options.checked_url,
    help=f"The HTTP API, for entity and model calls.  [default: the stack's, else {_LOCAL_URL}]",
)
@options.store
def bridge_command(
    runtime: "Runtime", host: str, port: int, tls_cert: Path | None, tls_key: Path | None, url: str | None
) -> None:
    """Serve gRPC for a deployed stack, beside its workers. It stays up until it is stopped."""
    grpc.require_extra()
    from everstate.grpc.hosts import run_as_bridge
    from everstate.grpc.service import Address

    stack = click.get_current_context().params["stack"]
    url = url or (options.stack_outputs(stack)["Url"] if stack else _LOCAL_URL)
    tls = _read_tls(tls_cert, tls_key)
    if not tls and not is_loopback(host):
        click.echo("Without --tls-cert, keys and entities cross the network as plain text.", err=True)

    def announce(opened: Address) -> None:
        click.echo(f"The bridge to {url} is serving gRPC{' over TLS' * bool(tls)} at {opened}. Stop it with Ctrl-C.")

    run_as_bridge(runtime, url, Address(host, port, tls), announce)


def _read_tls(certificate: Path | None, key: Path | None) -> tuple[bytes, bytes] | None:
    if not (certificate and key):
        if certificate or key:
            raise click.UsageError("Give --tls-cert and --tls-key together.")
        return None
    try:  # gRPC would only say that it cannot bind
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise Problem(Cause.INVALID, f"{certificate} and {key} are not a PEM certificate and its plain key.") from None
    return key.read_bytes(), certificate.read_bytes()
