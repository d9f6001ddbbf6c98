"""`bayescoal report`."""

from pathlib import Path

import click

from bayescoal.cli.messages import plain, warn
from bayescoal.data.errors import InputError
from bayescoal.data.records import RecordError


@click.command("report")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
@click.option(
    "--to",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the report to this new file.  [default: DIR/report.html]",
)
def command(folder: Path, to: Path | None) -> None:
    """Redraw report.html and print the summary of a run that --out saved in DIR."""
    from bayescoal.report.page import write_report
    from bayescoal.report.terminal import show
    from bayescoal.run.storage.result import load

    if to is not None and (to.exists() or not to.parent.is_dir()):
        raise InputError(
            f"{to} {'already exists' if to.exists() else 'is in no folder'}. Choose another --to."
        )
    result = load(folder)
    try:
        written = write_report(result, to or (folder if folder.is_dir() else folder.parent))
        warn(result.warnings)
        show(result)
    except (LookupError, TypeError, AttributeError, RecordError) as error:
        raise InputError(
            f"{folder} does not hold a whole run: its files are edited, or come from different runs "
            f"({error!r}). Run the analysis again."
        ) from error
    click.echo(plain(f"Wrote {written}"), err=True)
