import shlex
from pathlib import Path

import click

from everstate.operations import project


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--upgrade", is_flag=True, help="Bring a project that init wrote up to this release.")
@click.option("--force", is_flag=True, help="Upgrade files that you have edited too, and keep your copies beside them.")
def init_command(folder: Path, upgrade: bool, force: bool) -> None:
    """Write a SAM project that deploys this release to AWS."""
    if force and not upgrade:
        raise click.UsageError("--force goes with --upgrade.")
    try:
        if upgrade:
            changed, set_aside = project.upgrade(folder, force=force)
            click.echo(f"Upgraded {folder}. Files changed: {len(changed)}." if changed else f"{folder} is up to date.")
            for name in set_aside:
                click.echo(f"Merge {name}{project.SET_ASIDE} into {name}, then remove it.")
        else:
            project.create(folder)
            click.echo(f"Wrote a SAM project to {folder}.")
    except OSError as error:
        raise click.ClickException(f"Cannot write {error.filename or folder}: {error.strerror}.") from None
    click.echo(f"Next: cd {shlex.quote(str(folder))} && sam build && sam deploy")
