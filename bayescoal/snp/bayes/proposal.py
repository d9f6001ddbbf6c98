"""A distribution close to the SNP posterior, whatever its lobes and ridges, and whatever the priors.

It draws one logarithm after another: that of κ or τ from a table of its marginal density over its whole
range, that of δ about its ridge at this τ, and that of Θ about where this shape puts it. The tables come
from rough quadrature, whose errors the Metropolis–Hastings step corrects.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.data.errors import InputError
from bayescoal.model.parameters import DELTA
from bayescoal.snp.bayes.density import Density, Shapes
from bayescoal.snp.bayes.scanning import IMPOSSIBLE, NODES_IN_ZOOM, Bulks, locate, spread_nodes, tabulate

_FIRST_NODES, _DELTA_NODES = 180, 70
_FREEDOM = 3
_SPREAD_EVENLY = 0.03
"""This share of the draws ignores the table's masses, so that every part of the range is tried."""


class Proposals(NamedTuple):
    points: FloatArray
    log_density: FloatArray
    log_weight: FloatArray
    """The posterior's density over the proposal's."""


class Proposal:
    def __init__(self, density: Density) -> None:
        self._density = density
        if not density.shape_names:
            return
        with np.errstate(all="ignore"):
            nodes = spread_nodes(density.limits(density.shape_names[0]), _FIRST_NODES)
            self._nodes, self._table = tabulate(self._bulks_at, nodes)
            heights = np.logaddexp(self._table.log_mass[:-1], self._table.log_mass[1:])
            masses = softmax(heights + np.log(np.diff(self._nodes)))
        if not heights.max() > IMPOSSIBLE:
            raise InputError("The priors leave no history under which these SNPs are possible. Widen them.")
        self._shares = (1 - _SPREAD_EVENLY) * masses + _SPREAD_EVENLY / len(masses)

    def draw(self, count: int, rng: np.random.Generator) -> Proposals:
        with np.errstate(all="ignore"):
            points, log_proposal = self._draw_shapes(count, rng)
            shapes = self._density.shapes(points)
            logs = shapes.log_density
            if self._density.has_theta:
                bulks = self._theta_bulks(shapes)
                log_theta, log_step = _draw_about(bulks.centre, bulks.width, rng)
                logs = logs + self._density.theta_log_density(shapes, log_theta[:, None])[:, 0]
                points, log_proposal = np.column_stack([points, log_theta]), log_proposal + log_step
            weights = logs - log_proposal
        return Proposals(points, logs, np.where(np.isfinite(weights), weights, -np.inf))

    def _draw_shapes(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Return their logarithms, and the log density with which they were drawn."""
        if not self._density.shape_names:
            return np.empty((count, 0)), np.zeros(count)
        cells = rng.choice(len(self._shares), size=count, p=self._shares)
        spans = np.diff(self._nodes)[cells]
        first = self._nodes[cells] + spans * rng.random(count)
        log_proposal = np.log(self._shares[cells] / spans)
        if DELTA.name not in self._density.shape_names:
            return first[:, None], log_proposal
        centre = np.interp(first, self._nodes, self._table.centre)
        width = np.interp(first, self._nodes, self._table.width)
        log_delta, log_step = _draw_about(centre, width, rng)
        return np.column_stack([first, log_delta]), log_proposal + log_step

    def _bulks_at(self, first: FloatArray) -> Bulks:
        """Return the marginal density at these values of log κ or log τ, and where any log δ lies there."""
        if DELTA.name not in self._density.shape_names:
            return Bulks(np.zeros_like(first), np.ones_like(first), self._over_theta(first[:, None]))

        def log_density(rows: IntArray, log_delta: FloatArray) -> FloatArray:
            pairs = np.stack(np.broadcast_arrays(first[rows, None], log_delta), axis=-1)
            return self._over_theta(pairs.reshape(-1, 2)).reshape(log_delta.shape)

        nodes = spread_nodes(self._density.limits(DELTA.name), _DELTA_NODES)
        return locate(log_density, np.tile(nodes, (len(first), 1)))

    def _over_theta(self, logs: FloatArray) -> FloatArray:
        """Return the log density of shapes, with any Θ integrated out."""
        shapes = self._density.shapes(logs)
        added = self._theta_bulks(shapes).log_mass if self._density.has_theta else 0.0
        return np.fmax(shapes.log_density + added, IMPOSSIBLE)

    def _theta_bulks(self, shapes: Shapes) -> Bulks:
        nodes = np.linspace(*self._density.theta_range(shapes), NODES_IN_ZOOM, axis=1)
        return locate(lambda rows, logs: self._density.theta_log_density(shapes.rows(rows), logs), nodes)


def _draw_about(
    centre: FloatArray, width: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return draws from Student's t, whose tails cover what quadrature missed, and their log density."""
    steps = rng.standard_t(_FREEDOM, size=len(centre))
    return centre + width * steps, -(_FREEDOM + 1) / 2 * np.log1p(steps**2 / _FREEDOM) - np.log(width)
