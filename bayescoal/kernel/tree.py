"""A genealogy that can be rearranged in place."""

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.bits import bits_of
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.structs import Struct

NONE = -1


class Tree(Struct):
    """Tips are nodes 0 to tips − 1. The edge above a node has that node's number."""

    tips: int
    root: int
    parent: IntArray
    left: IntArray
    right: IntArray
    height: FloatArray  # followed by zeros, like the next two, so that whole vectors can be read
    rescaled: FloatArray  # Λ(height)
    remaining: FloatArray  # [node − tips]: the lineages left after its coalescence, as of the last `rank`
    ranked: IntArray  # internal nodes by rising height, as of the last call of `rank`
    label: IntArray
    sorting: IntArray
    pace: FloatArray  # [edge]: under a relaxed clock, its mutation rate over the mean

    is_dated: int
    ranked_tips: IntArray
    tip_weight: FloatArray  # like `remaining`: minus the lineages that were there before the tip
    events: IntArray  # `ranked`, merged with the tips if they are dated
    event_count: int

    def __init__(self, tips: int, is_dated: bool = False) -> None:
        nodes = 2 * tips - 1
        super().__init__(tips=tips, is_dated=is_dated, sorting=np.zeros(4 * tips), pace=np.ones(nodes))
        self.height, self.rescaled = np.zeros((2, nodes + 8))
        self.remaining, self.tip_weight = np.zeros((2, tips + 8))
        for name in ("parent", "left", "right", "ranked", "label", "ranked_tips"):
            setattr(self, name, np.arange(nodes))
        self.events, self.event_count = (np.arange(nodes), nodes) if is_dated else (self.ranked, tips - 1)


@compiled
def read_table(tree: Tree, table: FloatArray) -> bool:
    """Take the rows (child, child, height), and say whether every tip is below its parent.

    The moves need every edge to have some length.
    """
    fits, tree.root = True, 2 * tree.tips - 2
    tree.parent[tree.root] = NONE
    for row in range(tree.tips - 1):
        node, left, right = tree.tips + row, int(table[3 * row]), int(table[3 * row + 1])
        join(tree, node, left, right)
        floor = max(tree.height[left], tree.height[right])
        height = table[3 * row + 2]
        tree.height[node] = height if height > floor else floor + abs(floor) * 1e-14 + 1e-30
        tree.ranked[row] = node
        fits &= height >= floor - abs(floor) * 1e-9 - 1e-25
    return fits


@compiled
def write_table(tree: Tree, table: FloatArray) -> None:
    rank(tree)
    for row in range(tree.tips - 1):
        node = tree.ranked[row]
        tree.label[node] = tree.tips + row
        left, right = tree.label[tree.left[node]], tree.label[tree.right[node]]
        table[3 * row], table[3 * row + 1] = min(left, right), max(left, right)
        table[3 * row + 2] = tree.height[node]


@apart("densities")
def rank(tree: Tree) -> None:
    descents = 0
    for place in range(1, tree.tips - 1):
        descents += tree.height[tree.ranked[place - 1]] > tree.height[tree.ranked[place]]
    if descents > 4:
        _rank_roughly(tree)
    sort_by_height(tree.ranked, tree.tips - 1 if descents else 0, tree.height)
    if tree.is_dated:
        _merge_with_tips(tree)
        return
    for place in range(tree.tips - 1):
        tree.remaining[tree.ranked[place] - tree.tips] = tree.tips - 1 - place


@compiled
def sort_by_height(nodes: IntArray, count: int, height: FloatArray) -> None:
    """Insertion sort, which takes linear time when few nodes are far from their places."""
    for end in range(1, count):
        node, place = nodes[end], end
        while place > 0 and height[nodes[place - 1]] > height[node]:
            nodes[place] = nodes[place - 1]
            place -= 1
        nodes[place] = node


@compiled
def _merge_with_tips(tree: Tree) -> None:
    sort_by_height(tree.ranked_tips, tree.tips, tree.height)
    sampled = 0
    for joined in range(tree.tips - 1):
        node = tree.ranked[joined]
        while sampled < tree.tips and tree.height[tree.ranked_tips[sampled]] <= tree.height[node]:
            tip = tree.events[sampled + joined] = tree.ranked_tips[sampled]
            tree.tip_weight[tip] = joined - sampled
            sampled += 1
        tree.events[sampled + joined] = node
        tree.remaining[node - tree.tips] = sampled - joined - 1


@compiled
def _rank_roughly(tree: Tree) -> None:
    """Counting sort into buckets that are evenly spaced in log height."""
    ranked, count = tree.ranked, tree.tips - 1
    unsorted, starts, buckets = tree.sorting, offset(tree.sorting, count), 3 * count
    youngest = 0.0
    for tip in range(tree.tips if tree.is_dated else 0):
        youngest = min(youngest, tree.height[tip])  # an uncertain date can put a tip below 0
    lowest = highest = bits_of(tree.height[ranked[0]] - youngest)
    for place in range(count):
        unsorted[place], key = ranked[place], bits_of(tree.height[ranked[place]] - youngest)
        lowest, highest = min(lowest, key), max(highest, key)
    scale = (buckets - 1) / (highest - lowest)
    for bucket in range(buckets + 1):
        starts[bucket] = 0
    for place in range(count):
        starts[1 + int((bits_of(tree.height[unsorted[place]] - youngest) - lowest) * scale)] += 1
    running = 0
    for bucket in range(buckets):
        starts[bucket] = running = running + starts[bucket]
    for place in range(count):
        bucket = int((bits_of(tree.height[unsorted[place]] - youngest) - lowest) * scale)
        ranked[starts[bucket]] = unsorted[place]
        starts[bucket] += 1


@compiled
def join(tree: Tree, node: int, left: int, right: int) -> None:
    tree.left[node], tree.right[node] = left, right
    tree.parent[left] = tree.parent[right] = node


@compiled
def sibling(tree: Tree, node: int) -> int:
    parent = tree.parent[node]
    return tree.left[parent] + tree.right[parent] - node


@compiled
def _substitute(tree: Tree, old: int, new: int) -> None:
    above = tree.parent[new] = tree.parent[old]
    if above == NONE:
        tree.root = new
    elif tree.left[above] == old:
        tree.left[above] = new
    else:
        tree.right[above] = new


@compiled
def detach(tree: Tree, node: int) -> int:
    """Lift out the node's subtree together with its parent, and return the former sibling."""
    other = sibling(tree, node)
    _substitute(tree, tree.parent[node], other)
    return other


@compiled
def attach(tree: Tree, node: int, edge: int) -> None:
    """Put a detached subtree back, with its parent on this edge."""
    parent = tree.parent[node]
    _substitute(tree, edge, parent)
    join(tree, parent, node, edge)


@compiled
def top_of(tree: Tree, edge: int) -> float:
    """Return the height at which the edge ends; the root's never does."""
    return np.inf if tree.parent[edge] == NONE else tree.height[tree.parent[edge]]


@compiled
def copy_tree(tree: Tree, into: Tree) -> None:
    """Copy the shape and the heights alone."""
    into.root = tree.root
    for node in range(2 * tree.tips - 1):
        into.parent[node], into.left[node] = tree.parent[node], tree.left[node]
        into.right[node], into.height[node] = tree.right[node], tree.height[node]
