"""Calling a workflow's code, wherever it runs. The engine knows only `Compute.call`."""

from everstate.compute.calls import Answer, Call, Caller, Kind
from everstate.compute.dispatch import Compute, Transport, disconnected, timed_out

__all__ = ["Answer", "Call", "Caller", "Compute", "Kind", "Transport", "disconnected", "timed_out"]
