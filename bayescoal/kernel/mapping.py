"""Draw the mutations on the tree, exactly, from their distribution given the data.

Hold each mutation at its relative position along its edge. The likelihood of an edge of length t
with m mutations is then t^m·exp(−λt), where λ is the whole sequence's mutation rate averaged along
it, whatever the substitution model and however many sites there are. Moves that keep the mutations
are therefore very cheap. Dropping the mutations afterwards leaves the posterior of the tree.
"""

import math

from bayescoal.kernel.jit import compiled
from bayescoal.kernel.locus import MOST_JUMPS, Locus
from bayescoal.kernel.numerics import expm1, uniform
from bayescoal.kernel.pruning import partials_of, rescalings_of, root_likelihood
from bayescoal.kernel.segment import Segment, transitions
from bayescoal.kernel.simd import load, splat, store, total
from bayescoal.kernel.structs import offset
from bayescoal.values.parameters import FloatArray

# For each category and edge, `locus.edges` has the 16 transition probabilities, then for each base
# the chance of no mutation on the edge, and of none on or below it.
_EDGE_SIZE, _QUIET_EDGE, _QUIET_CLADE = 24, 16, 20


@compiled
def edge_log_ratio(locus: Locus, edge: int, old: float, new: float) -> float:
    """Return the change in the mapped log-likelihood when an edge's length goes from `old` to `new`."""
    change = locus.edge_rate[edge] * (old - new)
    return change + locus.mutations[edge] * math.log(new / old) if locus.mutations[edge] > 0 else change


@compiled
def map_mutations(locus: Locus) -> None:
    """Fill `mutations`, `edge_rate` and `node_rate` for a ranked tree whose partials are current.

    A saturated tree would need countless mutations, so none is mapped above a ceiling. The moves
    that need the map never cross that ceiling, which keeps them in balance.
    """
    tree = locus.tree
    locus.ceiling = math.inf
    for number in range(locus.segment_count):
        locus.ceiling = min(locus.ceiling, 4.0, MOST_JUMPS / 4 / locus.segments[number].fastest)
    locus.is_mapped = tree.height[tree.root] < locus.ceiling and locus.log_likelihood > -math.inf
    if not locus.is_mapped or locus.columns == 0:
        return
    root_likelihood(locus)
    # Until the last loop, both rates hold only the change from the top of their edge.
    for node in range(2 * tree.tips - 1):
        locus.mutations[node] = locus.edge_rate[node] = locus.node_rate[node] = 0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        shared, left = offset(locus.codes, node * locus.columns), tree.left[node] * locus.columns
        lefts, rights = offset(locus.codes, left), offset(locus.codes, tree.right[node] * locus.columns)
        for column in range(locus.columns):
            shared[column] = lefts[column] & rights[column]
    for number in range(locus.segment_count):
        _map_segment(locus, locus.segments[number])
    for place in range(tree.tips - 2, -1, -1):
        node = tree.ranked[place]
        for side in range(2):
            child = tree.right[node] if side else tree.left[node]
            locus.edge_rate[child] += locus.node_rate[node]
            locus.node_rate[child] += locus.node_rate[node]


@compiled
def _edge(locus: Locus, category: int, node: int) -> FloatArray:
    return offset(locus.edges, _EDGE_SIZE * (category * (2 * locus.tree.tips - 1) + node))


