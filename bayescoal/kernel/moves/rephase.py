"""Take out both copies of one individual, and put them back elsewhere with a new phase.

Target: the joint posterior of tree and phase. A new phase makes two new haplotypes, which belong in other
places, so neither changes well alone. The first copy joins the tree where the genotype fits, by parsimony;
each group of sites then leans towards the bases found there; and the second copy joins where the rest fits.
The ratio has the density of those three steps for the old state over that for the new.
"""

import math

from bayescoal.kernel.likelihood.parsimony import (
    chance_below,
    disjoint,
    fitch,
    merge_upwards,
    read_sets,
    scan_edges,
    sets_of,
    weigh_edges,
)
from bayescoal.kernel.likelihood.phases import flip
from bayescoal.kernel.likelihood.pruning import prune_above, undo
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.random_numbers import accepts, below, uniform
from bayescoal.kernel.moves.prior_ratio import redraw_around
from bayescoal.kernel.priors.coalescent import log_prior_change
from bayescoal.kernel.priors.history import rescale, unscale
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.tree import attach, detach, top_of

_ODDS_AGAINST_A_MISFIT = 0.03


@apart("phase")
def rephase(locus: LocusState) -> bool:
    """The tree needs two individuals or more."""
    tree, individuals = locus.tree, locus.phase.individuals
    which = below(locus.stream, individuals.count)
    first = 2 * locus.phase.owner[individuals.items[individuals.starts[which]]] + below(locus.stream, 2)
    second = first ^ 1
    second_origin, first_origin = _take_out(locus, second), _take_out(locus, first)
    first_node, second_node = tree.parent[first], tree.parent[second]
    first_old, second_old = tree.height[first_node], tree.height[second_node]

    count = _weigh_for_genotype(locus, first)
    edge, height = _draw_place(locus, first, count)
    ratio = _density(locus, first, count, first_origin, first_old) / _density(
        locus, first, count, edge, height
    )
    ratio *= _choose_phase(locus, which, first, first_origin, edge)
    _put_in(locus, first, first_origin, first_old)
    ratio *= _density(locus, second, weigh_edges(locus, second, math.inf), second_origin, second_old)
    _take_out(locus, first)

    _flip_chosen(locus, which)
    _put_in(locus, first, edge, height)
    count = weigh_edges(locus, second, math.inf)
    edge, height = _draw_place(locus, second, count)
    ratio /= _density(locus, second, count, edge, height)
    _put_in(locus, second, edge, height)

    rescaled = tree.rescaled[first_node], tree.rescaled[second_node]
    if ratio < math.inf:
        log_ratio = _moved(locus, first_node, first_old, second_node, second_old)
        changed = locus.stack
        changed[0], changed[1] = first_node, second_node
        changed[2], changed[3] = tree.parent[first_origin], tree.parent[second_origin]
        log_likelihood = prune_above(locus, changed, 4)
        if accepts(locus.stream, log_ratio + log_likelihood - locus.log_likelihood, ratio):
            locus.log_likelihood = log_likelihood
            return True
        undo(locus)
    _take_out(locus, second)
    _take_out(locus, first)
    _flip_chosen(locus, which)
    _put_in(locus, first, first_origin, first_old)
    _put_in(locus, second, second_origin, second_old)
    tree.rescaled[first_node], tree.rescaled[second_node] = rescaled
    return False


@compiled
def _take_out(locus: LocusState, tip: int) -> int:
    origin = detach(locus.tree, tip)
    merge_upwards(locus, locus.tree.parent[origin])
    return origin


@compiled
def _put_in(locus: LocusState, tip: int, edge: int, height: float) -> None:
    attach(locus.tree, tip, edge)
    locus.tree.height[locus.tree.parent[tip]] = height
    merge_upwards(locus, locus.tree.parent[tip])


@compiled
def _weigh_for_genotype(locus: LocusState, tip: int) -> int:
    """Weigh the edges as if the tip could have either copy's bases."""
    own, other = sets_of(locus, locus.guide.sets_below, tip), sets_of(locus, locus.guide.sets_below, tip ^ 1)
    kept = sets_of(locus, locus.guide.sets_above, tip)
    for cell in range(4 * locus.guide.words):
        kept[cell] = own[cell]
        own[cell] |= other[cell]
    count = weigh_edges(locus, tip, math.inf)
    for cell in range(4 * locus.guide.words):
        own[cell] = kept[cell]
    return count


