"""Cyoda's gRPC service, for `everstate serve` and `everstate bridge`. It needs the extra `everstate[grpc]`."""

from importlib.util import find_spec

from everstate.problem import Cause, Problem


def require_extra() -> None:
    """Imports nothing: gRPC's threads would not survive the server's fork."""
    if not all(map(find_spec, ("grpc", "google", "google.protobuf"))):
        raise Problem(Cause.UNSUPPORTED, "gRPC needs two more packages: pip install 'everstate[grpc]'.")
