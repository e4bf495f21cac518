from pathlib import Path

import click

from everstate import demo
from everstate.cli import options
from everstate.local.stack import LocalStack


@click.command("demo")
@options.data
def demo_command(data: Path) -> None:
    """Fill a local store with a small example in each family."""
    stack = LocalStack(options.folder(data, make=True))
    try:
        options.require_whole(stack.runtime)
        for family, summary in demo.fill(stack):
            click.echo(f"{family:<9} {summary}")
    finally:
        stack.close()
    click.echo("\nTo see it, follow the console link that `everstate serve` prints.")
