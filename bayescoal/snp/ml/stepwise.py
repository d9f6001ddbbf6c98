"""The SNP likelihood under a stepwise change, in τ = 2t/Θ and δ = ancestral Θ/Θ.

At a given τ the spectrum is a mixture of the mutations that arose since the change and those that
arose before it. So the search is over log τ and the ancestral share w, in which the likelihood is
concave for one sample size. The long ridges in τ and δ are then the edges of a rectangle: w = 0 is
δ = 0, w = 1 is δ = ∞, and the first and last τ stand for 0 and ∞.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescoal.data.arrays import FloatArray
from bayescoal.model.parameters import ANCESTRAL_THETA, DELTA, TAU, THETA, TIME
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.ml.search import falling_root, spread_over

_OLDEST = 15.0
_STEP = 0.25


def _epoch_times(pairs: FloatArray, log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the parts of e, at Θ = 2 and δ = 1, after and before the change; the second times exp(τ)."""
    tau = np.exp(log_tau)[:, None]
    return -np.expm1(-pairs * tau) / pairs, np.exp(np.maximum((1 - pairs) * tau, -200)) / pairs


@dataclass
class _Mixtures:
    """For each τ, both epochs' expectations, scaled to a mean total of 1.

    The columns are the cells and then the groups, which the likelihood weighs with opposite signs.
    """

    recent: FloatArray
    ancestral: FloatArray
    recent_total: FloatArray
    ancestral_total: FloatArray
    weights: FloatArray
    guess: FloatArray

    def mixed(self, share: FloatArray) -> FloatArray:
        """`share` has a value for each τ on its last axis."""
        return (1 - share)[..., None] * self.recent + share[..., None] * self.ancestral

    def log_likelihood(self, share: FloatArray) -> FloatArray:
        return np.log(self.mixed(share)) @ self.weights

    def derivatives(self, share: FloatArray) -> tuple[FloatArray, FloatArray]:
        relative = self._difference / self.mixed(share)
        return relative @ self.weights, -(relative * relative @ self.weights)

    @cached_property
    def _difference(self) -> FloatArray:
        return self.ancestral - self.recent

    @cached_property
    def best_share(self) -> FloatArray:
        return falling_root(self.derivatives, np.zeros_like(self.guess), np.ones_like(self.guess), self.guess)

    def shares_at_level(self, level: float) -> FloatArray:
        """Return the least and the greatest share at which the log-likelihood reaches `level`."""

        def margin(share: FloatArray) -> tuple[FloatArray, FloatArray]:
            # Each root of the fall from the best share is nearly linear, so Newton's method is quick.
            mixed = self.mixed(share)
            fall = np.sqrt(np.maximum(top - np.log(mixed) @ self.weights, 0))
            return allowed - fall, self._difference / mixed @ self.weights / (2 * fall)

        best, sides = self.best_share, np.array([[-1.0], [1.0]])
        top = self.log_likelihood(best)
        allowed = np.sqrt(np.where(top - level > 1e-6, top - level, 0))
        guess = best + sides * allowed * np.sqrt(2 / np.maximum(-self.derivatives(best)[1], 1e-9))
        inner = np.array([best, best])
        return np.where(
            allowed > 0, falling_root(margin, inner, np.where(allowed > 0, sides > 0, inner), guess), best
        )