@compiled
def _tabulate_edges(locus: Locus, segment: Segment, category: int) -> None:
    tree = locus.tree
    for place in range(2 * tree.tips - 1):
        node = place if place < tree.tips else tree.ranked[place - tree.tips]
        edge, distance = _edge(locus, category, node), 0.0
        if node != tree.root:
            distance = (tree.height[tree.parent[node]] - tree.height[node]) * segment.rates[category]
        transitions(segment, distance, edge)
        for base in range(4):
            edge[_QUIET_EDGE + base] = 1 + expm1(segment.matrix[5 * base] * distance)
        quiet = load(edge, _QUIET_EDGE // 4)
        if node >= tree.tips:
            quiet = quiet * load(_edge(locus, category, tree.left[node]), _QUIET_CLADE // 4)
            quiet = quiet * load(_edge(locus, category, tree.right[node]), _QUIET_CLADE // 4)
        store(edge, _QUIET_CLADE // 4, quiet)


@compiled
def _map_segment(locus: Locus, segment: Segment) -> None:
    for category in range(segment.categories):
        _tabulate_edges(locus, segment, category)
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
        _map_pattern(locus, segment, segment.first + column, category, layers, sites)


@compiled
def _draw_category(locus: Locus, segment: Segment, site: int, following: int) -> int:
    """Sample the hidden Markov model backwards: given the next site's category, draw this one's."""
    forward = offset(segment.forward, site * segment.layers)
    if site < segment.sites - 1:
        kept = segment.persistence * forward[following]
        fresh = (1 - segment.persistence) * segment.probabilities[following]
        if uniform(locus.stream) * (kept + fresh) < kept:
            return following
    return _pick(forward, segment.layers, uniform(locus.stream))


@compiled
def _pick(weights: FloatArray, count: int, target: float) -> int:
    """Return where the running sum passes `target`; if rounding leaves it short, the last candidate."""
    chosen = 0
    for place in range(count):
        if weights[place] > 0:
            chosen = place
            target -= weights[place]
            if target < 0:
                break
    return chosen


@compiled
def _map_pattern(locus: Locus, segment: Segment, first: int, category: int, layers: int, sites: int) -> None:
    """Map every site of one pattern, drawing for each a layer and the root's base."""
    root, weights = locus.tree.root, segment.work
    whole, best, usual = 0.0, 0, 0.0
    for layer in range(layers):
        column = first + layer * segment.patterns
        joint = load(segment.frequencies, 0) * load(partials_of(locus, root), column)
        share = locus.column_likelihood[column] * (segment.probabilities[layer] if layers > 1 else 1.0)
        factor = share / total(joint) if share > 0 else 0.0
        store(weights, layer, joint * splat(factor))
        whole += share
        common = locus.codes[root * locus.columns + column]
        if common and rescalings_of(locus, root, column) == 0:
            for base in range(4):
                quiet = segment.frequencies[base] * _edge(locus, category + layer, root)[_QUIET_CLADE + base]
                if common >> base & 1 and quiet * factor > usual:
                    best, usual = 4 * layer + base, quiet * factor

    # Most sites share one outcome without any mutation: count those off in a geometric jump.
    while sites > 0:
        target = uniform(locus.stream) * whole
        if sites > 1 and usual > 0.7 * whole:
            run = math.log(target / whole) / math.log(usual / whole) if usual < whole else math.inf
            skipped = int(run) if run < sites else sites
            locus.node_rate[root] -= (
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
            cell = _pick(weights, 4 * layers, target - kept)
            weights[best] = kept
            if not weights[cell] > 0:
                cell = best
            target = uniform(locus.stream) * weights[cell]
        layer, base = cell // 4, cell % 4
        locus.node_rate[root] -= segment.rates[category + layer] * segment.matrix[5 * base]
        if cell != best or target >= usual:
            column = first + layer * segment.patterns
            _descend(locus, segment, column, category + layer, base, target / weights[cell])


@compiled
def _descend(locus: Locus, segment: Segment, column: int, category: int, root_base: int, luck: float) -> None:
    """Follow one site down from the root.

    One uniform number, `luck`, is passed from edge to edge and rescaled while nothing happens,
    so a clade without mutations is passed over in a single comparison.
    """
    tree, stack, weights = locus.tree, locus.stack, locus.table
    stack[0], stack[1] = 4 * tree.left[tree.root] + root_base, 4 * tree.right[tree.root] + root_base
    depth = 2
    while depth > 0:
        depth -= 1
        node, above = stack[depth] >> 2, stack[depth] & 3
        edge, common = _edge(locus, category, node), locus.codes[node * locus.columns + column]
        whole, unchanged = 0.0, 0.0
        for base in range(4):
            data = (
                float(common >> base & 1) if node < tree.tips else partials_of(locus, node)[4 * column + base]
            )
            weights[base] = edge[4 * base + above] * data
            whole += weights[base]
            unchanged += data * (base == above)
        target = luck * whole
        if (
            common >> above & 1
            and target < edge[_QUIET_CLADE + above]
            and not rescalings_of(locus, node, column)
        ):
            luck = target / edge[_QUIET_CLADE + above]
            continue
        unchanged *= edge[_QUIET_EDGE + above]
        base = above
        if target < unchanged or whole <= unchanged:
            luck = min(target / unchanged, 1.0)
        else:
            weights[above] -= unchanged
            base = _pick(weights, 4, target - unchanged)
            _draw_path(locus, segment, category, node, above, base)
            luck = uniform(locus.stream)
        if node >= tree.tips:
            stack[depth], stack[depth + 1] = 4 * tree.left[node] + base, 4 * tree.right[node] + base
            depth += 2


@compiled
def _draw_path(locus: Locus, segment: Segment, category: int, node: int, start: int, end: int) -> None:
    """Draw one site's mutations on an edge, given its ends and that there is at least one.

    By uniformisation: jumps come at a constant rate, and some of them change nothing.
    `reach[5k + b]` is the chance of going from b to the end in k jumps; b = 4 stands for the
    starting base before it has made a real change.
    """
    matrix, reach, rate = segment.matrix, locus.jumps, segment.rates[category]
    pace = -min(matrix[0], matrix[5], matrix[10], matrix[15])
    mean = pace * rate * (locus.tree.height[locus.tree.parent[node]] - locus.tree.height[node])
    edge = _edge(locus, category, node)
    target = uniform(locus.stream) * (edge[4 * end + start] - (start == end) * edge[_QUIET_EDGE + start])
    for base in range(5):
        reach[base] = base == end
    poisson, jumps = 1 + expm1(-mean), 0
    for count in range(1, MOST_JUMPS + 1):
        before, now = offset(reach, 5 * count - 5), offset(reach, 5 * count)
        now[4] = (1 + matrix[5 * start] / pace) * before[4]
        for base in range(4):
            now[base] = before[base] + total(load(matrix, base) * load(before, 0)) / pace
            now[4] += (base != start) * matrix[4 * start + base] / pace * before[base]
        poisson *= mean / count
        if now[4] > 0:
            jumps = count
            target -= poisson * now[4]
            if target < 0 or (poisson < 1e-30 and count > mean):
                break

    state, has_changed, remaining, weights = start, False, 1.0, locus.table
    for left in range(jumps, 0, -1):
        after, whole = offset(reach, 5 * left - 5), 0.0
        for base in range(4):
            step = (base == state) + matrix[4 * state + base] / pace
            weights[base] = step * after[4 if base == state and not has_changed else base]
            whole += weights[base]
        base = _pick(weights, 4, uniform(locus.stream) * whole)
        share = uniform(locus.stream)
        remaining *= share if left == 1 else math.exp(math.log(share) / left)
        if base != state:
            change = rate * (matrix[5 * state] - matrix[5 * base])
            locus.mutations[node] += 1
            locus.node_rate[node] += change
            locus.edge_rate[node] += change * remaining
            state, has_changed = base, True
