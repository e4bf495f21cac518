"""`everstate serve`: one listening socket, several child processes, and a parent that keeps them alive."""

import errno
import gc
import os
import resource
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NoReturn, Protocol

from everstate import OBJECTS_BETWEEN_COLLECTIONS
from everstate.local import worker
from everstate.local.stack import LocalStack
from everstate.problem import Cause, Problem

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_OPEN_FILES = 24_000  # macOS allows little more
_SECONDS_TO_STOP = 5
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


class Companion(Protocol):
    """One more child, which is ready before the first request is answered."""

    def run(self, stack: LocalStack) -> None: ...

    def wait_until_ready(self) -> None: ...


def listen(host: str, port: int, option: str = "--port") -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
        listener.listen(1024)
    except (OSError, TypeError) as error:  # the second, for a name that cannot be encoded
        listener.close()
        if isinstance(error, TypeError | socket.gaierror) or error.errno == errno.EADDRNOTAVAIL:
            raise Problem(Cause.INVALID, f"{host} is no address of this machine: choose another with --host.") from None
        reason = "is already in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise Problem(Cause.UNAVAILABLE, f"Port {port} {reason}: choose another with {option}.") from None
    return listener


def own_address(host: str) -> str:
    """How this machine reaches a server that listens at `host`, as a URL writes it."""
    host = _EVERY_ADDRESS.get(host, host)
    return f"[{host}]" if ":" in host else host


def serve(
    listener: socket.socket,
    open_stack: Callable[[], LocalStack],
    workers: int,
    companion: Companion | None,
    *,
    quiet: bool,
) -> None:
    """Returns after a signal to stop. Each child opens the stack itself: connections must not cross a fork."""
    jobs: list[Callable[[LocalStack], None]] = [worker.drive_stream, worker.drive_timers, worker.run_background]
    jobs += [partial(worker.answer_requests, listener=listener, quiet=quiet)] * workers
    lifeline = os.pipe()
    _allow_more_files()
    signal.pthread_sigmask(signal.SIG_BLOCK, {*_STOP_SIGNALS, signal.SIGCHLD})
    signal.signal(signal.SIGCHLD, lambda *_: None)  # left at its default, some systems discard it
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    children: dict[int, Callable[[LocalStack], None]] = {}
    if companion:
        children[_start(companion.run, open_stack, lifeline)] = companion.run
        companion.wait_until_ready()
    children |= {_start(job, open_stack, lifeline): job for job in jobs}
    while signal.sigwait({*_STOP_SIGNALS, signal.SIGCHLD}) == signal.SIGCHLD:
        for child in _ended(list(children)):
            time.sleep(0.2)  # so that a child that cannot start does not spin
            children[_start(children[child], open_stack, lifeline)] = children[child]
            del children[child]
    _stop(set(children))


def _allow_more_files() -> None:
    """A write that waits for a processor holds about five, and the usual limit is 1,024 or less."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _start(job: Callable[[LocalStack], None], open_stack: Callable[[], LocalStack], lifeline: tuple[int, int]) -> int:
    sys.stdout.flush()
    if child := os.fork():
        return child
    try:
        os.close(lifeline[1])
        threading.Thread(target=_die_with_parent, args=[lifeline[0]], daemon=True).start()
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, set())
        job(open_stack())
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _die_with_parent(lifeline: int) -> NoReturn:
    """The read returns when the parent is gone, even by `kill -9`, so no orphan keeps the port."""
    os.read(lifeline, 1)
    os._exit(1)


def _ended(children: list[int]) -> list[int]:
    return [child for child in children if os.waitpid(child, os.WNOHANG)[0]]


def _stop(children: set[int]) -> None:
    """Lets requests in hand finish. Background work is safe to cut off anywhere."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(child, number)
        patience = time.monotonic() + _SECONDS_TO_STOP
        while children and time.monotonic() < patience:
            time.sleep(0.02)
            children -= set(_ended(list(children)))
