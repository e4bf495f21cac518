"""What queries cost one instance: its first answer, its memory, its read units and its background work."""

import copy
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TypeAlias
from unittest import mock

from bench import indexed, library, memory, stacks
from bench.finders import Finder
from bench.meter import RowMeter
from bench.questions import QUERIES, Question
from bench.report import Report, milliseconds, verdict
from everstate.local import template
from everstate.query.index.standing import FOLD_FROM_COMMITS, Standing

Folder: TypeAlias = tuple[Path, Mapping[str, Finder]]

_WRITES = 3 * FOLD_FROM_COMMITS
_NEW_INSTANCES = 3


def background(path: Path, finders: Mapping[str, Finder]) -> dict[str, float]:
    """The projector's and the indexer's seconds for each write, when a query follows every one."""
    seconds = dict.fromkeys(library.INDEXED, 0.0)
    with stacks.opened(path) as stack:
        for family in seconds:
            finder, question = finders[family], _questions(family)[0]
            finder.client = stacks.client(stack)
            for turn in range(_WRITES):
                finder.visit()
                question.ask(finder, turn)
                seconds[family] += stacks.settle(stack) / _WRITES
    return seconds


def report(folders: Sequence[Folder], builds: Mapping[int, Mapping[str, library.Build]]) -> None:
    _report_first_queries(*folders[0])
    _report_memory(folders[-1], builds)
    _report_read_units(folders)


def _report_first_queries(path: Path, finders: Mapping[str, Finder]) -> None:
    title = (
        f"The first query of a new process, imports included; median of {_NEW_INSTANCES}. The target is half the scan."
    )
    report = Report(title, "First query", "From the index", "By the scan", "Result")
    for family in library.INDEXED:
        asked = path, _portable(finders[family]), _questions(family)[:1]
        turns = [
            [memory.in_fresh_process(_ask, *asked, scan)[0] for scan in (False, True)] for _ in range(_NEW_INSTANCES)
        ]
        first, scanned = (sorted(column)[_NEW_INSTANCES // 2] for column in zip(*turns, strict=True))
        report.row(asked[2][0].name, milliseconds(first), milliseconds(scanned), verdict(first < scanned / 2))


def _report_memory(largest: Folder, builds: Mapping[int, Mapping[str, library.Build]]) -> None:
    report = Report(
        "Peak resident memory of a new process.", "Work", "Function", "Time", "Peak", "Half its setting", "Result"
    )

    def row(work: str, function: str, seconds: float, peak: int) -> None:
        half = template.functions()[function].memory // 2
        report.row(work, function, f"{seconds:.1f} s", f"{peak} MB", f"{half} MB", verdict(peak < half))

    path, finders = largest
    for family, finder in finders.items():
        measured = memory.in_fresh_process(_ask, path, _portable(finder), _questions(family), False)
        row(f"Each query of {finder.size:,} once", family, *measured)
    for size, built in builds.items():
        for family, build in built.items():
            row(f"Building the index of {size:,}: {family}", "indexer", *build)


def _report_read_units(folders: Sequence[Folder]) -> None:
    units: dict[Question, list[float]] = {question: [] for question in QUERIES}
    for path, finders in folders:
        with stacks.opened(path) as stack:
            meter = RowMeter(stack.table)
            for question, own in units.items():
                if finder := finders.get(question.family):
                    finder.client = stacks.client(stack)
                    own.append(indexed.read_units(meter, question, finder))
    sizes = (f"At {finders['datasets'].size:,}" for _, finders in folders)
    report = Report(
        "Read units of a warm query, with one write that it has not seen.", "Read units", *sizes, "Target", "Result"
    )
    for question, own in units.items():
        most = indexed.most_read_units(question)
        cells = [f"{each:g}" for each in own] + [""] * (len(folders) - len(own))
        report.row(question.name, *cells, str(most), verdict(max(own) <= most))


def _ask(path: Path, finder: Finder, questions: Sequence[Question], scan: bool) -> float:
    no_index = mock.patch.object(Standing, "usable", return_value=False) if scan else nullcontext()
    with stacks.opened(path) as stack, stacks.patient(), no_index:
        finder.client = stacks.client(stack)
        started = time.perf_counter()
        for question in questions:
            question.ask(finder, 0)
        return time.perf_counter() - started


def _questions(family: str) -> list[Question]:
    return [question for question in QUERIES if question.family == family]


def _portable(finder: Finder) -> Finder:
    """For another process, which gives it a client of its own."""
    bare = copy.copy(finder)
    del bare.client
    return bare
