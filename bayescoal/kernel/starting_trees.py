"""Starting genealogies."""

from dataclasses import replace

import numpy as np

from bayescoal.data.alignment import BASES, shared_bases
from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import ranked_table
from bayescoal.kernel.sites.patterns import Patterns
from bayescoal.model.ancestry import Ancestry, FullTree
from bayescoal.model.demography import Epochs
from bayescoal.model.structure import Populations

# A root this deep in rescaled time is absurd but has a finite density, and the moves recover from it.
_DEEPEST = 1e6


def starting_tree(
    ancestry: Ancestry, segments: list[Patterns], rng: np.random.Generator, speed: float = 1.0
) -> FullTree:
    """Return a UPGMA tree of noisy distances, whose density is finite.

    The noise makes every chain start elsewhere, and keeps identical sequences apart. `speed` is the
    substitutions per site in a unit of the tree's time.
    """
    from scipy.cluster.hierarchy import linkage

    tips, ages = ancestry.tips, ancestry.tip_heights
    if segments:
        distances = _noisy_distances(segments, rng) / speed
    else:
        distances = rng.uniform(0, float(ancestry.populations.histories[0].sizes[0]), tips * (tips - 1) // 2)
    least_gap = 0.2 * distances.min()
    if ancestry.is_dated:
        # A distance is twice the ancestor's height, less the two tips' own.
        first, second = (ages[side] for side in np.triu_indices(tips, 1))
        distances = np.maximum(distances + first + second, 2 * np.maximum(first, second) + distances / 2)
    merges = linkage(distances, method="average")
    heights = np.maximum.accumulate(merges[:, 2]) / 2 * np.linspace(1, 1.01, tips - 1)
    table = above_tips(np.column_stack([merges[:, :2], heights]), ages, least_gap * rng.uniform(0.5, 1, tips))
    paces = None if ancestry.spread is None else np.exp(ancestry.spread * rng.normal(0, 0.7, (tips - 1, 2)))
    if isinstance(ancestry.history, Populations):
        return replace(_with_migrations(table, ancestry, ancestry.history, rng), paces=paces)
    table[:, 2] = within_reach(table[:, 2], ancestry.history, ages.max())
    return FullTree(table, paces)


def above_tips(table: FloatArray, tip_heights: FloatArray, gaps: FloatArray) -> FloatArray:
    """Raise any node that is not above its children by that row's gap, and sort the rows."""
    heights = tip_heights.tolist()
    for (left, right, height), gap in zip(table.tolist(), gaps.tolist(), strict=False):
        floor = max(heights[int(left)], heights[int(right)])
        heights.append(height if height > floor else floor + gap)
    return ranked_table(table[:, :2], heights[len(tip_heights) :])


def within_reach(heights: FloatArray, history: Epochs, oldest_tip: float = 0.0) -> FloatArray:
    """Shrink, above its tips, a tree whose root is where Λ overflows or, in a decline, no longer changes."""
    reached = float(history.rescale(oldest_tip))
    room = min(_DEEPEST, (1 - 1e-7) * (float(history.rescale(np.inf)) - reached))
    factor = (float(history.unscale(reached + room)) - oldest_tip) / (heights[-1] - oldest_tip)
    if not 0 < factor < 1:
        return heights
    return np.where(heights > oldest_tip, oldest_tip + (heights - oldest_tip) * factor, heights)


def _with_migrations(
    table: FloatArray, ancestry: Ancestry, populations: Populations, rng: np.random.Generator
) -> FullTree:
    """Join each pair in the nearest population that both can reach, or else above the split."""
    steps, tips, split = populations.steps, ancestry.tips, populations.split
    meeting_places = np.isfinite(steps[ancestry.homes]).all(axis=0)
    if not (meeting_places.any() or split < np.inf):
        raise InputError(
            "With this migration the samples' lineages can never meet: "
            "no population sends migrants, directly "
            "or through others, into all that were sampled. Allow more migration, or let them split."
        )
    leads_on = np.isfinite(steps[:, meeting_places]).any(axis=1) | (split < np.inf)
    heights, where, events = ancestry.tip_heights.tolist(), ancestry.homes.tolist(), []
    for left, right, height in table.tolist():
        pair = int(left), int(right)
        costs = np.where(leads_on, steps[where[pair[0]]] + steps[where[pair[1]]], np.inf)
        place = int((costs + rng.random(len(costs)) / 2).argmin())
        floor = max(*(heights[child] for child in pair), split if costs[place] == np.inf else -np.inf)
        heights.append(height if height > floor else floor + abs(floor) * rng.uniform(0.01, 0.1))
        where.append(place)
        for child in pair if heights[-1] < split else ():
            current = where[child]
            for time in np.sort(rng.uniform(heights[child], heights[-1], int(steps[current, place]))):
                current = int(np.where(populations.rates[current] > 0, steps[:, place], np.inf).argmin())
                events.append((child, current, time))
    label = np.concatenate([np.arange(tips), tips + np.argsort(np.argsort(heights[tips:], kind="stable"))])
    migrations = np.array([(label[edge], *rest) for edge, *rest in events], dtype=float).reshape(-1, 3)
    return FullTree(
        ranked_table(table[:, :2], heights[tips:]), None, migrations[np.argsort(migrations[:, 2])]
    )


def _noisy_distances(segments: list[Patterns], rng: np.random.Generator) -> FloatArray:
    """Return Jukes–Cantor distances, in SciPy's condensed form."""
    from scipy.spatial.distance import squareform

    codes = np.hstack([patterns.codes for patterns in segments])
    counts = np.concatenate([patterns.counts for patterns in segments]).astype(np.float32)
    known = np.isin(codes, BASES).astype(np.float32)
    compared = (known * counts) @ known.T
    varies = shared_bases(codes) == 0
    differing = (known[:, varies] * counts[varies]) @ known[:, varies].T
    for base in BASES:
        has = (codes[:, varies] == base).astype(np.float32)
        differing -= (has * counts[varies]) @ has.T
    compared, differing = squareform(compared, checks=False), squareform(differing, checks=False)
    typical = differing.sum() / max(compared.sum(), 1)
    noise = rng.uniform(0.05, 1, len(differing)) + rng.uniform(0, 0.1, len(differing)) * differing
    # A pair that shares few sites is drawn towards the typical distance.
    shares = (np.maximum(differing, 0) + typical) / (compared + 1) + noise / counts.sum()
    return -0.75 * np.log1p(-np.minimum(shares, 0.7) / 0.75) * rng.uniform(0.7, 1.4)
