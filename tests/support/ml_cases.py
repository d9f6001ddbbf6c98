"""Small data sets for the ML tests, and their likelihoods by quadrature."""

import numpy as np
from scipy.special import logsumexp

import bayescoal as bc


def ladder(heights, **units):
    """Return a comb-shaped genealogy with these coalescence times."""
    tips = len(heights) + 1
    children = [[0, 1]] + [[i + 1, tips + i - 1] for i in range(1, tips - 1)]
    return bc.Genealogy(tuple(f"s{i}" for i in range(tips)), np.column_stack([children, heights]), **units)


def coalescent(history, tips, rng, size=1.0, rate=1.0):
    lineages = np.arange(tips, 1, -1)
    rescaled = np.cumsum(rng.exponential(2 / (lineages * (lineages - 1))))
    heights = history.epochs().for_locus(size, rate).unscale(rescaled)
    return ladder(heights, relative_size=size, relative_rate=rate)


def with_mutations(tips, sites, carriers):
    """Return an alignment in which the sequences `carriers[i]` differ from the rest at site i."""
    bases = np.tile(np.arange(sites) % 4, (tips, 1))
    for site, rows in enumerate(carriers):
        bases[list(rows), site] = (site + 2) % 4
    return bc.Alignment.from_strings(["".join("ACGT"[base] for base in row) for row in bases])


def _jukes_cantor(time):
    decay = np.exp(-4 * time / 3)[..., None, None]
    return 0.25 + decay * (np.eye(4) - 0.25)


class Quadrature:
    """log L of two or three sequences under Jukes and Cantor's model, summed over a grid of times."""

    def __init__(self, alignment, longest=0.3, points=300):
        columns, counts = np.unique(np.log2(alignment.codes).astype(int), axis=1, return_counts=True)
        edges = longest * np.linspace(0, 1, points + 1) ** 3
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        if alignment.sequences == 2:
            self.times = middles[:, None]
            data = np.log(_jukes_cantor(2 * middles)[:, columns[0], columns[1]] / 4) @ counts
            self.log_weights = data + np.log(widths)
            return
        first, wait = (grid.ravel() for grid in np.meshgrid(middles, middles))
        self.times = np.column_stack([first, first + wait])
        near, far = _jukes_cantor(first), _jukes_cantor(first + 2 * wait)
        shapes = [
            np.log((near[:, :, columns[a]] * near[:, :, columns[b]] * far[:, :, columns[c]]).sum(axis=1) / 4)
            @ counts
            for a, b, c in ((0, 1, 2), (0, 2, 1), (1, 2, 0))
        ]
        self.log_weights = logsumexp(shapes, axis=0) + np.log(np.outer(widths, widths).ravel())

    def __call__(self, history):
        return logsumexp(self.log_weights + history.epochs().log_density(self.times))
