import pytest

from everstate import clock
from everstate.problem import Cause, Problem
from everstate.table import OutcomeUnknown
from tests.operations.stores import BULK, LARGE, create
from tests.support.tables import Died, intercepted


def unconfirmed(store, call, *, lands):
    """The driver runs out of time on that write, counting from 0, without having heard whether it landed."""
    calls = iter(range(100))

    def hook(name, proceed, actions):
        if next(calls) != call:
            return proceed()
        if lands:
            proceed()
        raise OutcomeUnknown(Problem(Cause.OUT_OF_TIME, "Too late."))

    return intercepted(store.table, hook, ["transact"])


@pytest.mark.parametrize(("ids", "call"), [(["one"], 0), (BULK, 3)])
def test_a_commit_that_landed_unconfirmed_is_acknowledged(app, ids, call):
    with unconfirmed(app.store(), call, lands=True):
        assert len(create(app.store(), *ids).versions) == len(ids)


def test_a_small_commit_that_may_yet_land_is_not_called_a_failure(app):
    with unconfirmed(app.store(), 0, lands=False), pytest.raises(OutcomeUnknown):
        create(app.store(), "one")


@pytest.mark.parametrize(("call", "lands"), [(1, True), (3, False)])
def test_a_large_commit_that_can_no_longer_land_fails_for_its_own_reason(app, call, lands):
    with unconfirmed(app.store(), call, lands=lands), pytest.raises(Problem) as raised:
        create(app.store(), *BULK)
    assert raised.value.cause is Cause.OUT_OF_TIME
    assert app.store().versions.current(BULK[0]) is None


def test_a_blob_that_a_stalled_writer_lands_after_a_sweep_is_removed_by_a_later_one(app, monkeypatch):
    def stall(name, proceed, *_):
        late.append(proceed)
        raise Died

    blobs, late, start = app.store().blobs, [], clock.now()
    with intercepted(blobs, stall, ["put"]), pytest.raises(Died):
        create(app.store(), "one", content={"text": LARGE})
    monkeypatch.setattr(clock, "now", lambda: start + 200 * clock.SECOND)
    app.sweep()
    late[0]()
    assert list(blobs.names("versions/"))
    monkeypatch.setattr(clock, "now", lambda: start + clock.HOUR)
    app.sweep()
    assert list(blobs.names("versions/")) == []
