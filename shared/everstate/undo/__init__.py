"""Undo and rewind, for a collection of any family. Each is one new commit: the past is never rewritten."""

from everstate.undo.reversal import IN_CONFLICT, Conflict, OnConflict, Options, Outcome, rewind, undo
from everstate.undo.steps import Span

__all__ = ["IN_CONFLICT", "Conflict", "OnConflict", "Options", "Outcome", "Span", "rewind", "undo"]
