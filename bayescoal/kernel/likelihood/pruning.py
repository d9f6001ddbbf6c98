"""Felsenstein's pruning, redone only along the paths that a move has changed.

Most columns look like a constant one from most nodes. So each column has a reference, a common column
much like it, and a node computes only the columns that differ from theirs at some tip below it.
"""

import math

import numpy as np

from bayescoal.data.arrays import Codes, FloatArray, IntArray
from bayescoal.kernel.likelihood.holed_sites import holed_log_likelihood
from bayescoal.kernel.likelihood.quiet_sites import tabulate_quiet
from bayescoal.kernel.likelihood.site_sums import correlated_sites, independent_sites
from bayescoal.kernel.lowlevel.bits import lowest_bit
from bayescoal.kernel.lowlevel.calls import prefetch
from bayescoal.kernel.lowlevel.jit import compiled, inlined
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.simd import Quad, load, multiply_add, store, total
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.sites.site_model import SiteModel, transitions
from bayescoal.kernel.tree import NONE

# A column that falls below TINY is divided by it. Looking costs as much as pruning, so a node
# looks only when a bound carried up from its children says that a column might be below TINY².
TINY = 2.0**-200
_SHRINKAGE = np.array([1, TINY, TINY**2, TINY**3, 0])
_CELLS_WORTH_FETCHING = 16_000


@compiled
def prune_all(locus: LocusState, tentative: bool) -> float:
    """Return the log-likelihood of a ranked tree. If `tentative`, `undo` brings back the old partials."""
    tree = locus.tree
    locus.pruning.touched_count = 0
    if locus.pruning.columns == 0:
        return 0.0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        if tentative:
            _flip(locus, node)
        else:
            locus.pruning.row[node] = node - tree.tips
        _prune(locus, node)
    if locus.holed.count and not locus.narrowing.is_active:
        return root_likelihood(locus) + holed_log_likelihood(locus, locus.segments[0])
    return root_likelihood(locus)