@compiled
def _usual_stem(locus: LocusState, tip: int) -> float:
    """About the length of a tip's edge under the prior. It must not depend on the tree."""
    tree = locus.tree
    stem = unscale(locus.history, tree.rescaled[tip] + 2 / tree.tips) - tree.height[tip]
    return stem if 0 < stem < math.inf else 2 / (tree.tips * locus.history.rate[0])


@compiled
def _draw_place(locus: LocusState, tip: int, count: int) -> tuple[int, float]:
    tree, base, stem = locus.tree, locus.tree.height[tip], _usual_stem(locus, tip)
    whole, _ = scan_edges(locus, count, base, stem, 0, math.inf)
    _, edge = scan_edges(locus, count, base, stem, 0, uniform(locus.stream) * whole)
    low, high = (
        chance_below(tree.height[edge] - base, stem, 0),
        chance_below(top_of(tree, edge) - base, stem, 0),
    )
    quantile = low + uniform(locus.stream) * (high - low)
    return edge, base + stem * quantile / (1 - quantile)


@compiled
def _density(locus: LocusState, tip: int, count: int, edge: int, height: float) -> float:
    """Return `_draw_place`'s density, or 0 if rounding has put the height off the edge."""
    tree, base, stem = locus.tree, locus.tree.height[tip], _usual_stem(locus, tip)
    if not max(base, tree.height[edge]) < height < top_of(tree, edge):
        return 0.0
    whole, _ = scan_edges(locus, count, base, stem, 0, math.inf)
    return locus.work[edge] * stem / (stem + height - base) ** 2 / whole


@compiled
def _choose_phase(locus: LocusState, which: int, tip: int, origin: int, edge: int) -> float:
    """Mark the groups to flip on `edge`. Return the chance of the old phase on `origin` over this one's."""
    phase, ratio = locus.phase, 1.0
    for place in range(phase.individuals.starts[which], phase.individuals.starts[which + 1]):
        group = phase.individuals.items[place]
        stays = _chance_of_staying(locus, group, tip, edge)
        phase.flipped[group] = uniform(locus.stream) > stays
        ratio *= _chance_of_staying(locus, group, tip, origin) / (
            1 - stays if phase.flipped[group] else stays
        )
    return ratio


@compiled
def _chance_of_staying(locus: LocusState, group: int, tip: int, edge: int) -> float:
    guide, sites, fit = locus.guide, locus.phase.guide_sites, 0
    for place in range(sites.starts[group], sites.starts[group + 1]):
        word, bit = sites.items[place] >> 6, sites.items[place] & 63
        lower, upper = sets_of(locus, guide.sets_below, edge), sets_of(locus, guide.sets_above, edge)
        there = fitch(read_sets(lower, word), read_sets(upper, word))
        own, other = sets_of(locus, guide.sets_below, tip), sets_of(locus, guide.sets_below, tip ^ 1)
        fit += (disjoint(there, read_sets(other, word)) >> bit & 1) - (
            disjoint(there, read_sets(own, word)) >> bit & 1
        )
    odds = 1.0 if fit == 0 else _ODDS_AGAINST_A_MISFIT if fit > 0 else 1 / _ODDS_AGAINST_A_MISFIT
    return 1 / (1 + odds)


@compiled
def _flip_chosen(locus: LocusState, which: int) -> None:
    individuals = locus.phase.individuals
    for place in range(individuals.starts[which], individuals.starts[which + 1]):
        if locus.phase.flipped[individuals.items[place]]:
            flip(locus, individuals.items[place])


@compiled
def _moved(locus: LocusState, first: int, first_old: float, second: int, second_old: float) -> float:
    """Return the prior's log ratio for two nodes that are at their new heights, and rescale those."""
    tree, log_ratio = locus.tree, 0.0
    for node, old in ((first, first_old), (second, second_old)):
        height, tree.height[node] = tree.height[node], old
        rescaled = rescale(locus.history, height)
        if not locus.structure.is_present:
            log_ratio += log_prior_change(tree, locus.bins, locus.history, node, height, rescaled)
        tree.height[node], tree.rescaled[node] = height, rescaled
    return redraw_around(locus, first, second) if locus.structure.is_present else log_ratio
