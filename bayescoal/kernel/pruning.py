"""Felsenstein's pruning, redone only along the paths that a move has changed."""

import math

from bayescoal.kernel.jit import compiled
from bayescoal.kernel.locus import Locus
from bayescoal.kernel.segment import Segment, transitions
from bayescoal.kernel.simd import load, multiply_add, splat, store, total
from bayescoal.kernel.structs import offset
from bayescoal.kernel.tree import NONE
from bayescoal.values.parameters import FloatArray

# A column that falls below _TINY is divided by it. Looking costs as much as pruning, so a node
# looks only when a bound carried up from its children says that a column might be below _TINY².
_TINY = 2.0**-200


@compiled
def prune_all(locus: Locus, tentative: bool) -> float:
    """Return the log-likelihood of a ranked tree. If `tentative`, `undo` brings back the old partials."""
    tree = locus.tree
    locus.touched_count = 0
    if locus.columns == 0:
        return 0.0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        if tentative:
            _flip(locus, node)
        else:
            locus.row[node] = node - tree.tips
        _prune(locus, node)
    return root_likelihood(locus)


@compiled
def prune_paths(locus: Locus, first: int, second: int) -> float:
    """Return the log-likelihood after changes just below two nodes; `second` may be NONE."""
    tree = locus.tree
    locus.touched_count = 0
    if locus.columns == 0:
        return 0.0
    while first != NONE:
        if second == first:
            second = NONE
        elif second != NONE and tree.height[second] < tree.height[first]:
            first, second = second, first
        _flip(locus, first)
        _prune(locus, first)
        first = tree.parent[first]
    return root_likelihood(locus)


@compiled
def undo(locus: Locus) -> None:
    count, locus.touched_count = locus.touched_count, 0
    for place in range(count):
        _flip(locus, locus.touched[place])
    locus.touched_count = 0


@compiled
def _flip(locus: Locus, node: int) -> None:
    half = locus.tree.tips - 1
    locus.row[node] += half if locus.row[node] < half else -half
    locus.touched[locus.touched_count] = node
    locus.touched_count += 1


@compiled
def partials_of(locus: Locus, node: int) -> FloatArray:
    return offset(locus.partials, 4 * locus.columns * locus.row[node])


@compiled
def rescalings_of(locus: Locus, node: int, column: int) -> int:
    if node < locus.tree.tips or not locus.is_rescaled[locus.row[node]]:
        return 0
    return locus.rescalings[locus.columns * locus.row[node] + column]


@compiled
def _prune(locus: Locus, node: int) -> None:
    tree, row = locus.tree, locus.row[node]
    left, right = tree.left[node], tree.right[node]
    longer = tree.height[node] - min(tree.height[left], tree.height[right])
    floor, inherits = 1e-3, False
    for number in range(locus.segment_count):
        floor = min(floor, 1e-3 * locus.segments[number].slowest * min(longer, 1.0))
    for side in range(2):
        child = right if side else left
        _absorb(locus, node, child, side == 0)
        if child >= tree.tips:
            floor *= locus.floor[locus.row[child]]
            inherits |= locus.is_rescaled[locus.row[child]] != 0
    locus.floor[row], locus.is_rescaled[row] = floor, inherits
    if inherits or not floor > _TINY * _TINY:
        _rescale(locus, node)


@compiled
def _absorb(locus: Locus, node: int, child: int, is_first: bool) -> None:
    """Multiply the node's partials by what this child says through its edge."""
    out, table = partials_of(locus, node), locus.table
    length = locus.tree.height[node] - locus.tree.height[child]
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        for category in range(segment.categories):
            start, end = segment.bounds[category], segment.bounds[category + 1]
            transitions(segment, length * segment.rates[category], offset(table, 64))
            a, c, g, t = load(table, 16), load(table, 17), load(table, 18), load(table, 19)
            if child < locus.tree.tips:
                _tabulate_codes(table)
                codes = offset(locus.codes, child * locus.columns)
                for column in range(start, end):
                    message = load(table, codes[column])
                    store(out, column, message if is_first else message * load(out, column))
            else:
                partials = partials_of(locus, child)
                for column in range(start, end):
                    below = offset(partials, 4 * column)
                    message = multiply_add(c, splat(below[1]), a * splat(below[0]))
                    message = multiply_add(t, splat(below[3]), multiply_add(g, splat(below[2]), message))
                    store(out, column, message if is_first else message * load(out, column))


