"""Each edge's path through the populations, in the form that a move can change cheaply.

A path is a list of stays. Lineages that stay in one population together could have coalesced and did
not, which costs their overlap in that population's rescaled time. That sum needs no sorting.
The paths exist from `open_paths` to `close_paths`; between sweeps `Migrations` holds the same events.
"""

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.simd import larger, load, smaller, splat, total, where_below
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.priors.populations import Populations, rescale_in
from bayescoal.kernel.priors.structured import Migrations
from bayescoal.kernel.tree import NONE, Tree, copy_tree, top_of


class Paths(Struct):
    tree: Tree  # the tree that the paths lie on, while a move tries another
    node_population: IntArray
    first: IntArray  # [edge]: its youngest stay
    migrations: int
    most_migrations: int

    following: IntArray  # [stay]: the next older one, or the next that is free
    population: IntArray
    start: FloatArray
    low: FloatArray  # its ends in rescaled time
    high: FloatArray
    counted_in: FloatArray  # its population, or NONE while it is lifted or free
    used: int
    free: int

    def __init__(self, tips: int, most_migrations: int) -> None:
        super().__init__(tree=Tree(tips), most_migrations=most_migrations)
        self.node_population, self.first = np.zeros((2, 2 * tips), dtype=np.int64)
        # A move holds the old paths and the new at once.
        room = 2 * (4 * tips + most_migrations) + 8
        self.following, self.population = np.zeros((2, room), dtype=np.int64)
        self.start, self.low, self.high = np.zeros((3, room))
        self.counted_in = np.full(room, float(NONE))


@apart("populations")
def open_paths(paths: Paths, tree: Tree, migrations: Migrations, populations: Populations) -> None:
    """Lay out the paths of a ranked tree whose density is finite."""
    for stay in range(paths.used):
        paths.counted_in[stay] = NONE
    paths.used, paths.free, paths.migrations = 0, NONE, 0
    copy_tree(tree, paths.tree)
    last = migrations.current
    for tip in range(tree.tips):
        paths.node_population[tip] = last[tip] = migrations.sampled_in[tip]
    event = 0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        while event < migrations.count and migrations.time[event] < tree.height[node]:
            last[migrations.edge[event]] = migrations.population[event]
            event += 1
        in_ancestor = tree.height[node] >= populations.split
        paths.node_population[node] = last[node] = populations.count if in_ancestor else last[tree.left[node]]

    for edge in range(2 * tree.tips - 1):
        paths.first[edge] = NONE
        if edge != tree.root and tree.height[edge] < populations.split <= top_of(tree, edge):
            add_stay(paths, populations, edge, populations.count, populations.split, top_of(tree, edge))
    for event in range(migrations.count - 1, -1, -1):
        edge = migrations.edge[event]
        add_stay(
            paths, populations, edge, migrations.population[event], migrations.time[event], top_of(tree, edge)
        )
    for edge in range(2 * tree.tips - 1):
        if edge != tree.root:
            add_stay(
                paths, populations, edge, paths.node_population[edge], tree.height[edge], top_of(tree, edge)
            )
    for stay in range(paths.used):
        paths.counted_in[stay] = paths.population[stay]
    paths.migrations = migrations.count


@apart("populations")
def close_paths(paths: Paths, migrations: Migrations, populations: Populations) -> None:
    count = 0
    for edge in range(2 * paths.tree.tips - 1):
        stay = NONE if paths.first[edge] == NONE else paths.following[paths.first[edge]]
        while stay != NONE and paths.population[stay] != populations.count:
            migrations.edge[count], migrations.population[count] = edge, paths.population[stay]
            migrations.time[count] = paths.start[stay]
            stay, count = paths.following[stay], count + 1
    migrations.count = count
    _sort_by_time(migrations)


@compiled
def _sort_by_time(migrations: Migrations) -> None:
    """Shell's sort."""
    edges, entered, times, gap = migrations.edge, migrations.population, migrations.time, migrations.count
    while gap > 1:
        gap = gap // 3 + 1
        for end in range(gap, migrations.count):
            edge, population, time, place = edges[end], entered[end], times[end], end
            while place >= gap and times[place - gap] > time:
                edges[place], entered[place] = edges[place - gap], entered[place - gap]
                times[place] = times[place - gap]
                place -= gap
            edges[place], entered[place], times[place] = edge, population, time


@compiled
def add_stay(
    paths: Paths, populations: Populations, edge: int, number: int, start: float, top: float
) -> None:
    """Put a stay below those that the edge has so far; `top` ends its first. It does not count yet."""
    stay, older = paths.free, paths.first[edge]
    if stay == NONE:
        stay, paths.used = paths.used, paths.used + 1
    else:
        paths.free = paths.following[stay]
    paths.following[stay], paths.first[edge] = older, stay
    paths.population[stay], paths.start[stay] = number, start
    paths.low[stay] = rescale_in(populations, number, start)
    paths.high[stay] = rescale_in(populations, number, top if older == NONE else paths.start[older])
    paths.migrations += older != NONE and paths.population[older] != populations.count


@compiled
def lay(paths: Paths, stay: int) -> float:
    """Let the path that begins with this stay count, and return the overlap that it adds."""
    overlap = 0.0
    while stay != NONE:
        overlap += _overlap(paths, stay)
        paths.counted_in[stay] = paths.population[stay]
        stay = paths.following[stay]
    return overlap


@compiled
def lift(paths: Paths, stay: int, ancestor: int) -> float:
    """Undo `lay`, and take the path's migrations off the count."""
    overlap = 0.0
    while stay != NONE:
        paths.counted_in[stay] = NONE
        overlap += _overlap(paths, stay)
        stay = paths.following[stay]
        paths.migrations -= stay != NONE and paths.population[stay] != ancestor
    return overlap


@compiled
def put_back(paths: Paths, stay: int) -> None:
    while stay != NONE:
        paths.counted_in[stay] = paths.population[stay]
        stay = paths.following[stay]


@compiled
def release(paths: Paths, stay: int) -> None:
    while stay != NONE:
        older = paths.following[stay]
        paths.counted_in[stay], paths.following[stay], paths.free = NONE, paths.free, stay
        stay = older


@compiled
def _overlap(paths: Paths, stay: int) -> float:
    low, high, number, result = paths.low[stay], paths.high[stay], float(paths.population[stay]), splat(0.0)
    for group in range((paths.used + 3) // 4):
        shared = smaller(load(paths.high, group), high) - larger(load(paths.low, group), low)
        apart = load(paths.counted_in, group) - number
        result = result + where_below(apart * apart, 0.5, larger(shared, 0), 0)
    return total(result)
