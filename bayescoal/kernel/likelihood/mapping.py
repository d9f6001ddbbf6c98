"""Draw the mutations on the tree, exactly, from their distribution given the data.

Moves that keep the mutations are very cheap: see `mapped_likelihood`. Dropping the mutations afterwards
leaves the posterior of the tree.
"""

import math

from bayescoal.kernel.likelihood.pruning import partials_of, quiet_part, rescalings_of, root_likelihood
from bayescoal.kernel.likelihood.quiet_sites import quiet_rate
from bayescoal.kernel.likelihood.site_paths import QUIET_CLADE, edge_table, map_site, tabulate_edges
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.random_numbers import pick, uniform
from bayescoal.kernel.lowlevel.simd import load, splat, store, total
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.records.mutation_map import MOST_JUMPS
from bayescoal.kernel.sites.site_model import SiteModel


@apart("moves")
def map_mutations(locus: LocusState) -> None:
    """Fill `mutations`, `edge_rate` and `node_rate` for a ranked tree whose partials are current.

    A saturated tree would need countless mutations, so none is mapped above a ceiling. The moves
    that need the map never cross that ceiling, which keeps them in balance.
    """
    tree = locus.tree
    locus.mapped.ceiling = mapping_ceiling(locus)
    locus.is_mapped = tree.height[tree.root] < locus.mapped.ceiling and locus.log_likelihood > -math.inf
    if not locus.is_mapped or locus.pruning.columns == 0:
        return
    root_likelihood(locus)
    # Until the last loop, both rates hold only the change from the top of their edge.
    for node in range(2 * tree.tips - 1):
        locus.mapped.mutations[node] = locus.mapped.edge_rate[node] = locus.mapped.node_rate[node] = 0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        shared, left = (
            offset(locus.pruning.codes, node * locus.pruning.columns),
            tree.left[node] * locus.pruning.columns,
        )
        lefts, rights = (
            offset(locus.pruning.codes, left),
            offset(locus.pruning.codes, tree.right[node] * locus.pruning.columns),
        )
        for column in range(locus.pruning.columns):
            shared[column] = lefts[column] & rights[column]
    for number in range(locus.segment_count):
        _map_segment(locus, locus.segments[number])
    for place in range(tree.tips - 2, -1, -1):
        node = tree.ranked[place]
        for side in range(2):
            child = tree.right[node] if side else tree.left[node]
            locus.mapped.edge_rate[child] += locus.mapped.node_rate[node]
            locus.mapped.edge_rate[child] *= tree.pace[child]
            locus.mapped.node_rate[child] += locus.mapped.node_rate[node]


@compiled
def mapping_ceiling(locus: LocusState) -> float:
    """Four substitutions a site, or fewer if the fastest sites would then jump too often."""
    ceiling = math.inf
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        ceiling = min(ceiling, 4 / segment.speed, MOST_JUMPS / 4 / segment.fastest)
    return ceiling


@compiled
def _map_segment(locus: LocusState, segment: SiteModel) -> None:
    for category in range(segment.categories):
        tabulate_edges(locus, segment, category)
    correlated = segment.layers > 1 and segment.persistence > 0
    category = 0
    for step in range(segment.sites if correlated else segment.patterns):
        if correlated:
            site = segment.sites - 1 - step
            category = _draw_category(locus, segment, site, category)
            column, layers, sites = category * segment.patterns + segment.of_site[site], 1, 1
        else:
            while segment.first + step >= segment.bounds[category + 1]:
                category += 1
            column, layers, sites = step, segment.layers, segment.counts[step]
        if locus.narrowing.is_active and locus.narrowing.has_mutated[column]:
            _map_mutated(locus, segment, column, category)
        else:
            _map_pattern(locus, segment, segment.first + column, category, layers, sites)
    if locus.narrowing.is_active:
        locus.mapped.node_rate[locus.tree.root] += quiet_rate(locus, segment)


@apart("narrowing")
def _map_mutated(locus: LocusState, segment: SiteModel, column: int, category: int) -> None:
    """Map sites that are known not to be quiet. In `map_site` the lowest luck is the quiet outcome."""
    root, weights = locus.tree.root, segment.work
    usual = locus.pruning.reference[column] - segment.bounds[category]
    store(weights, 0, load(segment.frequencies, 0) * load(partials_of(locus, root), column))
    quiet_share = min(quiet_part(locus, segment, category, column) / weights[usual], 1.0)
    weights[usual] *= 1 - quiet_share
    for _ in range(segment.counts[column]):
        base = pick(weights, 4, uniform(locus.stream) * total(load(weights, 0)))
        least = quiet_share if base == usual else 0.0
        locus.mapped.node_rate[root] -= segment.rates[category] * segment.diagonal[base]
        map_site(locus, segment, column, category, base, least + (1 - least) * uniform(locus.stream))


@compiled
def _draw_category(locus: LocusState, segment: SiteModel, site: int, following: int) -> int:
    """Sample the hidden Markov model backwards: given the next site's category, draw this one's."""
    forward = offset(segment.forward, site * segment.layers)
    if site < segment.sites - 1:
        kept = segment.persistence * forward[following]
        fresh = (1 - segment.persistence) * segment.probabilities[following]
        if uniform(locus.stream) * (kept + fresh) < kept:
            return following
    return pick(forward, segment.layers, uniform(locus.stream))


@compiled
def _map_pattern(
    locus: LocusState, segment: SiteModel, first: int, category: int, layers: int, sites: int
) -> None:
    """Map every site of one pattern, drawing for each a layer and the root's base."""
    root, weights = locus.tree.root, segment.work
    whole, best, usual = 0.0, 0, 0.0
    for layer in range(layers):
        column = first + layer * segment.patterns
        joint = load(segment.frequencies, 0) * load(partials_of(locus, root), column)
        share = locus.pruning.column_likelihood[column] * (
            segment.probabilities[layer] if layers > 1 else 1.0
        )
        factor = share / total(joint) if share > 0 else 0.0
        store(weights, layer, joint * splat(factor))
        whole += share
        common = locus.pruning.codes[root * locus.pruning.columns + column]
        if common and rescalings_of(locus, root, column) == 0:
            for base in range(4):
                quiet = (
                    segment.frequencies[base] * edge_table(locus, category + layer, root)[QUIET_CLADE + base]
                )
                if common >> base & 1 and quiet * factor > usual:
                    best, usual = 4 * layer + base, quiet * factor

    # Most sites share one outcome without any mutation: count those off in a geometric jump.
    while sites > 0:
        target = uniform(locus.stream) * whole
        if sites > 1 and usual > 0.7 * whole:
            run = math.log(target / whole) / math.log(usual / whole) if usual < whole else math.inf
            skipped = int(run) if run < sites else sites
            locus.mapped.node_rate[root] -= (
                skipped * segment.rates[category + best // 4] * segment.matrix[best % 4 * 5]
            )
            sites -= skipped
            if sites == 0:
                break
            target = usual + uniform(locus.stream) * (whole - usual)
        sites -= 1
        cell = best
        if target >= weights[best]:
            kept, weights[best] = weights[best], 0.0
            cell = pick(weights, 4 * layers, target - kept)
            weights[best] = kept
            if not weights[cell] > 0:
                cell = best
            target = uniform(locus.stream) * weights[cell]
        layer, base = cell // 4, cell % 4
        locus.mapped.node_rate[root] -= segment.rates[category + layer] * segment.matrix[5 * base]
        if cell != best or target >= usual:
            column = first + layer * segment.patterns
            map_site(locus, segment, column, category + layer, base, target / weights[cell])
