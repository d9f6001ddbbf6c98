"""The posterior density of the standard SNP model, at many points at once."""

import math
from collections.abc import Mapping

import numpy as np

from bayescoal.data.arrays import FloatArray
from bayescoal.model.parameters import ANCESTRAL_THETA, DELTA, KAPPA, TAU, THETA, TIME, G
from bayescoal.model.priors import Prior
from bayescoal.snp.bayes.ridge import Ridge
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.times import growth_factor

_CELLS_AT_ONCE = 2_000_000
_LEAST_RESOLVED = 1e-9
"""With rare classes masked, a genealogy nearer than this to a star leaves only rounding in the others."""


class Density:
    """`priors` has the shape's parameters (or g in place of κ), and Θ if there are callable sites.

    A point has log κ, or log τ and the distance of log δ from its `Ridge`. With Θ it ends in the log of the
    SNPs expected over those seen: their number ties Θ to the shape along a thin sheet, which this flattens.
    """

    def __init__(self, data: Tally, priors: Mapping[str, Prior]) -> None:
        self.data, self.priors = data, priors
        shapes = {each.name: priors[each.name] for each in (KAPPA, TAU, DELTA) if each.name in priors}
        if G.name in priors:
            shapes[KAPPA.name] = priors[G.name].scaled(float(priors[THETA.name].quantile(0.5)) / 2)
        ends = [np.log(prior.quantile([0.16, 0.84])) for prior in shapes.values()]
        ends += [np.array([-1, 1]) / math.sqrt(data.snps)] if THETA.name in priors else []
        self.shape_names = list(shapes)
        self.centre, self.width = np.mean(ends, axis=1), np.ptp(ends, axis=1) / 2
        """Where the points lie before the spectrum is looked at."""
        self._ridge = Ridge(data, self.centre[1], self.width[1]) if DELTA.name in priors else None
        if self._ridge is not None:
            self.centre[1], self.width[1] = 0.0, 1.0

    def __call__(self, points: FloatArray) -> FloatArray:
        """Return the log density, up to a constant."""
        with np.errstate(all="ignore"):
            values, logs = self.parameters_and_likelihood(points)
            for name, prior in self.priors.items():
                logs += prior.log_density(values[name]) + np.log(values[name])
        return np.where(np.isfinite(logs), logs, -np.inf)

    def parameters_and_likelihood(self, points: FloatArray) -> tuple[dict[str, FloatArray], FloatArray]:
        """Return the parameters, and the log of the likelihood times the Jacobian of their logarithms."""
        data, points, log_jacobian = self.data, points.copy(), np.zeros(len(points))
        if self._ridge is not None:
            centres, widths = self._ridge.at(points[:, 0])
            points[:, 1], log_jacobian = centres + widths * points[:, 1], np.log(widths)
        values = dict(zip(self.shape_names, np.exp(points.T), strict=False))
        batches = np.array_split(points, 1 + len(points) * len(data.counts) // _CELLS_AT_ONCE)
        logs, per_site = np.hstack([self._spectrum(batch) for batch in batches])
        logs += log_jacobian
        if THETA.name not in self.priors or data.spectrum.callable_sites is None:
            return values, logs
        excess = points[:, -1]
        theta = values[THETA.name] = (
            2 * data.snps * np.exp(excess) / (data.spectrum.callable_sites * per_site)
        )
        if KAPPA.name in values:
            values[G.name] = 2 * values[KAPPA.name] / theta
        if TAU.name in values:
            values[ANCESTRAL_THETA.name] = values[DELTA.name] * theta
            values[TIME.name] = values[TAU.name] * theta / 2
        return values, logs + data.snps * (excess - np.expm1(excess))

    def _spectrum(self, points: FloatArray) -> FloatArray:
        """Return the log-likelihood of the SNPs' classes, and the SNPs per site at Θ = 2."""
        times = self._times(np.exp(points))
        # Scaled, so that no history is small enough to meet the floor on expectations.
        expected, totals = self.data.cells.expect(times / times[:, :1])
        is_resolved = totals[:, -1] > _LEAST_RESOLVED * self.data.cells.sizes[-1]
        logs = np.where(is_resolved, self.data.log_likelihood(expected, totals), -np.inf)
        return np.array([logs, self.data.snps_per_site(totals) * times[:, 0]])

    def _times(self, shapes: FloatArray) -> FloatArray:
        pairs = self.data.cells.pairs
        if self.shape_names == [KAPPA.name]:
            return growth_factor(shapes[:, :1] / pairs) / pairs
        if self.shape_names:
            elapsed = shapes[:, :1] * pairs
            return (shapes[:, 1:2] * np.exp(-elapsed) - np.expm1(-elapsed)) / pairs
        return np.tile(1 / pairs, (len(shapes), 1))
