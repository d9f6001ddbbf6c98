"""Felsenstein (1992), Genetical Research 59:139: three estimates of Θ = 4 from a known genealogy.

The two CSV files beside this one quote the paper's Tables 1 and 2.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from common import beside, table

import bayescoal as bc
from bayescoal.classical.estimators import efficiencies
from bayescoal.simulation.genealogies import draw_table

THETA, REPLICATES, BATCHES = 4.0, 5000, 25
HEADER = ["n", "Var(ML)", "Var(P)", "Efficiency(P)", "Var(W)", "Efficiency(W)"]


def tables(run):
    yield closed_forms()
    rng, count = np.random.default_rng(run.seed + 1992), max(run.count(REPLICATES), 4 * BATCHES)
    rows = [simulated_row(row, count, rng) for row in published(2).itertuples(index=False)]
    yield table(f"1992, Table 2: {count:,} genealogies for each n", [*HEADER, "Var′(P)"], rows)


def published(number):
    return pd.read_csv(Path(__file__).with_name(f"felsenstein1992_table{number}.csv"))


def exact(n):
    variance, ratio = THETA**2 / (n - 1), efficiencies(n)
    return [variance, variance / ratio.pairwise, ratio.pairwise, variance / ratio.watterson, ratio.watterson]


def closed_forms():
    rows = [
        [n, *(f"{a:.{d}f} / {b:.{d}f}" for a, b, d in zip(theirs, exact(n), [4, 4, 5, 4, 5], strict=True))]
        for n, *theirs in published(1).itertuples(index=False)
    ]
    return table("1992, Table 1", HEADER, rows)


def simulated_row(row, count, rng):
    """Errors come from leaving out one batch at a time."""
    n, *theirs, their_count = row
    estimates = _estimates(n, count, rng)
    batch = np.arange(count) % BATCHES
    without = np.array([_statistics(estimates[:, batch != each]) for each in range(BATCHES)])
    errors = np.sqrt((BATCHES - 1) * without.var(axis=0)) + 1e-5
    triples = zip(theirs, _statistics(estimates), errors, errors * np.sqrt(count / their_count), strict=True)
    return [n, *(beside(*each) for each in triples)]


def _estimates(n, count, rng):
    """Each estimate is a weighted sum of the waits between coalescences."""
    history, k = bc.Constant(THETA).epochs(), np.arange(n, 1, -1)
    trees = np.array([draw_table(history, n, rng) for _ in range(count)])
    waits, children = np.diff(trees[..., 2], prepend=0), trees[..., :2].astype(int)
    below, joined = np.ones((count, 2 * n - 1)), np.empty((count, n - 1))
    for node in range(n - 1):
        sizes = np.take_along_axis(below, children[:, node], axis=1)
        below[:, n + node], joined[:, node] = sizes.sum(axis=1), sizes.prod(axis=1)
    pairwise = 2 * np.cumsum(joined[:, ::-1], axis=1)[:, ::-1] / (n * (n - 1) / 2)
    ml, watterson = waits @ (k * (k - 1)) / (n - 1), waits @ k / np.sum(1 / (k - 1))
    # Given the topology, the waits are independent exponentials.
    terms = pairwise * THETA / (k * (k - 1))
    return np.array(
        [ml, (pairwise * waits).sum(axis=1), watterson, terms.sum(axis=1), (terms**2).sum(axis=1)]
    )


def _statistics(estimates):
    ml, pairwise, watterson, between = estimates[:4].var(axis=1, ddof=1)
    return [ml, pairwise, ml / pairwise, watterson, ml / watterson, between + estimates[4].mean()]
