"""The rearrangement of Kuhner, Yamato and Felsenstein (1995).

Target: the posterior of the tree. A node and its parent are erased, and the three loose lineages
coalesce again as the coalescent would have it, given the rest of the tree. The prior therefore
cancels, and the ratio is that of the sequence likelihoods.

All of it happens in rescaled time, where each pair coalesces at rate one. With j loose lineages
and z others, staying put for a time d has weight exp(−[j(j−1)/2 + (j−1)z]·d): the paper's rate,
less the z that the surviving lineage meets on every path alike.
"""

import math

from bayescoal.data.arrays import FloatArray
from bayescoal.kernel.likelihood.pruning import prune_paths, undo
from bayescoal.kernel.lowlevel.elementary import expm1, log1p
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.random_numbers import Stream, accepts, below, uniform
from bayescoal.kernel.priors.history import rescale, unscale
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.tree import NONE, join, rank, sibling

# An interval of the lattice: its start, length and z; whether the third lineage joins at its start;
# and the weight of each way through it that involves a change or ends with two lineages.
_START, _LENGTH, _OTHERS, _JOINS, _STAY_1, _STAY_2, _FROM_2_TO_1, _FROM_3_TO_2, _FROM_3_TO_1 = range(9)
_SIZE = 9


@apart("moves")
def rearrange_neighbourhood(locus: LocusState) -> bool:
    """Make one move on a ranked tree, and leave it ranked."""
    tree, stream = locus.tree, locus.stream
    if tree.tips == 2:
        return _redraw_pair(locus)
    node = tree.ranked[below(stream, tree.tips - 2)]
    parent, left, right, uncle = tree.parent[node], tree.left[node], tree.right[node], sibling(tree, node)
    if unscale(locus.history, tree.rescaled[parent]) == math.inf:
        return False  # the reverse move could not propose this time

    first, second, last = left, right, uncle
    if tree.height[first] > tree.height[last]:
        first, last = last, first
    if tree.height[second] > tree.height[last]:
        second, last = last, second
    middle = first if tree.height[first] > tree.height[second] else second
    lower, upper = _draw_times(locus, _fill_lattice(locus, node, middle, last))
    if lower > tree.rescaled[last]:
        outsider = below(stream, 3)
        if outsider == 0:
            first, last = last, first
        elif outsider == 1:
            second, last = last, second
    low, high = unscale(locus.history, lower), unscale(locus.history, upper)
    top = math.inf if parent == tree.root else tree.height[tree.parent[parent]]
    if not (max(tree.height[first], tree.height[second]) < low < high < top and tree.height[last] < high):
        return False

    old_low, old_high = tree.height[node], tree.height[parent]
    join(tree, node, first, second)
    join(tree, parent, node, last)
    tree.height[node], tree.height[parent] = low, high
    log_likelihood = prune_paths(locus, node, NONE)
    if accepts(stream, log_likelihood - locus.log_likelihood, 1.0):
        locus.log_likelihood = log_likelihood
        tree.rescaled[node], tree.rescaled[parent] = lower, upper
        rank(tree)
        return True
    undo(locus)
    join(tree, node, left, right)
    join(tree, parent, node, uncle)
    tree.height[node], tree.height[parent] = old_low, old_high
    return False


@compiled
def _redraw_pair(locus: LocusState) -> bool:
    """With two tips the neighbourhood is the whole tree."""
    tree = locus.tree
    old = tree.height[2]
    rescaled = max(tree.rescaled[0], tree.rescaled[1]) - math.log(uniform(locus.stream))
    height = unscale(locus.history, rescaled)
    if (
        not max(tree.height[0], tree.height[1]) < height < math.inf
        or unscale(locus.history, rescale(locus.history, old)) == math.inf
    ):
        return False
    tree.height[2] = height
    log_likelihood = prune_paths(locus, tree.root, NONE)
    if accepts(locus.stream, log_likelihood - locus.log_likelihood, 1.0):
        locus.log_likelihood, tree.rescaled[2] = log_likelihood, rescaled
        return True
    undo(locus)
    tree.height[2] = old
    return False


@compiled
def _fill_lattice(locus: LocusState, node: int, middle: int, last: int) -> int:
    """Run forwards from the second-oldest loose lineage, and return the number of intervals."""
    tree, parent = locus.tree, locus.tree.parent[node]
    top, start = tree.parent[parent], tree.rescaled[middle]
    waiting = tree.height[last] > tree.height[middle]
    one, two, three = 0.0, 1.0 if waiting else 0.0, 0.0 if waiting else 1.0
    others, joins, count = (0 if tree.is_dated else tree.tips) - (2 if waiting else 3), False, 0
    for place in range(tree.event_count + 1):
        event = tree.events[place] if place < tree.event_count else NONE
        gained = 1 if event < tree.tips else -1
        if event == node or event == parent:  # noqa: SIM109
            continue
        if event != NONE and tree.height[event] <= tree.height[middle]:
            others += gained
            continue
        interval = offset(locus.work, _SIZE * count)
        count += 1
        length = math.inf if event == NONE else max(tree.rescaled[event] - start, 0.0)
        rate_2, rate_3 = 1.0 + others, 3.0 + 2 * others
        lost_2, lost_3 = -expm1(-rate_2 * length), -expm1(-rate_3 * length)
        interval[_START], interval[_LENGTH], interval[_OTHERS], interval[_JOINS] = (
            start,
            length,
            others,
            joins,
        )
        interval[_STAY_1], interval[_STAY_2] = one, two * (1 - lost_2)
        interval[_FROM_2_TO_1] = two * lost_2 / rate_2
        interval[_FROM_3_TO_2] = three * 3 * (lost_3 - lost_2) / (rate_3 - rate_2)
        both = max(lost_2 / rate_2 - lost_3 / rate_3, 0.0)
        interval[_FROM_3_TO_1] = three * 3 * both / (rate_3 - rate_2)
        if event == top:
            break
        one += interval[_FROM_2_TO_1] + interval[_FROM_3_TO_1]
        two = interval[_STAY_2] + interval[_FROM_3_TO_2]
        three *= 1 - lost_3
        start, joins = tree.rescaled[event], event == last
        others += gained - joins
        if joins:
            one, two, three = 0.0, one, two
    return count


@compiled
def _draw_times(locus: LocusState, count: int) -> tuple[float, float]:
    """Walk back through the lattice from one lineage at the top, and return the two times."""
    stream, lineages, upper = locus.stream, 1, math.nan
    for place in range(count - 1, -1, -1):
        interval = offset(locus.work, _SIZE * place)
        stay = interval[_STAY_1 if lineages == 1 else _STAY_2]
        single = interval[_FROM_2_TO_1 if lineages == 1 else _FROM_3_TO_2]
        double = interval[_FROM_3_TO_1] if lineages == 1 else 0.0
        choice = uniform(stream) * (stay + single + double)
        if choice < double:
            while True:  # the earlier time has the higher rate, so at least half of these pairs do
                lower, upper = _draw_within(stream, interval, 3), _draw_within(stream, interval, 2)
                if lower <= upper:
                    return lower, upper
        if choice < double + single:
            lineages += 1
            time = _draw_within(stream, interval, lineages)
            if not math.isnan(upper):
                return time, upper
            upper = time
        if interval[_JOINS]:
            lineages -= 1
    return math.nan, math.nan


@compiled
def _draw_within(stream: Stream, interval: FloatArray, lineages: int) -> float:
    rate = interval[_OTHERS] + lineages - 1
    return interval[_START] - log1p(uniform(stream) * expm1(-rate * interval[_LENGTH])) / rate
