"""Steps in between the store and its table, to stage races and crashes at exact points."""

from contextlib import contextmanager

CALLS = ("get", "get_many", "query", "transact")


class Died(BaseException):
    """The process is gone: no `except Exception` catches this, so nothing cleans up."""


@contextmanager
def intercepted(table, hook, calls=CALLS):
    """Routes those calls through `hook(name, proceed, *arguments)`, which calls `proceed()` to make the real one."""

    def wrap(name, real):
        return lambda *arguments: hook(name, lambda: real(*arguments), *arguments)

    replacements = {name: wrap(name, getattr(table, name)) for name in calls}
    if "transact" in calls:
        replacements["try_as_one"] = lambda _: False  # so that the hook sees every transaction
    shadowed = {name: vars(table).get(name) for name in replacements}
    vars(table).update(replacements)
    try:
        yield
    finally:
        for name, earlier in shadowed.items():
            setattr(table, name, earlier) if earlier else delattr(table, name)


@contextmanager
def before_first_write(table, rival):
    """Runs `rival()` once, after the code under test has read and just before it writes."""
    waiting = [rival]

    def hook(name, proceed, *arguments):
        if waiting:
            waiting.pop()()
        return proceed()

    with intercepted(table, hook, ["transact"]):
        yield
    assert not waiting, "nothing was written"
