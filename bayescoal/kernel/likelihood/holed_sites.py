"""The likelihood of constant sites with missing data, by one pass along the genome.

Each edge keeps its message to its parent for all four bases. Where a run of missing data begins or ends,
only the messages between that tip and the root change. The work thus follows the number of runs, and the
memory the number of tips. Nothing is rescaled: a constant site is never that unlikely on a plausible tree.
"""

import math

from bayescoal.kernel.lowlevel.jit import compiled, inlined
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.simd import load, multiply_add, splat, store, total
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.sites.site_model import SiteModel, transitions
from bayescoal.kernel.tree import NONE


@apart("narrowing")
def holed_log_likelihood(locus: LocusState, segment: SiteModel) -> float:
    """Fill `holed.likelihood` for a ranked tree, and return the log-likelihood of all those sites."""
    holed, tree, categories, result = locus.holed, locus.tree, segment.categories, 0.0
    for place in range(2 * tree.tips - 1):
        node = place if place < tree.tips else tree.ranked[place - tree.tips]
        length = 0.0 if node == tree.root else tree.height[tree.parent[node]] - tree.height[node]
        for category in range(categories):
            chances = offset(holed.chances, 16 * (node * categories + category))
            transitions(segment, length * tree.pace[node] * segment.rates[category], chances)
        holed.is_missing[node] = 0
        _send(locus, node, categories)
    at_root, frequencies = offset(holed.messages, 16 * tree.root * categories), load(segment.frequencies, 0)
    for step in range(holed.steps):
        _flip_tips(locus, holed.first_flip[step], holed.first_flip[step + 1], categories)
        for pattern in range(holed.first_pattern[step], holed.first_pattern[step + 1]):
            whole = 0.0
            for category in range(categories):
                likelihood = total(frequencies * load(at_root, 4 * category + holed.base[pattern]))
                holed.likelihood[pattern * categories + category] = likelihood
                whole += segment.probabilities[category] * likelihood
            result += holed.counts[pattern] * math.log(whole)
    holed.is_current = True
    return result


@compiled
def _flip_tips(locus: LocusState, start: int, end: int, categories: int) -> None:
    """Where paths to the root meet, the last to arrive goes on, so that no node is done twice."""
    holed, parent = locus.holed, locus.tree.parent
    for place in range(start, end):
        node = holed.flipped[place]
        holed.is_missing[node] ^= 1
        while node != NONE:
            holed.waiting[node] += 1
            node = parent[node] if holed.waiting[node] == 1 else NONE
    for place in range(start, end):
        node = holed.flipped[place]
        while node != NONE:
            holed.waiting[node] -= 1
            if holed.waiting[node]:
                break
            _send(locus, node, categories)
            node = parent[node]


@inlined
def _send(locus: LocusState, node: int, categories: int) -> None:
    holed, tree, size = locus.holed, locus.tree, 16 * categories
    chances, out = offset(holed.chances, size * node), offset(holed.messages, size * node)
    if node < tree.tips:
        for cell in range(4 * categories):
            store(out, cell, splat(1.0) if holed.is_missing[node] else load(chances, cell))
        return
    lefts, rights = (
        offset(holed.messages, size * tree.left[node]),
        offset(holed.messages, size * tree.right[node]),
    )
    for category in range(categories):
        matrix = offset(chances, 16 * category)
        a, c, g, t = load(matrix, 0), load(matrix, 1), load(matrix, 2), load(matrix, 3)
        for cell in range(4 * category, 4 * category + 4):
            left, right = offset(lefts, 4 * cell), offset(rights, 4 * cell)
            purines = multiply_add(g, left[2] * right[2], a * (left[0] * right[0]))
            store(out, cell, purines + multiply_add(t, left[3] * right[3], c * (left[1] * right[1])))
