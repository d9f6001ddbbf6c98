"""Finding where densities of one variable lie, however narrow they are, by grids that close in on them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescoal.data.arrays import BoolArray, FloatArray, IntArray

IMPOSSIBLE = -1e300
"""Stands for the logarithm of 0, so that differences stay numbers."""

_MOST_ROUNDS, _MOST_NODES = 30, 3000
_BULK_DROP, _NODES_IN_BULK = 8.0, 6
"""A density is resolved when so many nodes are within this much of its greatest logarithm."""
NODES_IN_ZOOM = 16
_NEGLIGIBLE_DROP = 15.0
_SMOOTH_STEP, _SMOOTH_BEND = 0.7, 0.5
"""How far neighbours' log masses may differ, and by how many widths a centre may leave their line."""


class Bulks(NamedTuple):
    """The mean, the SD and the log of the integral of each of several densities."""

    centre: FloatArray
    width: FloatArray
    log_mass: FloatArray


def spread_nodes(limits: FloatArray, count: int) -> FloatArray:
    """Return nodes from limit to limit, which are closest within a few units of 0."""
    low, high = np.arcsinh(limits / 3)
    return np.clip(3 * np.sinh(np.linspace(low, high, count)), *limits)


def locate(log_density: Callable[[IntArray, FloatArray], FloatArray], nodes: FloatArray) -> Bulks:
    """Close in on a density for each row of nodes. `log_density` takes the rows' numbers, and their nodes."""
    found, rows = np.empty((len(Bulks._fields), len(nodes))), np.arange(len(nodes))
    for round_ in range(1, _MOST_ROUNDS + 1):
        logs = np.fmax(log_density(rows, nodes), IMPOSSIBLE)
        in_bulk = logs >= logs.max(axis=1, keepdims=True) - _BULK_DROP
        is_done = (in_bulk.sum(axis=1) >= _NODES_IN_BULK) | (round_ == _MOST_ROUNDS)
        found[:, rows[is_done]] = _integrate(nodes[is_done], logs[is_done])
        if is_done.all():
            break
        rows, nodes = rows[~is_done], _zoom(nodes[~is_done], in_bulk[~is_done])
    return Bulks(*found)


def _integrate(nodes: FloatArray, logs: FloatArray) -> Bulks:
    top = logs.max(axis=1)
    padded = np.pad(nodes, ((0, 0), (1, 1)), mode="edge")
    masses = np.exp(logs - top[:, None]) * np.maximum((padded[:, 2:] - padded[:, :-2]) / 2, 1e-100)
    mass = masses.sum(axis=1)
    centre = (masses * nodes).sum(axis=1) / mass
    variance = (masses * (nodes - centre[:, None]) ** 2).sum(axis=1) / mass
    return Bulks(centre, np.maximum(np.sqrt(variance), 1e-14), top + np.log(mass))


def _zoom(nodes: FloatArray, in_bulk: BoolArray) -> FloatArray:
    rows, count = np.arange(len(nodes)), nodes.shape[1]
    before = np.maximum(in_bulk.argmax(axis=1) - 1, 0)
    after = np.minimum(count - in_bulk[:, ::-1].argmax(axis=1), count - 1)
    return np.linspace(nodes[rows, before], nodes[rows, after], NODES_IN_ZOOM, axis=1)


def tabulate(bulks_at: Callable[[FloatArray], Bulks], nodes: FloatArray) -> tuple[FloatArray, Bulks]:
    """Add nodes until the bulks can be interpolated wherever they have mass, or might hide some."""
    bulks = bulks_at(nodes)
    for _ in range(_MOST_ROUNDS):
        is_coarse = _might_matter(bulks.log_mass) & _is_rough(nodes, bulks)
        cells = np.flatnonzero(is_coarse[:-1] | is_coarse[1:])
        if not cells.size or len(nodes) > _MOST_NODES:
            break
        middles = (nodes[cells] + nodes[cells + 1]) / 2
        bulks = Bulks(*np.insert(np.array(bulks), cells + 1, bulks_at(middles), axis=1))
        nodes = np.insert(nodes, cells + 1, middles)
    return nodes, bulks


def _above_neighbours(values: FloatArray) -> FloatArray:
    padded = np.pad(values, 1, mode="edge")
    return np.array([values - padded[:-2], values - padded[2:]])


def _might_matter(log_mass: FloatArray) -> BoolArray:
    """A peak between nodes may rise above the best of them by a few times their differences."""
    rises = _above_neighbours(log_mass)
    hidden = np.where((rises >= 0).all(axis=0), 4 * rises.max(axis=0), 0)
    return log_mass + hidden >= log_mass.max() - _NEGLIGIBLE_DROP


def _is_rough(nodes: FloatArray, bulks: Bulks) -> BoolArray:
    along = (nodes[1:-1] - nodes[:-2]) / (nodes[2:] - nodes[:-2])
    bends = bulks.centre[1:-1] - (1 - along) * bulks.centre[:-2] - along * bulks.centre[2:]
    is_steep = np.abs(_above_neighbours(bulks.log_mass)).max(axis=0) > _SMOOTH_STEP
    return is_steep | (np.abs(np.pad(bends, 1)) > _SMOOTH_BEND * bulks.width)
