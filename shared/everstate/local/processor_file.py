"""Runs a file of processors inside the local server, through the same handler and event as on Lambda."""

import sys
import threading
import traceback
from concurrent.futures import Future
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path

from everstate.compute import Answer, Call, lambdas, timed_out
from everstate.local import template
from everstate.problem import Cause, Problem
from everstate.processors import Processors
from everstate.store import keys

_EXAMPLE_TAG = "tea-shop"


class ProcessorFile:
    """Each process loads the file for itself on its first call, since what the file opens may not survive a fork."""

    def __init__(self, path: Path, *, only_for_tag: str | None = None) -> None:
        self._path = path.resolve()
        self._only_for_tag = only_for_tag
        self._handlers: list[Processors] | None = None
        self._loading = threading.Lock()

    @classmethod
    def example(cls) -> "ProcessorFile":
        """The demo's orders need it, whenever the demo is added to a store."""
        return cls(template.ROOT / "examples" / "processors" / "tea_shop.py", only_for_tag=_EXAMPLE_TAG)

    def check(self) -> None:
        """Raises if the file cannot be served."""
        _load(self._path)

    def call(self, call: Call, seconds: float) -> Answer | None:
        if self._only_for_tag and self._only_for_tag not in call.tags:
            return None
        # Python cannot stop a thread, so a function that hangs is left behind and its answer is dropped.
        outcome: Future[Answer | None] = Future()
        threading.Thread(target=lambda: outcome.set_result(self._answer(call)), daemon=True).start()
        try:
            return outcome.result(seconds)
        except TimeoutError:
            raise timed_out(call) from None

    def _answer(self, call: Call) -> Answer | None:
        try:
            with self._loading:
                handlers = self._handlers = self._handlers or _load(self._path)
        except Problem as problem:
            return Answer(success=False, error=problem.message)
        event = lambdas.event(call)
        return next(filter(None, (lambdas.answer_in(handler(event)) for handler in handlers)), None)


def _load(path: Path) -> list[Processors]:
    name = f"processors_{keys.digest(str(path))[:8]}"  # not the file's own, which could hide a module that is in use
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec
    module = sys.modules[name] = module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f" at line {lines[-1]}" if lines else ""
        raise Problem(Cause.INVALID, f"{path.name} fails to load{place}: {type(error).__name__}: {error}") from None
    if handlers := [value for value in vars(module).values() if isinstance(value, Processors)]:
        return handlers
    raise Problem(Cause.INVALID, f"{path.name} has no processors: it needs `app = everstate.processors.Processors()`.")
