"""The coalescent prior of a genealogy, and its change when one node moves.

In rescaled time −log P = Σ τ_i + Σ_{i<j} min(τ_i, τ_j), apart from the coalescence rates. A move of one
node from a to b therefore needs only Σ_j [min(τ_j, b) − min(τ_j, a)], and no sorting. A dated
tip counts in the second sum like a coalescence with the opposite sign.
"""

import math

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.jit import compiled, inlined
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.simd import load, smaller, splat, store, total, where_below
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.priors.history import History, log_rate, rescale_four
from bayescoal.kernel.tree import Tree

_TIPS_WORTH_BINS = 250


class Bins(Struct):
    """A large tree's rescaled times in about √n bins, which make that sum O(√n).

    A bin that lies wholly on one side of x adds min(its total, its size·x) to Σ min(τ, x), so only the
    bins of a and b are read in full. They are in use from `fill_bins` until the end of that sweep.
    """

    count: int
    in_use: int
    room: int  # for every node, since a sweep may put any number in one bin
    starts: FloatArray
    sizes: FloatArray
    totals: FloatArray
    times: FloatArray  # [bin, slot], then zeros
    members: IntArray  # [bin, slot]
    bin_of: IntArray
    slot_of: IntArray
    tip_times: FloatArray  # of dated tips, in rising order
    tip_sums: FloatArray  # [i]: the sum of the first i of them

    def __init__(self, tips: int, count: int | None = None) -> None:
        if count is None:
            count = 8 * round(math.sqrt(tips) / 8) if tips >= _TIPS_WORTH_BINS else 0
        super().__init__(count=count, room=tips + 8)
        self.tip_times, self.tip_sums = np.zeros((2, tips + 1))
        self.starts, self.sizes, self.totals = np.zeros((3, count + 8))
        self.times, self.members = np.zeros(count * self.room), np.zeros(count * self.room, dtype=np.int64)
        self.bin_of, self.slot_of = np.zeros((2, 2 * tips - 1 if count else 0), dtype=np.int64)


