"""Prune a subtree and regraft it anywhere, guided by parsimony.

Target: the posterior of the tree. With the subtree taken out, every edge is weighted by
penalty^(changes that joining there would add) and by the chance that the subtree's stem, stretched
by a log-logistic factor, ends on it. The changes depend only on the pruned tree, so the reverse
move sees the same ones, and the proposal ratio is

    penalty^(old changes − new changes) · (new stem / old stem) · (forward total / reverse total).

This is the move that carries a lineage between equally parsimonious places far apart. A subtree
that agrees with its sibling at every site has little to gain, so it is usually passed over; the
chance of going ahead, before and after, enters the ratio too.
"""

import math

from bayescoal.kernel.likelihood.parsimony import (
    chance_below,
    disjoint,
    merge_upwards,
    read_sets,
    scan_edges,
    sets_of,
    weigh_edges,
)
from bayescoal.kernel.likelihood.pruning import prune_paths, undo
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.random_numbers import accepts, below, uniform
from bayescoal.kernel.moves.prior_ratio import regraft_log_ratio
from bayescoal.kernel.priors.history import rescale
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.tree import attach, detach, sibling, top_of

RELUCTANCE = 0.05
"""The chance of going ahead with a subtree that agrees with its sibling."""
# Most moves look no further than this many changes beyond the best place; the rest look everywhere.
_MARGIN, _SHARE_UNLIMITED = 3.0, 0.1


@apart("moves")
def regraft(locus: LocusState) -> bool:
    tree, stream = locus.tree, locus.stream
    node = below(stream, 2 * tree.tips - 2)
    node += node >= tree.root
    if uniform(stream) > _eagerness(locus, node, sibling(tree, node)):
        return False
    parent = tree.parent[node]
    origin = detach(tree, node)
    merge_upwards(locus, tree.parent[origin])
    accepted = _propose(locus, node, origin)
    if not accepted:
        attach(tree, node, origin)
    merge_upwards(locus, parent)
    return accepted


@compiled
def _eagerness(locus: LocusState, node: int, other: int) -> float:
    first, second = (
        sets_of(locus, locus.guide.sets_below, node),
        sets_of(locus, locus.guide.sets_below, other),
    )
    differences = 0
    for word in range(locus.guide.words):
        differences |= disjoint(read_sets(first, word), read_sets(second, word))
    return 1.0 if differences != 0 or locus.guide.words == 0 else RELUCTANCE


@compiled
def _propose(locus: LocusState, node: int, origin: int) -> bool:
    """Try a new place for a detached subtree. It is left attached only if the move is accepted."""
    tree, stream, parent = locus.tree, locus.stream, locus.tree.parent[node]
    locus.work[origin] = 0
    count = weigh_edges(locus, node, math.inf if uniform(stream) < _SHARE_UNLIMITED else _MARGIN)
    if locus.work[origin] == 0:
        return False  # the reverse move would not find the way back
    base, old, squarings = tree.height[node], tree.height[parent], below(stream, 3)
    forward, _ = scan_edges(locus, count, base, old - base, squarings, math.inf)
    _, edge = scan_edges(locus, count, base, old - base, squarings, uniform(stream) * forward)
    if edge == origin and not locus.structure.is_present:
        return False  # other moves change a height more cheaply

    low = chance_below(tree.height[edge] - base, old - base, squarings)
    high = chance_below(top_of(tree, edge) - base, old - base, squarings)
    quantile = low + uniform(stream) * (high - low)
    factor = quantile / (1 - quantile)
    for _ in range(squarings):
        factor = math.sqrt(factor)
    height = base + (old - base) * factor
    if not max(base, tree.height[edge]) < height < top_of(tree, edge):
        return False
    reverse, _ = scan_edges(locus, count, base, height - base, squarings, math.inf)
    ratio = locus.work[origin] / locus.work[edge] * factor * forward / reverse
    ratio *= _eagerness(locus, node, edge) / _eagerness(locus, node, origin)
    rescaled = rescale(locus.history, height)
    log_ratio = regraft_log_ratio(locus, node, edge, height, rescaled)

    vacated = tree.parent[origin]
    attach(tree, node, edge)
    tree.height[parent] = height
    log_likelihood = prune_paths(locus, parent, vacated)
    if accepts(stream, log_ratio + log_likelihood - locus.log_likelihood, ratio):
        locus.log_likelihood, tree.rescaled[parent] = log_likelihood, rescaled
        return True
    undo(locus)
    detach(tree, node)
    tree.height[parent] = old
    return False