class StepwiseSurface:
    """Places on the profile are values of log τ."""

    shape_names: tuple[str, ...] = (TAU.name, DELTA.name)
    scale_powers = ((THETA.name, 1), (ANCESTRAL_THETA.name, 1), (TIME.name, 1))
    """The parameters that callable sites determine, and how each goes with the number of SNPs."""

    def __init__(self, data: Tally) -> None:
        self.data = data
        cells = data.cells
        self._visited: dict[float, _Mixtures] = {}
        self._weights = np.concatenate([data.counts, -data.group_counts])
        grid = np.arange(np.log(_OLDEST), np.log(1e-4 / cells.pairs[-1]), -_STEP)[::-1]
        # With rare classes masked, a very short epoch leaves too little to tell from rounding.
        recent = cells.expect(_epoch_times(cells.pairs, grid)[0])[1][:, -1]
        self.grid = grid[recent > 1e-7 * cells.sizes[-1] * np.exp(grid)]
        self._shares = np.full(len(self.grid), 0.5)
        mixtures = self._mixtures(self.grid)
        self._shares = mixtures.best_share
        self.heights = mixtures.log_likelihood(self._shares)

    @property
    def uses_singletons(self) -> bool:
        return 1 in self.data.cells.classes

    def _mixtures(self, log_tau: FloatArray) -> _Mixtures:
        scaled, means = [], []
        for times in _epoch_times(self.data.cells.pairs, log_tau):
            expected, totals = self.data.cells.expect(times)
            means.append(totals @ self.data.group_counts / self.data.snps)
            scaled.append(np.hstack([expected, totals]) / means[-1][:, None])
        guess = np.interp(log_tau, self.grid, self._shares)
        return _Mixtures(scaled[0], scaled[1], means[0], means[1], self._weights, guess)

    def _at(self, place: float) -> _Mixtures:
        if place not in self._visited:
            self._visited[place] = self._mixtures(np.array([place]))
        return self._visited[place]

    def profile(self, place: FloatArray) -> FloatArray:
        mixtures = self._mixtures(place)
        return mixtures.log_likelihood(mixtures.best_share)

    def surface(self, log_tau: FloatArray, log_delta: FloatArray) -> FloatArray:
        """Return the log-likelihood with a row for each δ and a column for each τ."""
        mixtures = self._mixtures(log_tau)
        offset = np.log(mixtures.ancestral_total / mixtures.recent_total) - np.exp(log_tau)
        return np.array([mixtures.log_likelihood(1 / (1 + np.exp(-row - offset))) for row in log_delta])

    def times(self, place: float) -> FloatArray:
        """Return the coalescence times at the best δ for this place, up to a factor."""
        recent, ancestral = _epoch_times(self.data.cells.pairs, np.array([place]))
        mixtures = self._at(place)
        share = mixtures.best_share
        return (1 - share) * recent[0] / mixtures.recent_total + share * ancestral[
            0
        ] / mixtures.ancestral_total

    def status(self, place: float) -> str:
        if place in (self.grid[0], self.grid[-1]):
            return "recent_ridge" if place == self.grid[0] else "ancient_ridge"
        share = self._at(place).best_share[0]
        return {0: "delta_zero", 1: "delta_infinite"}.get(share, "interior")

    def best(self, place: float) -> dict[str, FloatArray]:
        mixtures = self._at(place)
        return self._values(np.array([place]), mixtures, mixtures.best_share)

    def region(self, low: float, high: float, level: float) -> dict[str, FloatArray]:
        """Return points across the region above `level`, among which every parameter has its extremes."""
        place = spread_over(low, high, 65 + 16 * int(high - low))
        mixtures = self._mixtures(place)
        least, most = mixtures.shares_at_level(level)
        across = spread_over(0, 1, 17 if self.data.spectrum.callable_sites else 2)
        rows = [self._values(place, mixtures, (1 - part) * least + part * most) for part in across]
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}

    def _values(self, place: FloatArray, mixtures: _Mixtures, share: FloatArray) -> dict[str, FloatArray]:
        """Scaled parameters are for one SNP per callable site. At an edge, values are their limits."""
        tau, mixed = np.exp(place), mixtures.mixed(share)
        per_site = self.data.snps_per_site(mixed[:, len(self.data.counts) :])
        theta = 2 * (1 - share) / (mixtures.recent_total * per_site)
        ancestral = 2 * share * np.exp(tau) / (mixtures.ancestral_total * per_site)
        recent_edge, ancient_edge = place <= self.grid[0], place >= self.grid[-1]
        endless_time = (ancient_edge | (recent_edge & (not self.uses_singletons))) & (share < 1)
        with np.errstate(divide="ignore"):
            values = {
                "delta_over_tau": ancestral / theta / tau,
                TIME.name: np.where(endless_time, np.inf, tau * theta / 2),
                THETA.name: (theta := np.where(recent_edge & (share < 1), np.inf, theta)),
                ANCESTRAL_THETA.name: (ancestral := np.where(ancient_edge & (share > 0), np.inf, ancestral)),
                TAU.name: np.where(recent_edge, 0, np.where(ancient_edge, np.inf, tau)),
                DELTA.name: ancestral / theta,
            }
        return {**values, "ancestral_share": share, "log_likelihood": np.log(mixed) @ self._weights}

    def directions(self) -> FloatArray:
        """Return how e changes on leaving constant size: for each τ, its derivative in δ up to a factor."""
        recent, ancestral = _epoch_times(self.data.cells.pairs, self.grid)
        # The parts add up to constant size, so either gives the direction; the smaller loses no digits.
        return np.where(self.grid[:, None] < -2, -recent, ancestral)
