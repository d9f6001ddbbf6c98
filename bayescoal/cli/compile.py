"""`bayescoal compile`."""

from functools import partial

import click


@click.command("compile")
def command() -> None:
    """Compile the sampler now, so that no later run has to wait for it.

    Run it when building a container or before submitting jobs, on the kind of processor that will run them.
    The code is kept under NUMBA_CACHE_DIR if that is set, and otherwise in the user's cache folder.
    """
    from bayescoal.api import fit
    from bayescoal.data.alignment import Alignment
    from bayescoal.data.cores import usable_cores
    from bayescoal.kernel.lowlevel.jit import cache_folder
    from bayescoal.kernel.readiness import EVERYTHING, compile_kernel
    from bayescoal.run.background import shared_out

    shared_out([partial(compile_kernel, EVERYTHING)] * min(usable_cores(), 4), None)
    sample = Alignment.from_strings(["ACGTACGTAC", "ACGTACGTAT", "ACGCACGTAT", "GCGTACGTAC"])
    fit(sample, method="bayes", chains=1, tune=2, draws=2, checks=False, seed=1, progress=False)
    click.echo(f"The sampler is compiled, in {cache_folder()}.")
