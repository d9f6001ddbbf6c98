"""Learning a distribution that is close to a posterior of a few parameters, whatever its ridges and lobes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError

LogDensity = Callable[[FloatArray], FloatArray]

_FREEDOM = 4
_POINTS, _MOST_ROUNDS = 800, 200
_LOCAL_PARTS, _BROAD_PARTS = 12, 4
_FINAL_POWERS = (1.0, 1.0, 0.6, 0.4, 0.25, 0.25)
"""The proposal joins mixtures fitted to these powers of the target. Low ones reach along thin arms."""
_NEIGHBOURS = (15, 30, 70)
"""For each of these, `_LOCAL_PARTS` parts take their shape from so many nearest points."""
_GOOD_FIT, _MOST_DETAIL = 0.25, 4
"""While a smaller share of its draws is effective, a mixture gets twice the points and parts."""
_KEPT_IN_A_ROUND = 0.5
"""The share of the effective points that one step of the tempering may leave."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Equal parts of Student's t, whose tails cover what the learning missed."""

    centres: FloatArray
    roots: FloatArray
    """Cholesky factors, as [part, row, column]."""

    @classmethod
    def around(cls, points: FloatArray, weights: FloatArray, detail: int, rng: np.random.Generator) -> Self:
        """Put most parts on weighted points, each shaped like its neighbours, and the rest over them all."""
        # Drawn without replacement, so that one heavy point cannot make up a neighbourhood by itself.
        count = max(round(1 / float(weights @ weights)), _NEIGHBOURS[0])
        points = points[np.argsort(rng.exponential(size=len(points)) / np.maximum(weights, 1e-300))[:count]]
        mean = points.mean(axis=0)
        whole = (points - mean).T @ (points - mean) / len(points) + 1e-24 * np.eye(len(mean))
        scores = np.linalg.solve(np.linalg.cholesky(whole + 1e-12 * np.diag(np.diag(whole))), points.T).T
        chosen = np.resize(rng.permutation(len(points)), (len(_NEIGHBOURS), _LOCAL_PARTS * detail))
        near = KDTree(scores)
        spreads = [np.tile(2 * whole, (_BROAD_PARTS * detail, 1, 1))]
        for centres, neighbours in zip(chosen, _NEIGHBOURS, strict=True):
            nearest = near.query(scores[centres], range(1, 1 + min(neighbours, len(points))))[1]
            offsets = points[nearest] - points[centres, None]
            spreads.append(offsets.mT @ offsets / nearest.shape[1])
        return cls(
            np.vstack([np.tile(mean, (_BROAD_PARTS * detail, 1)), points[chosen.ravel()]]),
            np.linalg.cholesky(np.vstack(spreads) + 1e-10 * np.diag(np.diag(whole))),
        )

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        parts = rng.integers(len(self.centres), size=count)
        steps = rng.normal(size=(count, self.centres.shape[1], 1))
        steps *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, size=(count, 1, 1)))
        return self.centres[parts] + (self.roots[parts] @ steps)[..., 0]

    def log_density(self, points: FloatArray) -> FloatArray:
        """Up to a constant."""
        scores = np.linalg.inv(self.roots) @ (np.ascontiguousarray(points.T) - self.centres[..., None])
        heights = 1 / self.roots.diagonal(axis1=1, axis2=2).prod(axis=1)
        spreads = 1 + np.einsum("pdn,pdn->pn", scores, scores) / _FREEDOM
        return np.log(heights @ spreads ** (-(_FREEDOM + points.shape[1]) / 2))


def learn(target: LogDensity, centre: FloatArray, width: FloatArray, rng: np.random.Generator) -> Mixture:
    """Temper from a broad start to the target, fitting each round's mixture to the draws of the last."""
    start = mixture = Mixture(centre[None], np.diag(width)[None])
    power, detail = 0.0, 1
    for _ in range(_MOST_ROUNDS):
        points, logs = _possible_draws(mixture, target, detail, rng)
        broad = start.log_density(points)
        at_start, gains = broad - mixture.log_density(points), logs - broad
        if detail < _MOST_DETAIL and _effective(at_start + power * gains) < _GOOD_FIT * len(points):
            detail *= 2
        elif power == 1:
            break
        else:
            power = _next_power(at_start, gains, power)
        mixture = Mixture.around(points, softmax(at_start + power * gains), detail, rng)
    fitted = []
    for power in _FINAL_POWERS:
        points, logs = _possible_draws(mixture, target, detail, rng)
        mixture = Mixture.around(points, softmax(power * logs - mixture.log_density(points)), detail, rng)
        fitted.append(mixture)
    return Mixture(np.vstack([each.centres for each in fitted]), np.vstack([each.roots for each in fitted]))


def _possible_draws(
    mixture: Mixture, target: LogDensity, detail: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    points = mixture.draw(_POINTS * detail, rng)
    logs = target(points)
    if not (is_possible := np.isfinite(logs)).any():
        raise InputError("The priors leave no history under which these SNPs are possible. Widen them.")
    return points[is_possible], logs[is_possible]


def _next_power(at_start: FloatArray, gains: FloatArray, power: float) -> float:
    powers = np.append(power, power + (1 - power) * np.geomspace(1e-16, 1, 80))
    effective = _effective(at_start + powers[:, None] * gains)
    is_too_far = effective < _KEPT_IN_A_ROUND * effective[0]
    return float(powers[is_too_far.argmax() - 1]) if is_too_far.any() else 1.0


def _effective(log_weights: FloatArray) -> FloatArray:
    return 1 / np.square(softmax(log_weights, axis=-1)).sum(axis=-1)
