"""`bayescoal tree`."""

from pathlib import Path
from typing import Any

import click

from bayescoal.cli import options
from bayescoal.cli.outcome import run_and_finish
from bayescoal.run.options.settings import Settings, cores_of
from bayescoal.run.options.trees import SETTINGS, TreeOptions
from bayescoal.run.storage.result import Result


@click.command("tree")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.output
@options.flags_of(Settings, *SETTINGS)
@options.flags_of(TreeOptions)
def command(
    files: tuple[str, ...], out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **flags: Any
) -> None:
    """Estimate Theta and g from known genealogies.

    Each FILE is Newick or NEXUS, and every tree in it is an unlinked locus. Trees must be rooted and
    clock-like, or dated with --dates or --ages. They are taken as exact, so the intervals leave out any
    error in them.
    """

    def analyse() -> Result:
        from bayescoal.run.progress import Narrator
        from bayescoal.run.trees import analyse_trees

        return analyse_trees(list(files), options.given(flags), Narrator(not quiet))

    run_and_finish(analyse, out=out, overwrite=overwrite, as_json=as_json, cores=cores_of(flags))
