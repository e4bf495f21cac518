"""What a column index adds to DynamoDB's bill: a query's read units, and a small write's write units."""

from bench import library, stacks
from bench.finders import Finder
from bench.meter import Meter
from bench.questions import Question
from bench.report import Report, verdict
from everstate.local.stack import LocalStack
from everstate.query.index.standing import FOLD_FROM_COMMITS

SIZE = 200
MORE_READ_UNITS = 15
MORE_WRITE_UNITS = 3


def most_read_units(question: Question) -> int:
    """A unit for each record of the page, and one for the record in the tail."""
    return question.rows + 1 + MORE_READ_UNITS


def read_units(meter: Meter, question: Question, finder: Finder) -> float:
    question.ask(finder, 0)
    finder.visit()
    with meter.measure() as bill:
        question.ask(finder, 1)
    return bill.read_units


def loaded(stack: LocalStack, family: str, size: int = SIZE) -> Finder:
    library.fill(finder := library.finder(stacks.client(stack), size, family))
    stacks.settle(stack)
    return finder


def index(stack: LocalStack, finder: Finder) -> None:
    library.ask_for_index(finder)
    stacks.settle(stack)


def write_units(meter: Meter, stack: LocalStack, finder: Finder) -> float:
    """Per write, with the projector and the indexer, which is asked to fold as often as it ever is."""
    with meter.measure() as bill:
        for _ in range(FOLD_FROM_COMMITS):
            finder.visit()
        finder.count_in("R0")
        stacks.settle(stack)
    return bill.write_units / FOLD_FROM_COMMITS


def report(meter: Meter, stack: LocalStack) -> None:
    title = f"On DynamoDB: write units of a small update, with projector and indexer, in runs of {FOLD_FROM_COMMITS}."
    table = Report(title, "Write units", "No index", "Indexed", "More", "Target", "Result")
    for family in library.INDEXED:
        plain = write_units(meter, stack, finder := loaded(stack, family))
        index(stack, finder)
        more = write_units(meter, stack, finder) - plain
        cells = (f"{units:.2f}" for units in (plain, plain + more, more))
        table.row(family, *cells, str(MORE_WRITE_UNITS), verdict(more <= MORE_WRITE_UNITS))
