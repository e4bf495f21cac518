"""Searches that run in the background. A job is a record; its result is a blob that names the versions found."""

import uuid
from collections.abc import Iterator
from functools import partial

import msgspec
from msgspec import Struct

from everstate import blobs, clock, deadline, telemetry
from everstate.families.models import catalog, fields, search
from everstate.families.models.model import FAMILY_NAME, Model, ModelKey
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.query import engine
from everstate.runtime import Runtime
from everstate.store import SYSTEM, Author, Collection, Commit, Store, TenantStore, Version, chores

RUNNING, SUCCESSFUL, FAILED, CANCELLED = "RUNNING", "SUCCESSFUL", "FAILED", "CANCELLED"
LIFE = clock.DAY

_KIND = "search"
_JOBS = Collection(FAMILY_NAME, "searches", kind=_KIND)
_PREFIX = "search:"
_PRESUMED_DEAD = clock.HOUR  # Lambda has by then given up on all three of its tries
_SECONDS_TO_FINISH = 10


class _Question(Struct):
    model: ModelKey
    model_version: int  # of the model's record, so that the search means what it meant when it was submitted
    condition: Json
    sort: list[str]
    at: int | None


def submit(
    runtime: Runtime,
    store: TenantStore,
    author: Author,
    key: ModelKey,
    condition: Json,
    sort: list[str],
    at: int | None,
) -> str:
    def plan(commit: Commit) -> Version:
        model = catalog.get(store, key)
        search.read(model, condition, sort, at)  # refuses now what would only fail later
        question = _Question(key, model.record.number, condition, sort, at)
        job = commit.create(_JOBS, f"{_PREFIX}{uuid.uuid4()}", question, (), state=RUNNING)
        commit.schedule(_KIND, job.id)
        return job

    job_id = store.write_one(author, plan).id.removeprefix(_PREFIX)
    runtime.invoker.start("searcher", {"tenant": store.tenant, "job": job_id})
    return job_id


def get(store: TenantStore, job_id: str) -> Version:
    job = _find(store, job_id)
    if job is None:
        raise Problem(Cause.NOT_FOUND, "There is no such search, or it has expired.", code="SEARCH_JOB_NOT_FOUND")
    return job


def status(job: Version) -> str:
    return FAILED if job.state == RUNNING and clock.now() > job.created_at + _PRESUMED_DEAD else job.state or FAILED


def count(job: Version) -> int:
    total: int = (job.details or {}).get("count", 0)
    return total


def cancel(store: TenantStore, author: Author, job_id: str) -> None:
    def plan(commit: Commit) -> None:
        job = get(store, job_id)
        if (current := status(job)) != RUNNING:
            message, details = f"The search is already {current}.", {"currentStatus": current}
            raise Problem(Cause.WRONG_STATE, message, code="SEARCH_JOB_ALREADY_TERMINAL", status=400, details=details)
        commit.update(job, {}, (), state=CANCELLED, action="search.cancelled")

    store.write(author, plan)


def results(store: TenantStore, job: Version, offset: int, limit: int) -> Iterator[Version]:
    if (current := status(job)) != SUCCESSFUL:
        reason = (job.details or {}).get("reason", "")
        raise Problem(Cause.INVALID, f"The search is {current}, so it has no results. {reason}".strip())
    data = store.blobs.get((job.details or {})["blob"])
    if data is None:
        raise Problem(Cause.NOT_FOUND, "The search's results are gone.", code="SEARCH_JOB_NOT_FOUND")
    return store.versions.each_numbered(msgspec.json.decode(data, type=list[tuple[str, int]])[offset : offset + limit])


def run(store: TenantStore, job_id: str) -> None:
    """It may be called more than once: the first result stands."""
    job = _find(store, job_id)
    if job is None or status(job) != RUNNING:
        return
    try:
        with deadline.within(deadline.remaining() - _SECONDS_TO_FINISH):
            found = _search(store, job)
        name = f"{blobs.TEMPORARY}/searches/{uuid.uuid4()}"  # its own, so a second run cannot overwrite it
        store.blobs.put(name, msgspec.json.encode(found))
        state, details = SUCCESSFUL, {"count": len(found), "blob": name}
    except Problem as problem:
        telemetry.log_failure(problem)
        state, details = FAILED, {"reason": problem.message}

    def plan(commit: Commit) -> None:
        if (latest := get(store, job_id)).state == RUNNING:
            commit.update(latest, {}, (), state=state, details=details, action="search.finished")

    store.write(Author(job.actor), plan)


def erase_expired(everyone: Store) -> None:
    """A job holds the values that were searched for. Its blob goes with the other temporary ones."""
    for chore in chores.due(everyone.table, _KIND, clock.now() - LIFE):
        store = everyone.of(chore.tenant)
        store.write(SYSTEM, partial(_erase, store, chore))


def _erase(store: TenantStore, chore: chores.Chore, commit: Commit) -> None:
    job = store.versions.current(chore.subject)
    if job and not job.erased:
        commit.erase(job, action="search.expired")
    commit.also(chore.done())


def _find(store: TenantStore, job_id: str) -> Version | None:
    job = store.versions.current(_PREFIX + job_id)
    return job if job and job.live and clock.now() < job.created_at + LIFE else None


def _search(store: TenantStore, job: Version) -> list[tuple[str, int]]:
    question = msgspec.convert(store.versions.content(job), _Question)
    (record,) = store.versions.numbered_many([(question.model.record_id, question.model_version)])
    at = job.created_at if question.at is None else min(question.at, job.created_at)
    query = search.read(Model.read(store, record), question.condition, question.sort, at)
    return [(hit.id, hit.number) for hit in engine.page(fields.source(store, question.model.entities), query).hits]
