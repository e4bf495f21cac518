import os
from pathlib import Path
from typing import Any

import click

# Set before Powertools is imported: the functions that run in this process would log every request into the report.
_QUIET = {"POWERTOOLS_LOG_LEVEL": "WARNING", "POWERTOOLS_METRICS_DISABLED": "true"}
_PARTS = ("race", "queries", "costs", "batch", "scale", "memory", "past", "flows", "imports")


def _on_loopback(_: Any, __: Any, url: str | None) -> str | None:
    from bench.client import loopback

    try:
        return url and loopback(url) and url
    except ValueError:
        raise click.BadParameter("expected http://127.0.0.1:PORT; load goes to this machine only") from None


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--size", type=click.IntRange(200, 10_000), default=10_000, show_default=True, help="Of a collection.")
@click.option("--items-peer", metavar="URL", callback=_on_loopback, help="A full-stack-fastapi-template backend.")
@click.option("--items-token", envvar="BENCH_ITEMS_TOKEN", show_envvar=True, default="", help="A plain user's.")
@click.option("--datasets-peer", metavar="URL", callback=_on_loopback, help="An ODK Central backend.")
@click.option("--datasets-token", envvar="BENCH_DATASETS_TOKEN", show_envvar=True, default="", help="An admin's.")
@click.option("--kinto-peer", metavar="URL", callback=_on_loopback, help="A Kinto, with indexes for the fields asked.")
@click.option(
    "--kinto-token", envvar="BENCH_KINTO_TOKEN", show_envvar=True, default="", help="Base64 of USER:PASSWORD."
)
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="Where to keep the records for queries.")
@click.option("--dynamodb-endpoint", metavar="URL", callback=_on_loopback, help="DynamoDB Local, in place of moto.")
def main(parts: tuple[str, ...], size: int, keep: Path | None, dynamodb_endpoint: str | None, **peers: str) -> None:
    """Measure everstate against its targets: the parts named, or all. Fails if one is missed.

    A peer keeps what is written to it. Queries run on ten and a hundred times the size.
    """
    from bench import batch, costs, flows, imports, memory, past, queries, race, report, scale
    from bench.client import Address, Failed

    items, datasets, kinto = (
        Address(peers[f"{name}_peer"], peers[f"{name}_token"], scheme) if peers[f"{name}_peer"] else None
        for name, scheme in {"items": "Bearer", "datasets": "Bearer", "kinto": "Basic"}.items()
    )
    runs: dict[str, tuple[Any, ...]] = {
        "race": (race.run, size, items, datasets),
        "queries": (queries.run, 10 * size, keep, kinto, datasets),
        "costs": (costs.run, dynamodb_endpoint),
        "batch": (batch.run, dynamodb_endpoint),
        "scale": (scale.run, size),
        "memory": (memory.run,),
        "past": (past.run, size),
        "flows": (flows.run, dynamodb_endpoint),
        "imports": (imports.run,),
    }
    for part in parts or _PARTS:
        try:  # apart, so that none is left with another's loaded indexes or its peak of memory
            report.misses += memory.in_fresh_process(report.misses_of, *runs[part])[0]
        except (Failed, OSError) as error:
            raise click.ClickException(str(error)) from None
    report.fail_on_a_miss()


if __name__ == "__main__":
    os.environ.update(_QUIET)
    main(prog_name="python -m bench")
