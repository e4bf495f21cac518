"""Deleting all of a model's entities under an Idempotency-Key."""

from itertools import count

import pytest

from everstate.families.models import deleting
from everstate.problem import Cause, Problem
from tests.models.client import ok
from tests.support.tables import before_first_write, intercepted


@pytest.fixture(autouse=True)
def small_commits(monkeypatch):
    monkeypatch.setattr(deleting, "_PER_COMMIT", 4)


def delete_all(orders):
    return ok(orders.http.delete("/api/entity/order/1?verbose=true", headers={"Idempotency-Key": "once"}))


@pytest.mark.parametrize("size", [0, 6])
def test_a_repeat_gives_the_first_result_and_spares_what_is_new(orders, size):
    for _ in range(size):
        orders.create({})
    first = delete_all(orders)
    orders.create_many([{}] * 2)
    assert (delete_all(orders), len(first["ids"]), orders.count()) == (first, size, 2)


def test_a_repeat_gives_the_first_result_though_the_model_is_gone(orders):
    orders.create({})
    first = delete_all(orders)
    ok(orders.http.put("/api/model/order/1/unlock"))
    ok(orders.http.delete("/api/model/order/1"))
    assert delete_all(orders) == first


def test_an_unfinished_delete_goes_on_with_only_what_existed_at_first(app, orders):
    def failing_second(name, proceed, actions):
        if next(commits) == 2:
            raise Problem(Cause.UNAVAILABLE, "The table is busy.")
        return proceed()

    commits = count(1)
    orders.create_many([{}] * 10)
    with intercepted(app.table, failing_second, ["transact"]):
        assert len(delete_all(orders)["ids"]) == 4
    orders.create_many([{}] * 3)
    result = delete_all(orders)["deleteResult"]
    assert (result["numberOfEntitites"], result["numberOfEntititesRemoved"], orders.count()) == (10, 10, 3)


def test_racing_repeats_give_one_result(app, orders):
    def rival():
        answers.append(delete_all(orders))
        orders.create({})

    answers = []
    orders.create_many([{}] * 6)
    with before_first_write(app.table, rival):
        answers.append(delete_all(orders))
    assert (answers[0], orders.count()) == (answers[1], 1)
