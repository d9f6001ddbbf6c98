"""Feeding posterior draws to the predictive checks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescoal.analyses.design import flat
from bayescoal.analyses.loci import Locus, estimated_names, unnested
from bayescoal.analyses.posterior import Posterior
from bayescoal.analyses.predictive import MOST_REPLICATES, predictive_checks


def check_fit(loci: Sequence[Locus], posterior: Posterior, seed: int) -> list[dict[str, Any]]:
    which = posterior.spread(MOST_REPLICATES)
    drawn = {name: flat(posterior.values(name)) for name in estimated_names(loci)}
    # Building a model for every draw of every locus would take longer than the checks themselves.
    kinds = {locus.kind: locus for locus in loci}

    def models(draw: int) -> list[Any]:
        built = {
            kind: unnested(each.models(lambda name, _: drawn[name][draw])) for kind, each in kinds.items()
        }
        return [built[locus.kind] for locus in loci]

    segments = [locus.at(posterior.estimate) for locus in loci]
    first_share = [
        parts[0].relative_rate / locus.whole.relative_rate
        for parts, locus in zip(segments, loci, strict=True)
    ]
    rates = flat(posterior.relative_rates())[which] * first_share
    histories, rng = posterior.histories(MOST_REPLICATES), np.random.default_rng([seed, 1])
    return predictive_checks([*map(unnested, segments)], histories, [*map(models, which)], rng, rates)
