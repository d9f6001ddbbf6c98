"""`bayescoal fit`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from bayescoal.cli import options
from bayescoal.cli.options import flags_of
from bayescoal.cli.outcome import run_and_finish
from bayescoal.formats.alignments.options import ReadOptions
from bayescoal.model.site_options import SiteSettings
from bayescoal.run.options.settings import LocusOptions, ModelFileOption, Settings, cores_of


@click.command("fit")
@click.argument("files", nargs=-1, metavar="FILE...")
@options.output
@click.option(
    "--resume", is_flag=True, help="Continue or extend the run in --out, or start it if there is none."
)
@flags_of(Settings, without=tuple(SiteSettings.names()))
@flags_of(SiteSettings)
@flags_of(LocusOptions)
@flags_of(ModelFileOption)
@flags_of(ReadOptions, without=("structure",))
def command(
    files: tuple[str, ...],
    out: Path | None,
    overwrite: bool,
    resume: bool,
    as_json: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Estimate Theta and g from sequences, by the posterior and by maximum likelihood.

    Each FILE, or each block of a file, is an unlinked locus. A single FILE ending in .toml describes
    a whole run, and flags override it. A substitution model's ratios are estimated unless given, and
    if nothing is said of that model the data choose between one rate and Gamma rates.
    """
    from bayescoal.run.pipeline import carry_out
    from bayescoal.run.progress import Narrator
    from bayescoal.run.run_files import Run

    run = Run.of(list(files), options.given(flags))
    analyse = partial(carry_out, run, out, resume, Narrator(not quiet), exports=out is not None)
    run_and_finish(
        analyse, out=out, overwrite=overwrite or resume, as_json=as_json, cores=cores_of(run.options)
    )
