"""Felsenstein's (1992) results for known genealogies at constant size.

While there are k lineages, the wait u_k is exponential, and every k(k − 1)·u_k has mean Θ.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincinv

from bayescoal.data.arrays import FloatArray
from bayescoal.data.genealogy import Genealogy
from bayescoal.ml.records import ClosedForm, Trend

_EXACT_UP_TO = 30


def scaled_intervals(genealogy: Genealogy) -> FloatArray:
    """Return k(k − 1)·u_k from the tips to the root, in the units to which Θ refers.

    Where dated tips change k between two coalescences, the pieces are added up.
    """
    order = np.argsort(genealogy.node_heights, kind="stable")
    is_tip = order < genealogy.tips
    lineages = np.cumsum(np.where(is_tip, 1, -1))[:-1]
    waits = lineages * (lineages - 1) * np.diff(genealogy.node_heights[order])
    return np.bincount(np.cumsum(~is_tip)[:-1], waits) / (genealogy.relative_size * genealogy.relative_rate)


def closed_form(genealogies: Sequence[Genealogy]) -> ClosedForm:
    intervals = np.concatenate([scaled_intervals(tree) for tree in genealogies])
    total, count = float(intervals.sum()), len(intervals)
    lower, upper = (total / gammaincinv(count, [0.975, 0.025])).tolist()
    estimate = total / count
    return ClosedForm(estimate, estimate / math.sqrt(count), lower, upper)


def trend_test(genealogies: Sequence[Genealogy]) -> Trend | None:
    """Test for a trend in k(k − 1)·u_k, by Laplace's test. It needs a genealogy of three tips or more.

    At constant size, the running sums of a genealogy's intervals over their total are ordered
    uniform numbers, whatever that locus's Θ. `z` is positive if the recent intervals are the
    longer, which means growth.
    """
    sums = [np.cumsum(scaled_intervals(tree)) for tree in genealogies if tree.tmrca > 0]
    shares = np.concatenate([running[:-1] / running[-1] for running in sums] or [[]])
    if not (count := len(shares)):
        return None
    total = float(shares.sum())
    z = (total - count / 2) / math.sqrt(count / 12)
    if count > _EXACT_UP_TO:
        p_value = math.erfc(abs(z) / math.sqrt(2))
    else:
        p_value = min(1.0, 2 * _irwin_hall(min(total, count - total), count))
    return Trend(z, p_value, "growth" if z > 0 else "decline")


def _irwin_hall(total: float, count: int) -> float:
    """Return the probability that `count` uniform numbers add to `total` or less."""
    terms = [(-1) ** k * math.comb(count, k) * (total - k) ** count for k in range(math.floor(total) + 1)]
    return math.fsum(terms) / math.factorial(count)
