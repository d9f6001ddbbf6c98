"""What a fit works out from its posterior draws: replicated data, exports and size through time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayescoal.bayes.trace import read_genealogies
from bayescoal.data.arrays import FloatArray, Trace, flat
from bayescoal.model.demography import Epochs
from bayescoal.model.locus import LinkedModels, Locus, estimated_names, unnested
from bayescoal.model.structure import ANCESTOR, Populations
from bayescoal.run.building.histories import size_through_time
from bayescoal.run.derived.exports import EXPORTED_LOCI, export_files
from bayescoal.run.derived.fitted_draws import FittedDraw
from bayescoal.run.results.checks import LocusFit, PredictiveCheck
from bayescoal.run.sampling.posterior import Posterior

HISTORIES_IN_A_BAND = 1000
SIZE_BAND = "size_through_time"


def replicate_data(
    loci: Sequence[Locus], posterior: Posterior, seed: int
) -> tuple[list[PredictiveCheck], list[LocusFit] | None]:
    """Return the predictive checks, and the loci that fit worst."""
    from bayescoal.run.derived.locus_fit import worst_loci
    from bayescoal.run.derived.predictive import MOST_REPLICATES, predictive_checks

    which, scenario = posterior.spread(MOST_REPLICATES), posterior.design.scenario
    drawn = {name: flat(posterior.values(name)) for name in estimated_names(loci)}
    # Building a model for every draw of every locus would take longer than the checks themselves.
    kinds = {locus.kind: locus for locus in loci}

    def models(draw: int) -> list[LinkedModels]:
        built = {kind: each.models(lambda name, _: drawn[name][draw]) for kind, each in kinds.items()}
        return [unnested(built[locus.kind]) for locus in loci]

    clocks = posterior.design.clocks(posterior.values, which)
    fitted = [
        FittedDraw(history, scenario.populations, scenario.calendar, rate, spread or None)
        for history, rate, spread in zip(posterior.histories(MOST_REPLICATES), *clocks, strict=True)
    ]
    segments = [unnested(locus.at(posterior.estimate)) for locus in loci]
    of_first_segments = [locus.segment_rates(posterior.estimate)[0] for locus in loci]
    rates, rng = flat(posterior.relative_rates())[which], np.random.default_rng([seed, 1])
    checks = predictive_checks(segments, fitted, [*map(models, which)], rng, rates * of_first_segments)
    return checks, worst_loci([locus.whole for locus in loci], np.median(rates, axis=0), fitted, rng)


def exported_files(posterior: Posterior, trace: Trace) -> dict[str, str]:
    """Of very many loci only the first's trees are written; the trace has them all."""
    design = posterior.design
    named = list(zip(design.trees, design.locus_names(), strict=True))[
        : None if len(design.trees) <= EXPORTED_LOCI else 1
    ]
    trees = [read_genealogies(trace, *place, label=name) for place, name in named]
    return export_files(
        trees, {name: posterior.values(name) for name in posterior.names}, design.scenario.calendar
    )


def size_bands(posterior: Posterior) -> dict[str, xr.Dataset]:
    """Return the dataset by its name, or nothing if the loci do not share one history.

    With dates, every draw is first brought to the median rate, so that a time means the same year in all.
    """
    factors = posterior.median_rate / flat(posterior.mutation_rates())[posterior.spread(HISTORIES_IN_A_BAND)]
    drawn = zip(posterior.histories(HISTORIES_IN_A_BAND), factors, strict=False)
    histories, oldest = [history.for_locus(1.0, factor) for history, factor in drawn], oldest_root(posterior)
    if single := [history for history in histories if isinstance(history, Epochs)]:
        return {SIZE_BAND: size_through_time(single, oldest)}
    if not (several := [history for history in histories if isinstance(history, Populations)]):
        return {}
    names, split = posterior.design.layout.populations, float(np.median([each.split for each in several]))
    bands = [
        size_through_time([each.histories[n] for each in several], oldest)
        for n in range(len(several[0].histories))
    ]
    own = [band.where((band.time <= split) == (number < len(names))) for number, band in enumerate(bands)]
    return {SIZE_BAND: xr.concat(own, "population").assign_coords(population=[*names, ANCESTOR][: len(own)])}


def roots(posterior: Posterior) -> FloatArray:
    """Return each TMRCA at relative rate 1 and the median clock rate, shaped (chain, draw, locus)."""
    factors = posterior.median_rate / posterior.mutation_rates()
    return posterior.values("locus_tmrca") / posterior.relative_rates() * factors[..., None]


def oldest_root(posterior: Posterior) -> float:
    return float(np.median(roots(posterior).max(axis=-1)))
