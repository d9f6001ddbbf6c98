"""A genealogy that can be rearranged in place, and its coalescent prior."""

import numpy as np

from bayescoal.kernel.history import History, log_rate, rescale
from bayescoal.kernel.jit import compiled
from bayescoal.kernel.simd import excess, load, splat, total
from bayescoal.kernel.structs import Struct, offset
from bayescoal.values.parameters import FloatArray, IntArray

NONE = -1


class Tree(Struct):
    """Tips are nodes 0 to tips − 1. The edge above a node has that node's number."""

    tips: int
    root: int
    parent: IntArray
    left: IntArray
    right: IntArray
    height: FloatArray
    rescaled: FloatArray  # Λ(height), then zeros so that whole vectors can be read
    ranked: IntArray  # internal nodes by rising height, as of the last call of `rank`
    label: IntArray

    def __init__(self, tips: int) -> None:
        nodes = 2 * tips - 1
        integers = ("parent", "left", "right", "ranked", "label")
        super().__init__(tips=tips, height=np.zeros(nodes), rescaled=np.zeros(nodes + 8))
        for name in integers:
            setattr(self, name, np.arange(nodes))


@compiled
def read_table(tree: Tree, table: FloatArray) -> None:
    """Take the rows (child, child, height). The moves need every edge to have some length."""
    tree.root = 2 * tree.tips - 2
    tree.parent[tree.root] = NONE
    for row in range(tree.tips - 1):
        node, left, right = tree.tips + row, int(table[3 * row]), int(table[3 * row + 1])
        join(tree, node, left, right)
        floor = max(tree.height[left], tree.height[right])
        height = table[3 * row + 2]
        tree.height[node] = height if height > floor else floor * (1 + 1e-14) + 1e-30
        tree.ranked[row] = node


@compiled
def write_table(tree: Tree, table: FloatArray) -> None:
    rank(tree)
    for row in range(tree.tips - 1):
        node = tree.ranked[row]
        tree.label[node] = tree.tips + row
        left, right = tree.label[tree.left[node]], tree.label[tree.right[node]]
        table[3 * row], table[3 * row + 1] = min(left, right), max(left, right)
        table[3 * row + 2] = tree.height[node]


@compiled
def rank(tree: Tree) -> None:
    """Shell sort: no workspace, and quick when little has changed."""
    ranked, height, count = tree.ranked, tree.height, tree.tips - 1
    gap = count // 8 + 1
    while gap > 0:
        for end in range(gap, count):
            node, place = ranked[end], end
            while place >= gap and height[ranked[place - gap]] > height[node]:
                ranked[place] = ranked[place - gap]
                place -= gap
            ranked[place] = node
        gap = 1 if gap == 2 else gap // 3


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
def log_prior(tree: Tree, history: History, rescaled: FloatArray) -> float:
    """Return the log density of a ranked tree, and leave each node's Λ(height) in `rescaled`."""
    result = 0.0
    for row in range(tree.tips - 1):
        node = tree.ranked[row]
        rescaled[node] = rescale(history, tree.height[node])
        result += log_rate(history, tree.height[node]) - (tree.tips - 1 - row) * rescaled[node]
    return result


@compiled
def log_prior_change(tree: Tree, history: History, node: int, height: float, rescaled: float) -> float:
    """Return the change in log density if one node moves to this height, wherever it is attached.

    In rescaled time −log P = Σ τ_i + Σ_{i<j} min(τ_i, τ_j), which needs no sorting and vectorises.
    """
    times, old = offset(tree.rescaled, tree.tips), tree.rescaled[node]
    low, high = splat(min(old, rescaled)), splat(max(old, rescaled))
    even = odd = splat(0.0)
    for group in range((tree.tips + 6) // 8):
        even = even + excess(load(times, 2 * group), low, high)
        odd = odd + excess(load(times, 2 * group + 1), low, high)
    waiting = total(even + odd) + max(rescaled - old, 0.0)  # the sum has the node's own term if it falls
    change = log_rate(history, height) - log_rate(history, tree.height[node])
    return change - waiting if rescaled > old else change + waiting