@compiled
def _tabulate_codes(table: FloatArray) -> None:
    """From the four bases' entries at 16 to 19, fill in the entry of each of the 16 codes."""
    a, c, g, t = load(table, 16), load(table, 17), load(table, 18), load(table, 19)
    for high in range(4):
        rest = (g if high & 1 else splat(0.0)) + (t if high & 2 else splat(0.0))
        store(table, 4 * high, rest)
        store(table, 4 * high + 1, rest + a)
        store(table, 4 * high + 2, rest + c)
        store(table, 4 * high + 3, rest + (a + c))


@compiled
def _rescale(locus: Locus, node: int) -> None:
    out, row, tree = partials_of(locus, node), locus.row[node], locus.tree
    floor, any_rescaled = 1.0, 0
    for column in range(locus.columns):
        count = rescalings_of(locus, tree.left[node], column) + rescalings_of(locus, tree.right[node], column)
        size = total(load(out, column))
        while 0 < size < _TINY:
            store(out, column, load(out, column) * splat(1 / _TINY))
            size /= _TINY
            count += 1
        if size > 0:
            floor = min(floor, size / 4)
        locus.rescalings[locus.columns * row + column] = count
        any_rescaled |= count
    locus.floor[row], locus.is_rescaled[row] = floor, any_rescaled


@compiled
def root_likelihood(locus: Locus) -> float:
    """Return the log-likelihood, and leave each column's likelihood on a scale common to its pattern."""
    partials, result = partials_of(locus, locus.tree.root), 0.0
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        frequencies, likelihood = load(segment.frequencies, 0), locus.column_likelihood
        for column in range(segment.first, segment.bounds[segment.categories]):
            likelihood[column] = total(frequencies * load(partials, column))
        if locus.is_rescaled[locus.row[locus.tree.root]]:
            result += _align_scales(locus, segment)
        if segment.layers > 1 and segment.persistence > 0:
            result += _correlated_sites(segment, offset(likelihood, segment.first))
        else:
            result += _independent_sites(segment, offset(likelihood, segment.first))
    return result


@compiled
def _align_scales(locus: Locus, segment: Segment) -> float:
    likelihood, root, rescalings = locus.column_likelihood, locus.tree.root, 0.0
    for pattern in range(segment.patterns):
        fewest = 1 << 40
        for layer in range(segment.layers):
            column = segment.first + layer * segment.patterns + pattern
            if likelihood[column] > 0:
                fewest = min(fewest, rescalings_of(locus, root, column))
        for layer in range(segment.layers):
            column = segment.first + layer * segment.patterns + pattern
            for _ in range(min(rescalings_of(locus, root, column) - fewest, 6)):
                likelihood[column] *= _TINY
        rescalings += float(fewest) * segment.counts[pattern]
    return rescalings * math.log(_TINY)


@compiled
def _independent_sites(segment: Segment, likelihood: FloatArray) -> float:
    """Patterns with the same count stand together, so one logarithm serves a run of them."""
    result, product, count = 0.0, 1.0, 0
    for pattern in range(segment.patterns):
        if segment.counts[pattern] != count or product < 1e-150:
            result += count * math.log(product)
            product, count = 1.0, segment.counts[pattern]
        value = likelihood[pattern]
        if segment.layers > 1:
            value = 0.0
            for layer in range(segment.layers):
                value += segment.probabilities[layer] * likelihood[layer * segment.patterns + pattern]
        product *= value
    return result + count * math.log(product)


@compiled
def _correlated_sites(segment: Segment, likelihood: FloatArray) -> float:
    """The forward algorithm. It leaves each site's category given the sites so far in `forward`."""
    result, product, layers, keep = 0.0, 1.0, segment.layers, segment.persistence
    previous = segment.probabilities
    for site in range(segment.sites):
        current, chance = offset(segment.forward, site * layers), 0.0
        for layer in range(layers):
            prior = keep * previous[layer] + (1 - keep) * segment.probabilities[layer]
            current[layer] = prior * likelihood[layer * segment.patterns + segment.of_site[site]]
            chance += current[layer]
        for layer in range(layers):
            current[layer] /= chance
        previous = current
        product *= chance
        if product < 1e-150:
            result += math.log(product)
            product = 1.0
    return result + math.log(product)
