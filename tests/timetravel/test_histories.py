"""Random histories in each family, against a plain dictionary of what each moment held."""

import copy
import json
import random

import pytest

from everstate.query.index import standing
from tests.support.app import DYNAMODB
from tests.timetravel.families import OWNED, SHARED, Orders, counts

STRETCH = 5 if DYNAMODB else 8  # commits; DynamoDB Local is slow
TEXTS = ["a", "b", "A", "a/b~", "é", "水", '"', "null", "0"]
KEYS = ["a", "b", "a/b", "~", ""]


def any_json(chance, depth=2):
    kind = chance.randrange(3 if depth else 1)
    if kind == 0:
        return chance.choice([None, True, 0, 1, 1.5, "1", "", {}, []])
    if kind == 1:
        return [any_json(chance, depth - 1) for _ in range(chance.randrange(4))]
    return {key: any_json(chance, depth - 1) for key in chance.sample(KEYS, chance.randrange(4))}


class History:
    """`now` holds each live entity's content and state, as the history API gives them after each write."""

    def __init__(self, collection, seed):
        self.collection, self.chance = collection, random.Random(seed)
        self.now, self.moments, self.commits, self.known, self.erased = {}, [], [], [], set()

    def step(self):
        moves = [self.create] * 2 + [self.edit] * 4 + [self.special, self.delete, self.go_back]
        self.chance.choice(moves if len(self.now) > 2 else [self.create])()

    def create(self):
        if self.collection.keeps_deleted and self.chance.random() < 0.5:
            self.note(self.collection.create_many(self.chance.choices(TEXTS, k=3)))
        else:
            self.note([self.collection.create(*self.chance.choices(TEXTS, k=2))])

    def edit(self):
        entity = self.chance.choice(list(self.now))
        self.collection.write(entity, *self.chance.choices(TEXTS[:3] if self.chance.random() < 0.5 else TEXTS, k=2))
        self.note([entity])

    def special(self):
        """What only this family can do."""
        entity = self.chance.choice(list(self.now))
        if self.collection.family == "assets":
            self.collection.user.update(entity, payload={"b": "b", "any": any_json(self.chance)}, status="archived")
        elif isinstance(self.collection, Orders) and (state := self.now[entity][1]) != "SENT":
            self.collection.move(entity, {"NEW": "PAY", "PAID": "SHIP"}[state])
        else:
            return
        self.note([entity])

    def delete(self):
        entity = self.chance.choice(list(self.now))
        self.collection.delete(entity)
        if self.collection.keeps_deleted:
            self.note([entity])
        else:
            self.erased.add(entity)
            del self.now[entity]

    def go_back(self):
        commit = self.chance.choice(self.standing_commits())
        if self.chance.random() < 0.5:
            answer = self.collection.undo(commit, on_conflict=self.chance.choice(["skip", "overwrite"]))
        else:
            answer = self.collection.rewind(commit)
        if answer["transaction_id"]:
            self.note([entity for entity in self.known if entity not in self.erased])

    def note(self, entities):
        versions = {entity: self.collection.newest(entity) for entity in entities}
        for entity, version in versions.items():
            self.now.pop(entity, None)
            if version["content"] is not None:
                self.now[entity] = version["content"], version["state"]
        last = max(versions.values(), key=lambda version: version["at"])
        self.known = list(dict.fromkeys(self.known + entities))
        self.commits.append((last["transaction_id"], {e for e, v in versions.items() if v["at"] == last["at"]}))
        self.moments.append((last[self.chance.choice(["at", "transaction_id"])], dict(self.now)))

    def standing_commits(self):
        return [commit for commit, entities in self.commits if entities - self.erased]

    def surviving(self, held):
        return {entity: value for entity, value in held.items() if entity not in self.erased}


def read(collection, **query):
    return {row["id"]: (row["content"], row["state"]) for row in collection.every("entities", limit=5, **query)}


def exact(value):
    """For an equality in which true is not 1."""
    return json.dumps(value, sort_keys=True)


def applied(held, changes):
    held = copy.deepcopy(held)
    for change in changes:
        assert (change["entity_id"] in held) == (change["change"] != "created")
        content, state = held.pop(change["entity_id"], ({}, None))
        removals = [field for field in change["fields"] if field["new"] is None and field.get("null") != "new"]
        for field in [field for field in change["fields"] if field not in removals] + removals[::-1]:
            patch(content, field, remove=field in removals)
        if change["change"] != "deleted":
            held[change["entity_id"]] = (
                content,
                change["state"]["new"] if "state" in change else content.get("status", state),
            )
    return held


def patch(content, field, remove):
    steps = [step.replace("~1", "/").replace("~0", "~") for step in field["path"].split("/")[1:]]
    for step in steps[:-1]:
        content = content[int(step) if isinstance(content, list) else step]
    key = int(steps[-1]) if isinstance(content, list) else steps[-1]
    if remove:
        assert content.pop(key) == field["old"]
    elif key == len(content):
        content.append(field["new"])
    else:
        content[key] = field["new"]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=[pytest.mark.ci, pytest.mark.embedded]) for n in (1, 2, 3))]
)
@pytest.mark.parametrize(
    ("kind", "indexed"),
    [*((kind, False) for kind in OWNED + SHARED), *((kind, True) for kind in SHARED)],
    ids=lambda value: getattr(value, "family", "indexed" if value else "scanned"),
)
def test_any_history_reads_back_compares_and_goes_back(monkeypatch, app, kind, indexed, seed):
    monkeypatch.setattr(standing, "FOLD_FROM_COMMITS", 4)
    collection = kind(app)
    history = History(collection, f"{kind.family} {indexed} {seed}")
    for length in (STRETCH, 2 * STRETCH, 3 * STRETCH):  # an index is built, is added to, and has a tail
        if indexed and length > STRETCH:
            collection.http.post(f"{collection.path}/index").raise_for_status()
            collection.get("commits")
            app.settle()
        while len(history.moments) < length:
            history.step()
    assert collection.get("")["index"]["state"] == ("ready" if indexed else "none")
    moments = [(moment, history.surviving(held)) for moment, held in history.moments]
    commits = history.standing_commits()

    assert [each["transaction_id"] for each in collection.every("commits", limit=5)] == commits[::-1]
    for moment, held in moments:
        assert exact(read(collection, at=moment)) == exact(held)
        other, other_held = history.chance.choice(moments)
        changes = collection.every("diff", limit=3, to=other, **{"from": moment})
        assert exact(applied(held, changes)) == exact(other_held)
        assert all(change["fields"] or "state" in change for change in changes)

    undone = 0
    for commit in commits:
        if first := collection.undo(commit, on_conflict="overwrite")["transaction_id"]:
            assert collection.undo(first)["conflicts"] == []
            assert exact(read(collection)) == exact(history.now)
            undone += 1
    assert undone

    moment, held = history.chance.choice([each for each in moments if ":" in each[0] or each[0] in commits])
    left = {} if collection.keeps_deleted else history.now
    expected = counts(collection.rewind(moment, dry_run=True))
    assert counts(collection.rewind(moment)) == expected
    assert exact(read(collection)) == exact(left | held)
