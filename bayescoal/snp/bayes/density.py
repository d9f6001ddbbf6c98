"""The posterior density of the standard SNP model's logarithms, at many points at once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.model.parameters import ANCESTRAL_THETA, DELTA, KAPPA, TAU, THETA, TIME, G
from bayescoal.model.priors import Prior
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.times import growth_factor

_FARTHEST_LOG = 150.0
_CELLS_AT_ONCE = 2_000_000
_LEAST_RESOLVED = 1e-9
"""With rare classes masked, a genealogy nearer than this to a star leaves only rounding in the others."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """Histories without their Θ, a row each."""

    logs: FloatArray
    """Of the parameters in `Density.shape_names`."""
    log_density: FloatArray
    """The likelihood of the SNPs' classes times the shape's priors."""
    best_log_theta: FloatArray
    """At which as many SNPs are expected as were seen."""

    def rows(self, chosen: IntArray) -> Self:
        return type(self)(self.logs[chosen], self.log_density[chosen], self.best_log_theta[chosen])


class Density:
    """`priors` has the shape's parameters (or g in place of κ), and Θ if there are callable sites.

    Log densities are up to a constant, and may be NaN where a history is impossible.
    """

    def __init__(self, data: Tally, priors: Mapping[str, Prior]) -> None:
        self.data, self.priors = data, priors
        named = [each.name for each in (KAPPA, TAU, DELTA) if each.name in priors]
        self.shape_names = [KAPPA.name] if G.name in priors else named
        self.has_theta = THETA.name in priors

    def limits(self, name: str) -> FloatArray:
        """Return the least and the greatest logarithm that the priors allow."""
        if name not in self.priors:
            ends = self.limits(G.name) + self.limits(THETA.name) - math.log(2)
        else:
            prior = self.priors[name]
            ends = np.log([prior.first, prior.second] if prior.bounds else [0, np.inf])
        # Just inside, since exp(log(bound)) may round to outside.
        return np.clip(ends + np.array([1e-14, -1e-14]), -_FARTHEST_LOG, _FARTHEST_LOG)

    def shapes(self, logs: FloatArray) -> Shapes:
        batches = np.array_split(logs, 1 + len(logs) * len(self.data.counts) // _CELLS_AT_ONCE)
        log_density, per_site = np.hstack([self._spectrum(batch) for batch in batches])
        for name, column in zip(self.shape_names, logs.T, strict=True):
            log_density += self._log_prior(name, column)
        sites = self.data.spectrum.callable_sites or np.nan
        return Shapes(logs, log_density, np.log(2 * self.data.snps / (sites * per_site)))

    def theta_log_density(self, shapes: Shapes, log_theta: FloatArray) -> FloatArray:
        """Return what the number of SNPs and the priors on Θ and g add, for a row of log Θ to each shape."""
        excess = log_theta - shapes.best_log_theta[:, None]
        logs = self.data.snps * (excess - np.expm1(excess)) + self._log_prior(THETA.name, log_theta)
        if G.name in self.priors:
            logs += self._log_prior(G.name, math.log(2) + shapes.logs - log_theta)
        return logs

    def theta_range(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        """Bracket each shape's log Θ, which lies between what the SNPs and the priors favour."""
        low, high = self.limits(THETA.name)
        favoured = [shapes.best_log_theta, np.full(len(shapes.logs), self._log_median(THETA.name))]
        if G.name in self.priors:
            log_product, (least_g, most_g) = math.log(2) + shapes.logs[:, 0], self.limits(G.name)
            low, high = np.maximum(low, log_product - most_g), np.minimum(high, log_product - least_g)
            favoured.append(log_product - self._log_median(G.name))
        margin = 10 / math.sqrt(self.data.snps)
        least = np.clip(np.min(favoured, axis=0), low, high)
        most = np.clip(np.max(favoured, axis=0), low, high)
        return np.maximum(least - margin, low), np.minimum(most + margin, high)

    def parameters(self, points: FloatArray) -> dict[str, FloatArray]:
        """Return every parameter. A point has the shape's logarithms, and then log Θ if there is one."""
        values = dict(zip([*self.shape_names, THETA.name], np.exp(points.T), strict=False))
        if self.has_theta and KAPPA.name in values:
            values[G.name] = 2 * values[KAPPA.name] / values[THETA.name]
        if self.has_theta and TAU.name in values:
            values[ANCESTRAL_THETA.name] = values[DELTA.name] * values[THETA.name]
            values[TIME.name] = values[TAU.name] * values[THETA.name] / 2
        return values

    def _log_prior(self, name: str, logs: FloatArray) -> FloatArray | float:
        return self.priors[name].log_density(np.exp(logs)) + logs if name in self.priors else 0.0

    def _log_median(self, name: str) -> float:
        return math.log(self.priors[name].quantile(0.5))

    def _spectrum(self, logs: FloatArray) -> FloatArray:
        """Return the log-likelihood of the SNPs' classes, and the SNPs per site at Θ = 2."""
        times = self._times(np.exp(logs))
        # Scaled, so that no history is small enough to meet the floor on expectations.
        expected, totals = self.data.cells.expect(times / times[:, :1])
        is_resolved = totals[:, -1] > _LEAST_RESOLVED * self.data.cells.sizes[-1]
        log_likelihood = np.where(is_resolved, self.data.log_likelihood(expected, totals), -np.inf)
        return np.array([log_likelihood, self.data.snps_per_site(totals) * times[:, 0]])

    def _times(self, shapes: FloatArray) -> FloatArray:
        pairs = self.data.cells.pairs
        if self.shape_names == [KAPPA.name]:
            return growth_factor(shapes[:, :1] / pairs) / pairs
        if self.shape_names:
            elapsed = shapes[:, :1] * pairs
            return (shapes[:, 1:2] * np.exp(-elapsed) - np.expm1(-elapsed)) / pairs
        return np.tile(1 / pairs, (len(shapes), 1))