@compiled
def fetch_partials(locus: LocusState) -> None:
    """Among many small loci the partials have left the cache, and come back far quicker in order."""
    cells = 4 * locus.pruning.columns * (locus.tree.tips - 1)
    for line in range(cells // 8 if cells < _CELLS_WORTH_FETCHING else 0):
        prefetch(offset(locus.pruning.partials, 8 * line))


@compiled
def prune_paths(locus: LocusState, first: int, second: int) -> float:
    """Return the log-likelihood after changes just below two nodes; `second` may be NONE."""
    tree = locus.tree
    locus.pruning.touched_count = 0
    if locus.pruning.columns == 0:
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
def prune_above(locus: LocusState, nodes: IntArray, count: int) -> float:
    """Like `prune_paths`, for any number of nodes. It overwrites them."""
    tree = locus.tree
    locus.pruning.touched_count = 0
    while True:
        lowest = NONE
        for place in range(count):
            if nodes[place] != NONE and (lowest == NONE or tree.height[nodes[place]] < tree.height[lowest]):
                lowest = nodes[place]
        if lowest == NONE:
            return root_likelihood(locus)
        _flip(locus, lowest)
        _prune(locus, lowest)
        for place in range(count):
            if nodes[place] == lowest:
                nodes[place] = tree.parent[lowest]


@compiled
def undo(locus: LocusState) -> None:
    count, locus.pruning.touched_count = locus.pruning.touched_count, 0
    locus.holed.is_current = False
    for place in range(count):
        _flip(locus, locus.pruning.touched[place])
    locus.pruning.touched_count = 0


@compiled
def _flip(locus: LocusState, node: int) -> None:
    half = locus.tree.tips - 1
    locus.pruning.row[node] += half if locus.pruning.row[node] < half else -half
    locus.pruning.touched[locus.pruning.touched_count] = node
    locus.pruning.touched_count += 1


@inlined
def partials_of(locus: LocusState, node: int) -> FloatArray:
    """Return an internal node's own columns, which at the root are all of them; or the tips' table."""
    if node < locus.tree.tips:
        return locus.pruning.code_partials
    return offset(locus.pruning.partials, 4 * locus.pruning.columns * locus.pruning.row[node])


@inlined
def _own_columns(locus: LocusState, node: int) -> IntArray:
    return offset(locus.pruning.own_columns, locus.pruning.column_words * locus.pruning.row[node])


@inlined
def partial_of(locus: LocusState, node: int, column: int) -> FloatArray:
    if node < locus.tree.tips:
        return offset(
            locus.pruning.code_partials, 4 * locus.pruning.codes[node * locus.pruning.columns + column]
        )
    is_own = _own_columns(locus, node)[column >> 6] >> (column & 63) & 1
    return offset(partials_of(locus, node), 4 * (column if is_own else locus.pruning.reference[column]))


@inlined
def rescalings_of(locus: LocusState, node: int, column: int) -> int:
    return _rescalings(locus, node)[column] if locus.pruning.is_rescaled[locus.pruning.row[node]] else 0


@apart("densities")
def _prune(locus: LocusState, node: int) -> None:
    tree, row = locus.tree, locus.pruning.row[node]
    left, right = tree.left[node], tree.right[node]
    own, lefts, rights = _own_columns(locus, node), _own_columns(locus, left), _own_columns(locus, right)
    for word in range(locus.pruning.column_words):
        own[word] = lefts[word] | rights[word]
    to_left = (tree.height[node] - tree.height[left]) * tree.pace[left]
    to_right = (tree.height[node] - tree.height[right]) * tree.pace[right]
    floor = 1e-3
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        floor = min(floor, 1e-3 * segment.slowest * min(max(to_left, to_right), 1 / segment.speed))
        for category in range(segment.categories):
            transitions(segment, to_left * segment.rates[category], locus.pruning.table)
            transitions(segment, to_right * segment.rates[category], offset(locus.pruning.table, 16))
            _combine(locus, node, segment.bounds[category], segment.bounds[category + 1])
    floor *= locus.pruning.floor[locus.pruning.row[left]] * locus.pruning.floor[locus.pruning.row[right]]
    inherits = (
        locus.pruning.is_rescaled[locus.pruning.row[left]]
        | locus.pruning.is_rescaled[locus.pruning.row[right]]
    )
    locus.pruning.floor[row], locus.pruning.is_rescaled[row] = floor, inherits
    if inherits:
        _inherit_rescalings(locus, node)
    if not floor > TINY * TINY:
        _rescale(locus, node)


@inlined
def _combine(locus: LocusState, node: int, start: int, end: int) -> None:
    """Fill the node's own columns in this range, through the two edges whose chances are in `table`.

    This is `partial_of` for both children, with all that is the same for each column read beforehand.
    """
    left, right, out = locus.tree.left[node], locus.tree.right[node], partials_of(locus, node)
    lefts, rights, references = partials_of(locus, left), partials_of(locus, right), locus.pruning.reference
    left_codes = offset(locus.pruning.codes, left * locus.pruning.columns)
    right_codes = offset(locus.pruning.codes, right * locus.pruning.columns)
    left_is_tip, right_is_tip = left < locus.tree.tips, right < locus.tree.tips
    to_left, to_right = _matrix(locus.pruning.table), _matrix(offset(locus.pruning.table, 16))
    for word in range(start >> 6, (end + 63) >> 6):
        left_own, right_own = _own_columns(locus, left)[word], _own_columns(locus, right)[word]
        waiting = (left_own | right_own) & -1 << max(start - 64 * word, 0)
        if end - 64 * word < 64:
            waiting &= ~(-1 << end - 64 * word)
        while waiting:
            bit = lowest_bit(waiting)
            waiting &= waiting - 1
            column = 64 * word + bit
            first = _place(column, references[column], left_own >> bit & 1, left_is_tip, left_codes)
            second = _place(column, references[column], right_own >> bit & 1, right_is_tip, right_codes)
            message = _through(to_left, offset(lefts, 4 * first))
            store(out, column, message * _through(to_right, offset(rights, 4 * second)))


@inlined
def _place(column: int, reference: int, is_own: int, is_tip: bool, codes: Codes) -> int:
    """`is_own` is used in arithmetic, since a test of it would be a coin toss."""
    return codes[column] if is_tip else reference + (column - reference) * is_own


@inlined
def _matrix(table: FloatArray) -> tuple[Quad, Quad, Quad, Quad]:
    return load(table, 0), load(table, 1), load(table, 2), load(table, 3)


@inlined
def _through(matrix: tuple[Quad, Quad, Quad, Quad], below: FloatArray) -> Quad:
    message = multiply_add(matrix[1], below[1], matrix[0] * below[0])
    return multiply_add(matrix[3], below[3], multiply_add(matrix[2], below[2], message))


@inlined
def _rescalings(locus: LocusState, node: int) -> IntArray:
    return offset(locus.pruning.rescalings, locus.pruning.columns * locus.pruning.row[node])


@compiled
def _inherit_rescalings(locus: LocusState, node: int) -> None:
    """Unlike partials, the counts of a row that has any are kept for every column."""
    counts, columns = _rescalings(locus, node), locus.pruning.columns
    for column in range(columns):
        counts[column] = 0
    for side in range(2):
        child = locus.tree.right[node] if side else locus.tree.left[node]
        if locus.pruning.is_rescaled[locus.pruning.row[child]]:
            below = _rescalings(locus, child)
            for column in range(columns):
                counts[column] += below[column]


@compiled
def _rescale(locus: LocusState, node: int) -> None:
    out, counts, row = partials_of(locus, node), _rescalings(locus, node), locus.pruning.row[node]
    floor, own = 1.0, _own_columns(locus, node)
    for word in range(locus.pruning.column_words):
        waiting = own[word]
        while waiting:
            column = 64 * word + lowest_bit(waiting)
            waiting &= waiting - 1
            size = total(load(out, column))
            while 0 < size < TINY:
                if not locus.pruning.is_rescaled[row]:
                    locus.pruning.is_rescaled[row] = True
                    _inherit_rescalings(locus, node)
                store(out, column, load(out, column) * (1 / TINY))
                size /= TINY
                counts[column] += 1
            floor = min(floor, size if size > 0 else 1.0)
    locus.pruning.floor[row] = floor / 4
    for column in range(locus.pruning.columns if locus.pruning.is_rescaled[row] else 0):
        if not own[column >> 6] >> (column & 63) & 1:
            counts[column] = counts[locus.pruning.reference[column]]


@apart("densities")
def root_likelihood(locus: LocusState) -> float:
    """Return the log-likelihood, and leave each column's likelihood on a scale common to its pattern."""
    partials, result = partials_of(locus, locus.tree.root), 0.0
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        frequencies, likelihood = load(segment.frequencies, 0), locus.pruning.column_likelihood
        for column in range(segment.first, segment.bounds[segment.categories]):
            likelihood[column] = total(frequencies * load(partials, column))
        if locus.narrowing.is_active:
            result += tabulate_quiet(locus, segment)
            _leave_out_quiet(locus, segment)
        if locus.pruning.is_rescaled[locus.pruning.row[locus.tree.root]]:
            result += _align_scales(locus, segment)
        if segment.layers > 1 and segment.persistence > 0:
            result += correlated_sites(segment, offset(likelihood, segment.first))
        else:
            result += independent_sites(segment, offset(likelihood, segment.first))
    return result


@apart("narrowing")
def _leave_out_quiet(locus: LocusState, segment: SiteModel) -> None:
    likelihood = locus.pruning.column_likelihood
    for category in range(segment.categories):
        for column in range(segment.bounds[category], segment.bounds[category + 1]):
            if locus.narrowing.has_mutated[column]:
                likelihood[column] = max(likelihood[column] - quiet_part(locus, segment, category, column), 0)


@inlined
def quiet_part(locus: LocusState, segment: SiteModel, category: int, column: int) -> float:
    """Return what no mutation at all adds to a narrow column's likelihood, on the scale of its partials."""
    cell = 4 * category + locus.pruning.reference[column] - segment.bounds[category]
    log_scale = rescalings_of(locus, locus.tree.root, column) * math.log(TINY)
    return math.exp(locus.narrowing.log_quiet[cell] - log_scale)


@compiled
def pattern_log_likelihood(locus: LocusState, segment: SiteModel, pattern: int) -> float:
    """Return one pattern's log-likelihood, after `root_likelihood`, if sites are independent."""
    value, fewest = 0.0, 1 << 40
    for layer in range(segment.layers):
        column = segment.first + layer * segment.patterns + pattern
        likelihood = locus.pruning.column_likelihood[column]
        value += likelihood * (segment.probabilities[layer] if segment.layers > 1 else 1.0)
        if likelihood > 0:
            fewest = min(fewest, rescalings_of(locus, locus.tree.root, column))
    return math.log(value) + fewest * math.log(TINY)


@compiled
def _align_scales(locus: LocusState, segment: SiteModel) -> float:
    likelihood, counts, rescalings = locus.pruning.column_likelihood, _rescalings(locus, locus.tree.root), 0.0
    first, patterns, layers = segment.first, segment.patterns, segment.layers
    for pattern in range(patterns):
        fewest = 1 << 40
        for layer in range(layers):
            column = first + layer * patterns + pattern
            fewest = min(fewest, counts[column] if likelihood[column] > 0 else fewest)
        for layer in range(layers):
            column = first + layer * patterns + pattern
            likelihood[column] *= _SHRINKAGE[min(max(counts[column] - fewest, 0), len(_SHRINKAGE) - 1)]
        rescalings += float(fewest) * segment.counts[pattern]
    return rescalings * math.log(TINY)
