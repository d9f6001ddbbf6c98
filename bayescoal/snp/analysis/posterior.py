"""The posterior of the standard SNP model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bayescoal.bayes.arviz_compat import trace_from_groups
from bayescoal.data.arrays import FloatArray, Trace
from bayescoal.data.errors import Notice
from bayescoal.model.priors import Prior
from bayescoal.run.options.settings import Settings
from bayescoal.run.progress import SILENT, Narrator
from bayescoal.run.results.posterior import Convergence
from bayescoal.run.sampling.draws import Table, convergence_notices, summarise_all
from bayescoal.run.sampling.prior_checks import prior_notices
from bayescoal.run.sampling.stopping import Runner, Target
from bayescoal.snp.bayes.chains import STATS, SnpChains
from bayescoal.snp.bayes.density import Density
from bayescoal.snp.likelihood import Tally

DEFAULT_TUNE = 100
FEWEST_DRAWS = 8


@dataclass(frozen=True)
class SnpPosterior:
    """`values` holds the parameters' draws and the sampler's statistics, each shaped (chain, draw)."""

    values: dict[str, FloatArray]
    table: Table
    convergence: Convergence
    notices: list[Notice]
    seconds: float

    def trace(self) -> Trace:
        chains, draws = self.values["lp"].shape
        coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
        arrays = {name: (("chain", "draw"), value) for name, value in self.values.items()}
        stats = xr.Dataset({name: arrays.pop(name) for name in STATS}, coords)
        # Scripts count divergences, here and in the summary. These chains can have none.
        stats["diverging"] = xr.zeros_like(stats["lp"], dtype=bool)
        return trace_from_groups({"posterior": xr.Dataset(arrays, coords), "sample_stats": stats})


def sample_snp_posterior(
    data: Tally, priors: Mapping[str, Prior], settings: Settings, narrator: Narrator = SILENT
) -> SnpPosterior:
    """Run the chains to the settings' target. After Ctrl-C, return the draws so far if there are any."""
    tune, target = DEFAULT_TUNE if settings.tune is None else settings.tune, Target.of(settings)
    chains = SnpChains(
        Density(data, priors), chains=settings.chains, tune=tune, seed=settings.seed, cores=settings.cores
    )

    def summarise(draws: int) -> Table:
        return summarise_all(
            {name: each[:, :draws] for name, each in chains.values().items() if name not in STATS}
        )

    narrator.say(f"Priors: {'; '.join(f'{name} ~ {prior}' for name, prior in priors.items())}.")
    narrator.say(f"Running {settings.chains} chains {target}.")
    notices = []
    try:
        table = Runner(chains, tune, target, summarise).run(narrator)
    except KeyboardInterrupt:
        if chains.draws < FEWEST_DRAWS:
            raise
        table = summarise(chains.draws)
        message = f"Interrupted after {chains.draws:,} draws a chain. Run again for the full answer."
        notices.append(Notice("interrupted", message))
    values, verdict = chains.values(), replace(target.judge(table, chains.draws), tune=tune, divergences=0)
    notices += convergence_notices(verdict) + prior_notices(priors, values)
    return SnpPosterior(values, table, verdict, notices, chains.sampling_seconds)
