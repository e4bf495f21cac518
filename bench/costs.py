"""What each request asks of DynamoDB, counted at the boto3 driver."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import indexed, stacks
from bench.apis import FAMILIES, PAGE, Api
from bench.meter import Bill, DriverMeter, Meter
from bench.report import Report, verdict
from everstate.local.stack import LocalStack

MOST_WRITE_UNITS = 14
RUN = 100  # writes that the projector gets in one batch


class Requests(NamedTuple):
    read: Bill
    create: Bill
    update: Bill
    page: Bill


def most_round_trips(family: str) -> list[int]:
    return [trips + (family not in ("entities", "items")) for trips in (1, 1, 2, 2)]


def open_family(stack: LocalStack, family: str) -> Api:
    """Items are called by their owner: an admin's list is another request, served by the index."""
    return FAMILIES[family](stacks.client(stack, admin=family != "items"))


def requests(meter: Meter, api: Api, before_each: Callable[[], None] = lambda: None) -> Requests:
    """Each request is counted the second time that it is made."""
    entity_id = api.create()

    def bill(request: Callable[[], object]) -> Bill:
        request()
        before_each()
        with meter.measure() as counted:
            request()
        return counted

    return Requests(
        bill(lambda: api.get(entity_id)), bill(api.create), bill(lambda: api.update(entity_id)), bill(api.page)
    )


def with_projection(
    meter: Meter, stack: LocalStack, write: Callable[[], object], run: int = RUN
) -> tuple[float, float]:
    """Write units and read units per write, with the index and the projector's work."""
    stacks.settle(stack)
    with meter.measure() as bill:
        for _ in range(run):
            write()
        stacks.settle(stack)
    return bill.write_units / run, bill.read_units / run


def run(scratch: Path, endpoint: str | None) -> None:
    with stacks.on_dynamodb(scratch / "costs", endpoint) as (stack, table):
        meter = DriverMeter(table)
        apis = {family: open_family(stack, family) for family in FAMILIES}
        _report_round_trips(meter, stack, apis)
        _report_units(meter, stack, apis)
        indexed.report(meter, stack)


def _report_round_trips(meter: Meter, stack: LocalStack, apis: dict[str, Api]) -> None:
    title = "On DynamoDB: sequential round trips for a read, a create, an update and a page of 100 with its total."
    report = Report(title, "Family", "Warm", "Target", "Result", "Idle caller", "Warm read units")
    for family, api in apis.items():
        stacks.multiply(stack, api.create(), 2 * PAGE)
        warm, idle = requests(meter, api), requests(meter, api, stack.runtime.leases.wait_out)
        trips, most = [bill.round_trips for bill in warm], most_round_trips(family)
        met = verdict(all(found <= allowed for found, allowed in zip(trips, most, strict=True)))
        idle_trips, units = [bill.round_trips for bill in idle], [bill.read_units for bill in warm]
        report.row(family, _listed(*trips), _listed(*most), met, _listed(*idle_trips), _listed(*units))


def _report_units(meter: Meter, stack: LocalStack, apis: dict[str, Api]) -> None:
    title = f"On DynamoDB: write + read units per write with index and projector, in runs of {RUN} unless alone."
    report = Report(title, "Family", "Small create", "1 KB create", "Target", "Result", "Create alone", "Update")
    for family, api in apis.items():
        small, alone = with_projection(meter, stack, api.create), with_projection(meter, stack, api.create, run=1)
        updated = with_projection(meter, stack, partial(api.update, api.create()))
        api.text = "x" * api.longest_text
        large = with_projection(meter, stack, api.create)
        cells = [f"{written:.1f} + {read:.1f}" for written, read in (small, large, alone, updated)]
        report.row(family, *cells[:2], str(MOST_WRITE_UNITS), verdict(large[0] <= MOST_WRITE_UNITS), *cells[2:])


def _listed(*numbers: float) -> str:
    return ", ".join(f"{number:g}" for number in numbers)