@apart("densities")
def log_prior(tree: Tree, history: History, rescaled: FloatArray) -> float:
    """Return the log density of a ranked tree, and leave each node's Λ(height) in `rescaled`."""
    heights, times = offset(tree.height, tree.tips), offset(rescaled, tree.tips)
    result = splat(0.0)
    for group in range((tree.tips + 3) // 4 if tree.is_dated else 0):
        time, _ = rescale_four(history, load(tree.height, group))
        store(rescaled, group, time)
        weight = load(tree.tip_weight, group)
        result = result - where_below(weight, 0, weight * time, 0)
    for group in range((tree.tips + 2) // 4):
        time, log_rates = rescale_four(history, load(heights, group))
        store(times, group, time)
        weight = load(tree.remaining, group)
        result = result + where_below(0, weight, log_rates - weight * time, 0)
    return total(result)


@compiled
def log_prior_change(
    tree: Tree, bins: Bins, history: History, node: int, height: float, rescaled: float
) -> float:
    """Return the change in log density if one node moves to this height, wherever it is attached."""
    old = tree.rescaled[node]
    if bins.in_use:
        waiting = _sum_by_bins(bins, old, rescaled, bins.bin_of[node], _bin_at(bins, rescaled))
    else:
        waiting = _sum_of_changes(offset(tree.rescaled, tree.tips), tree.tips - 1, old, rescaled)
    waiting += max(rescaled - old, 0.0)  # the sum has the node's own term only if it falls
    if tree.is_dated:
        waiting -= _sum_over_tips(bins, tree.tips, rescaled) - _sum_over_tips(bins, tree.tips, old)
    return log_rate(history, height) - log_rate(history, tree.height[node]) - waiting


@compiled
def sum_tips(tree: Tree, bins: Bins) -> None:
    """Prepare `log_prior_change` for a ranked tree, for as long as its history and its tips' dates stay."""
    for place in range(tree.tips if tree.is_dated else 0):
        bins.tip_times[place] = tree.rescaled[tree.ranked_tips[place]]
        bins.tip_sums[place + 1] = bins.tip_sums[place] + bins.tip_times[place]


@compiled
def _sum_over_tips(bins: Bins, tips: int, rescaled: float) -> float:
    """Return Σ min(τ, rescaled). No node is below the youngest tip."""
    younger = 1 + _last_at_most(bins.tip_times, tips, rescaled)
    return bins.tip_sums[younger] + (tips - younger) * rescaled


@inlined
def _sum_of_changes(times: FloatArray, count: int, old: float, new: float) -> float:
    """Return Σ [min(τ, new) − min(τ, old)] over times that are followed by zeros."""
    even = odd = splat(0.0)
    for group in range((count + 7) // 8):
        first, second = load(times, 2 * group), load(times, 2 * group + 1)
        even = even + (smaller(first, new) - smaller(first, old))
        odd = odd + (smaller(second, new) - smaller(second, old))
    return total(even + odd)


@compiled
def _sum_by_bins(bins: Bins, old: float, new: float, old_bin: int, new_bin: int) -> float:
    result = splat(0.0)
    for group in range((bins.count + 3) // 4):
        totals, sizes = load(bins.totals, group), load(bins.sizes, group)
        result = result + (smaller(totals, sizes * new) - smaller(totals, sizes * old))
    return (
        total(result)
        + _read_in_full(bins, old_bin, old, new)
        + (_read_in_full(bins, new_bin, old, new) if new_bin != old_bin else 0.0)
    )


@compiled
def _read_in_full(bins: Bins, number: int, old: float, new: float) -> float:
    """Return one bin's true share of the sum, less what its total and size gave."""
    whole, size = bins.totals[number], bins.sizes[number]
    share = _sum_of_changes(offset(bins.times, number * bins.room), int(size), old, new)
    return share - (min(whole, size * new) - min(whole, size * old))


@compiled
def _bin_at(bins: Bins, rescaled: float) -> int:
    return _last_at_most(bins.starts, bins.count, rescaled)


@inlined
def _last_at_most(rising: FloatArray, count: int, value: float) -> int:
    place = 0
    while count > 1:
        half = count // 2
        place += half * (rising[place + half] <= value)
        count -= half
    return place


@compiled
def fill_bins(tree: Tree, bins: Bins) -> None:
    """Divide a ranked tree's nodes evenly among the bins, if it has any."""
    bins.in_use = bins.count > 0
    if not bins.in_use:
        return
    start = 0.0
    for number in range(bins.count):
        for slot in range(int(bins.sizes[number])):
            bins.times[number * bins.room + slot] = 0
        bins.starts[number], bins.sizes[number], bins.totals[number] = start, 0, 0
        start = max(start, tree.rescaled[tree.ranked[(number + 1) * (tree.tips - 2) // bins.count]])
    for node in range(tree.tips, 2 * tree.tips - 1):
        _put(bins, node, tree.rescaled[node])


@compiled
def move_node(tree: Tree, bins: Bins, node: int, height: float, rescaled: float) -> None:
    if bins.in_use:
        number, slot = bins.bin_of[node], bins.slot_of[node]
        last = number * bins.room + int(bins.sizes[number]) - 1
        bins.sizes[number] -= 1
        bins.totals[number] -= bins.times[slot]
        bins.times[slot], bins.members[slot] = bins.times[last], bins.members[last]
        bins.slot_of[bins.members[slot]], bins.times[last] = slot, 0
        _put(bins, node, rescaled)
    tree.height[node], tree.rescaled[node] = height, rescaled


@compiled
def _put(bins: Bins, node: int, rescaled: float) -> None:
    number = bins.bin_of[node] = _bin_at(bins, rescaled)
    slot = bins.slot_of[node] = number * bins.room + int(bins.sizes[number])
    bins.times[slot], bins.members[slot] = rescaled, node
    bins.sizes[number] += 1
    bins.totals[number] += rescaled
