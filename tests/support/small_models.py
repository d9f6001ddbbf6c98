"""Models with two or three sequences, and their posteriors by quadrature."""

from functools import cache

import numpy as np
import pymc as pm
from scipy import stats
from support import plain

import bayescoal as bc

TEXTS = ["ACGTTGCAAGCTTACG" * 4 + tail for tail in ("AACCGGTT", "GACCGGTT", "AGTCAGTA")]
PRIORS = {
    "theta": stats.lognorm(0.7, scale=0.08),
    "g": stats.norm(10, 15),
    "ts_tv": stats.lognorm(0.6, scale=3),
}


def alignment(tips):
    return bc.Alignment.from_strings(TEXTS[-tips:])


def model(tips=3, estimate_ratio=False):
    with pm.Model() as built:
        theta, g = pm.LogNormal("theta", np.log(0.08), 0.7), pm.Normal("g", 10, 15)
        ratio = pm.LogNormal("ts_tv", np.log(3), 0.6) if estimate_ratio else 3.0
        tree = bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=alignment(tips))
        bc.Sequences("dna", tree, bc.K80(ratio), observed=alignment(tips))
    return built


def _tree_grid(tips):
    """Return tables as [topology, times], and the log volume of each cell of times."""
    root = np.geomspace(2e-3, 40, 70)
    if tips == 2:
        return np.stack([0 * root, 1 + 0 * root, root], axis=1)[None, :, None], np.log(root)
    shares, widths = np.polynomial.legendre.leggauss(14)
    root, share = (each.ravel() for each in np.meshgrid(root, (shares + 1) / 2, indexing="ij"))
    tables = np.empty((3, len(root), 2, 3))
    for topology, rows in enumerate([[[0, 1], [2, 3]], [[0, 2], [1, 3]], [[1, 2], [0, 3]]]):
        tables[topology, :, :, :2] = rows
    tables[..., 2] = np.column_stack([share * root, root])
    return tables, 2 * np.log(root) + np.log(np.resize(widths, len(root)))


@cache
def posterior(tips=3, estimate_ratio=False):
    """Return a grid of each quantity, and the posterior weights, as [theta, g, ts_tv, times]."""
    z = np.linspace(-5, 5, 31)
    grids = {name: prior.ppf(stats.norm.cdf(z)) for name, prior in PRIORS.items()}
    ratios = grids["ts_tv"][::2] if estimate_ratio else np.array([3.0])
    tables, log_volume = _tree_grid(tips)
    data = [
        sum(np.exp(plain.log_likelihood(each, alignment(tips), bc.K80(r))) for each in tables) for r in ratios
    ]
    data = np.array(data) * (stats.norm.pdf(z[::2])[:, None] if estimate_ratio else 1)
    heights = tables[0, :, :, 2]
    trees = [
        [bc.ExponentialGrowth(t, g).epochs().log_density(heights) for g in grids["g"]] for t in grids["theta"]
    ]
    prior = np.exp(np.array(trees) + log_volume) * np.outer(stats.norm.pdf(z), stats.norm.pdf(z))[..., None]
    theta, g, ratio, tmrca = np.meshgrid(
        grids["theta"], grids["g"], ratios, heights[:, -1], indexing="ij", sparse=True
    )
    return {"theta": theta, "g": g, "ts_tv": ratio, "tree_tmrca": tmrca}, prior[:, :, None] * data


def assert_posterior(draws_of, tips=3, estimate_ratio=False, log_factor=lambda grid: 0.0):
    """Check the mean and spread of g and of the logarithm of each other quantity."""
    grid, weights = posterior(tips, estimate_ratio)
    weights = weights * np.exp(log_factor(grid))
    for name in ["theta", "g", "tree_tmrca"] + ["ts_tv"] * estimate_ratio:
        scale = np.asarray if name == "g" else np.log
        plain.assert_mean_and_spread(scale(np.asarray(draws_of(name))), scale(grid[name]), weights)
