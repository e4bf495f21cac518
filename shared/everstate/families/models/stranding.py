"""Entities in a state that no active workflow has. No transition can move them."""

from collections.abc import Sequence

from everstate import deadline
from everstate.families.models import counting, workflows
from everstate.families.models.model import Model
from everstate.families.models.workflows import Workflow
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.store import TenantStore

_COUNTING_SECONDS = 10


def holds(active: Sequence[Workflow], state: str | None) -> bool:
    """The default workflow counts unless another takes every entity. No criterion is run to find out more."""
    if any(state in workflow.states for workflow in active):
        return True
    return state in workflows.DEFAULT.states and all(workflow.criterion is not None for workflow in active)


def caused_by(store: TenantStore, model: Model, definitions: list[Json]) -> dict[str, int]:
    """How many entities, by state, these workflows would strand in place of the model's own."""
    old, new = model.active_workflows, [workflow for workflow in workflows.read(definitions) if workflow.active]
    declared = {state for workflow in (*old, workflows.DEFAULT) for state in workflow.states}
    lost = {state for state in declared if holds(old, state) and not holds(new, state)}
    if not lost or not store.listings.total(model.entities):
        return {}
    try:
        with deadline.within(_COUNTING_SECONDS):
            counts = counting.by_state(store, [model.key], store.table.now())
    except Problem as problem:
        if not problem.retryable:
            raise
        counts = counting.by_state(store, [model.key], None)  # these may trail, which is better than no import
    return {state: count for _, state, count in counts if state in lost}
