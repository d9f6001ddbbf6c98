"""Redraw the populations of a few nodes, and the paths of the edges around them.

The proposal is the structured coalescent without its overlaps: lineages that migrate independently,
with each node weighted by its population's coalescence rate. Pruning gives that proposal's total Z, and
uniformisation draws from it. So whatever moved the nodes, the prior's part of the ratio is

    (new Z / old Z) · exp(old overlap − new overlap).
"""

import math

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.random_numbers import Stream, pick, uniform
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.priors.paths import Paths, add_stay, lay, lift, put_back, release
from bayescoal.kernel.priors.populations import Populations, log_rate_in
from bayescoal.kernel.tree import NONE, Tree, copy_tree, sort_by_height

MOST_NODES = 12
# Beyond this many expected ticks on one edge the Poisson weights underflow.
_MOST_EXPECTED, _MOST_TICKS = 650.0, 900


class Patch(Struct):
    nodes: IntArray  # those whose populations are free
    node_count: int
    edges: IntArray
    edge_count: int  # zero once the proposal is settled
    place: IntArray  # [node]: 1 + its place in `nodes`, or 0
    old_first: IntArray  # [edge]
    old_population: IntArray  # [place in nodes]
    old_migrations: int
    refusals: int  # proposals that needed more migration events than there is room for

    partials: FloatArray  # [place, population]; place 0 serves any fixed node
    message: FloatArray
    powers: FloatArray  # [tick, population]: Poisson weight times the chance of being there
    weights: FloatArray

    def __init__(self, tips: int, populations: int) -> None:
        super().__init__(edges=np.zeros(5 * MOST_NODES), weights=np.zeros(_MOST_TICKS + populations + 1))
        self.nodes, self.old_population = np.zeros((2, MOST_NODES), dtype=np.int64)
        self.place, self.old_first = np.zeros((2, 2 * tips), dtype=np.int64)
        self.partials, self.message = (
            np.zeros((MOST_NODES + 1) * (populations + 1)),
            np.zeros(populations + 1),
        )
        self.powers = np.zeros((_MOST_TICKS + 1) * populations)


@apart("populations")
def redraw(patch: Patch, paths: Paths, populations: Populations, tree: Tree, stream: Stream) -> float:
    """Return the log ratio for `tree`, which differs from `paths.tree` only at `patch.nodes`.

    `settle_patch` must follow.
    """
    patch.edge_count, patch.old_migrations = 0, paths.migrations
    for place in range(patch.node_count):
        node = patch.nodes[place]
        patch.place[node], patch.old_population[place] = place + 1, paths.node_population[node]
        for edge in (node, tree.left[node], tree.right[node], paths.tree.left[node], paths.tree.right[node]):
            _list_edge(patch, edge)
    before = _weigh(patch, paths, populations, paths.tree)
    after = _weigh(patch, paths, populations, tree)
    if not (0 < before < math.inf and 0 < after < math.inf):
        patch.edge_count = 0
        return -math.inf

    log_ratio = math.log(after / before)
    for place in range(patch.edge_count):
        edge = patch.edges[place]
        log_ratio += lift(paths, paths.first[edge], populations.count)
        patch.old_first[edge], paths.first[edge] = paths.first[edge], NONE
    for place in range(patch.edge_count - 1, -1, -1):
        edge = patch.edges[place]
        if edge == tree.root:
            weights = _partial(patch, paths, populations, edge)
            paths.node_population[edge] = _choose(weights, populations.count + 1, stream)
        elif not _draw_path(patch, paths, populations, tree, edge, stream):
            patch.refusals += 1
            return -math.inf
        log_ratio -= lay(paths, paths.first[edge])
    return log_ratio


@apart("populations")
def settle_patch(patch: Patch, paths: Paths, tree: Tree, accepted: bool) -> None:
    for place in range(patch.edge_count):
        edge = patch.edges[place]
        release(paths, patch.old_first[edge] if accepted else paths.first[edge])
        if not accepted:
            paths.first[edge] = patch.old_first[edge]
            put_back(paths, paths.first[edge])
    for place in range(patch.node_count):
        patch.place[patch.nodes[place]] = 0
        if not accepted:
            paths.node_population[patch.nodes[place]] = patch.old_population[place]
            paths.migrations = patch.old_migrations
    if accepted:
        copy_tree(tree, paths.tree)
    patch.edge_count = patch.node_count = 0


@compiled
def _list_edge(patch: Patch, edge: int) -> None:
    for place in range(patch.edge_count):
        if patch.edges[place] == edge:
            return
    patch.edges[patch.edge_count] = edge
    patch.edge_count += 1


@compiled
def _partial(patch: Patch, paths: Paths, populations: Populations, node: int) -> FloatArray:
    partial = offset(patch.partials, patch.place[node] * (populations.count + 1))
    for number in range(0 if patch.place[node] else populations.count + 1):
        partial[number] = number == paths.node_population[node]
    return partial


