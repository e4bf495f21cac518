"""What `everstate serve --grpc-port` adds: one more child process, and the way to it."""

from everstate import grpc
from everstate.local import server
from everstate.local.stack import LocalStack
from everstate.local.switchboard import Switchboard


class GrpcChild:
    def __init__(self, host: str, port: int, api_url: str) -> None:
        grpc.require_extra()
        with server.listen(host, port, "--grpc-port") as probe:  # gRPC binds by itself, and only after the fork
            self.port: int = probe.getsockname()[1]
        self.switchboard = Switchboard()
        self._host, self._api_url = host, api_url

    def run(self, stack: LocalStack) -> None:
        from everstate.grpc.hosts import run_in_server
        from everstate.grpc.service import Address

        run_in_server(stack.runtime, self._api_url, Address(self._host, self.port), self.switchboard)

    def wait_until_ready(self) -> None:
        self.switchboard.wait_until_open()
