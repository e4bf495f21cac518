"""The smoke check: it uses a running everstate as a client would, and says which part fails and probably why."""

from collections.abc import Iterator
from typing import NamedTuple

from everstate.operations.check import api_probes, aws_probes, workflow_probes
from everstate.operations.check.visit import FAILED, OK, Probe, Verdict, Visit

PROBES = [*api_probes.PROBES, *workflow_probes.PROBES, *aws_probes.PROBES]


class Result(NamedTuple):
    name: str
    status: str
    message: str
    cause: str = ""


def run(visit: Visit) -> Iterator[Result]:
    """Each probe clears up after itself, whatever happens, so one that fails holds up no other."""
    for probe in PROBES:
        result = _try(probe, visit)
        yield result
        if probe.essential and result.status == FAILED:
            break
    if visit.left_behind:
        yield Result("clean-up", FAILED, f"Could not finish: {'; '.join(visit.left_behind)}.")


def _try(probe: Probe, visit: Visit) -> Result:
    try:
        probe.run(visit)
    except Verdict as verdict:
        cause = (verdict.cause or probe.suspect) if verdict.status == FAILED else ""
        return Result(probe.name, verdict.status, verdict.message, cause)
    except (LookupError, TypeError, ValueError):
        cause = "The address is not everstate's, or it runs another release than this command."
        return Result(probe.name, FAILED, "An answer is not in everstate's shape.", cause)
    finally:
        visit.clear_up()
    return Result(probe.name, OK, probe.tries)