@compiled
def _weigh(patch: Patch, paths: Paths, populations: Populations, tree: Tree) -> float:
    """Return Z, and leave the edges in order of height and the free nodes' partials filled."""
    ancestor, result = populations.count, 1.0
    for place in range(patch.node_count):
        height, partial = (
            tree.height[patch.nodes[place]],
            _partial(patch, paths, populations, patch.nodes[place]),
        )
        for number in range(ancestor + 1):
            exists = (number == ancestor) == (height >= populations.split)
            partial[number] = math.exp(log_rate_in(populations, number, height)) if exists else 0.0
    sort_by_height(patch.edges, patch.edge_count, tree.height)
    for place in range(patch.edge_count):
        edge = patch.edges[place]
        parent, below = tree.parent[edge], _partial(patch, paths, populations, edge)
        if parent == NONE or tree.height[parent] >= populations.split:
            weight = _sum(below, ancestor + 1)
            if parent != NONE and patch.place[parent]:
                _partial(patch, paths, populations, parent)[ancestor] *= weight
            else:
                result *= weight
            continue
        _propagate(patch, populations, below, tree.height[parent] - tree.height[edge])
        if patch.place[parent]:
            above = _partial(patch, paths, populations, parent)
            for number in range(ancestor):
                above[number] *= patch.message[number]
        else:
            result *= patch.message[paths.node_population[parent]]
    return result


@compiled
def _propagate(patch: Patch, populations: Populations, below: FloatArray, length: float) -> int:
    """Fill `message` with the weights at an edge's top, and return how many rows of `powers` it adds up."""
    count, expected = populations.count, populations.pace * length
    if expected > _MOST_EXPECTED:
        patch.refusals += 1
    poisson = math.exp(-expected) if expected <= _MOST_EXPECTED else 0.0
    for number in range(count):
        patch.message[number] = patch.powers[number] = poisson * below[number]
    # The farthest population may take count − 1 ticks to reach, so precision is counted from there.
    ticks, reached = 1, 0.0
    while ticks <= _MOST_TICKS and poisson > 1e-10 * reached:
        before, now = offset(patch.powers, (ticks - 1) * count), offset(patch.powers, ticks * count)
        factor = expected / ticks
        for entered in range(count):
            weight = 0.0
            for left in range(count):
                weight += before[left] * populations.jumps[left * count + entered]
            now[entered] = weight * factor
            patch.message[entered] += now[entered]
        poisson *= factor
        reached += poisson * (ticks >= count - 1)
        ticks += 1
    return ticks


@compiled
def _draw_path(
    patch: Patch, paths: Paths, populations: Populations, tree: Tree, edge: int, stream: Stream
) -> bool:
    """Draw an edge from its top down, and say whether there was room for its migrations."""
    count, bottom, top = populations.count, tree.height[edge], tree.height[tree.parent[edge]]
    number, end = paths.node_population[tree.parent[edge]], min(top, populations.split)
    if number == count:
        add_stay(paths, populations, edge, count, max(bottom, end), top)
        if bottom >= end:
            paths.node_population[edge] = count
            return True
    rows = _propagate(patch, populations, _partial(patch, paths, populations, edge), end - bottom)
    if not _sum(patch.message, count) > 0:
        return False
    if number == count:
        number = _choose(patch.message, count, stream)
    for row in range(rows):
        patch.weights[row] = patch.powers[row * count + number]
    share = 1.0
    for tick in range(_choose(patch.weights, rows, stream), 0, -1):
        share *= math.exp(math.log(uniform(stream)) / tick)
        for left in range(count):
            patch.weights[left] = (
                patch.powers[(tick - 1) * count + left] * populations.jumps[left * count + number]
            )
        left = _choose(patch.weights, count, stream)
        if left != number:
            add_stay(paths, populations, edge, number, bottom + share * (end - bottom), top)
            if paths.migrations > paths.most_migrations:
                return False
        number = left
    add_stay(paths, populations, edge, number, bottom, top)
    paths.node_population[edge] = number
    return paths.migrations <= paths.most_migrations


@compiled
def _sum(weights: FloatArray, count: int) -> float:
    result = 0.0
    for place in range(count):
        result += weights[place]
    return result


@compiled
def _choose(weights: FloatArray, count: int, stream: Stream) -> int:
    return pick(weights, count, uniform(stream) * _sum(weights, count))


@apart("populations")
def take_refusals(patch: Patch, paths: Paths, populations: Populations, tree: Tree) -> int:
    """Count the refusals since the last call, if the genealogy itself is within a factor of 4 of a limit.

    Further away they are wild proposals, such as an edge stretched a hundredfold, and cut off nothing.
    """
    refusals, patch.refusals = patch.refusals, 0
    ticks = populations.pace * tree.height[tree.root]
    return refusals if 4 * paths.migrations > paths.most_migrations or 4 * ticks > _MOST_EXPECTED else 0
