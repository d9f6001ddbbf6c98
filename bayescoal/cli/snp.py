"""`bayescoal snp`."""

from pathlib import Path
from typing import Any

import click

from bayescoal.cli import options
from bayescoal.cli.outcome import run_and_finish
from bayescoal.formats.alignments.options import ReadOptions
from bayescoal.formats.snps.options import SELECTION
from bayescoal.run.options.settings import Settings, cores_of
from bayescoal.run.storage.result import Result
from bayescoal.snp.options import SHARED, SnpOptions


@click.command("snp")
@click.argument("file")
@options.output
@options.flags_of(SnpOptions)
@options.flags_of(ReadOptions, *SELECTION, without=("population",))
@options.flags_of(Settings, *SHARED)
def command(file: str, out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **flags: Any) -> None:
    """Estimate growth from SNP frequencies, by the posterior and by maximum likelihood.

    FILE is a VCF; a dadi, ANGSD, fastsimcoal or Stairway Plot spectrum; or a table of allele counts.
    kappa is g*Theta/2. tau is the time of a stepwise change, in generations per gene copy alive today,
    and delta the size before it over today's.
    """

    def analyse() -> Result:
        from bayescoal.run.progress import Narrator
        from bayescoal.snp.analysis.fit import analyse_snps

        return analyse_snps(file, options.given(flags), Narrator(not quiet))

    run_and_finish(analyse, out=out, overwrite=overwrite, as_json=as_json, cores=cores_of(flags))
