"""Entities in a state that no active workflow has. No transition can move them."""

from collections.abc import Sequence

from everstate.families.models import workflows
from everstate.families.models.workflows import Workflow


def holds(active: Sequence[Workflow], state: str | None) -> bool:
    """The default workflow counts unless another takes every entity. No criterion is run to find out more."""
    if any(state in workflow.states for workflow in active):
        return True
    return state in workflows.DEFAULT.states and all(workflow.criterion is not None for workflow in active)
