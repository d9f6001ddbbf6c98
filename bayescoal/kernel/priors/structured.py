"""The exact structured coalescent: the density of a genealogy together with its migration events."""

import math

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.priors.populations import Populations, log_rate_in, rescale_in
from bayescoal.kernel.tree import NONE, Tree, top_of


class Migrations(Struct):
    """Events in order of time. Going back, at `time[i]` the lineage of `edge[i]` enters `population[i]`.

    Entering the ancestor at the split is not an event, so the split can move while these stay.
    """

    count: int
    room: int
    edge: IntArray
    population: IntArray
    time: FloatArray
    new_time: FloatArray
    sampled_in: IntArray  # [tip]
    current: IntArray  # [edge]: where its lineage is, during a pass
    lineages: IntArray  # [population], during a pass

    def __init__(self, sampled_in: IntArray, populations: int, room: int) -> None:
        super().__init__(room=room, sampled_in=sampled_in, lineages=np.zeros(populations + 1))
        self.edge, self.population = np.zeros((2, room), dtype=np.int64)
        self.time, self.new_time = np.zeros((2, room))
        self.current = np.zeros(2 * len(sampled_in), dtype=np.int64)


@apart("populations")
def read_migrations(migrations: Migrations, table: FloatArray) -> None:
    """Take rows (edge, population, time), up to the first whose edge is NONE."""
    count = 0
    while count < migrations.room and table[3 * count] != NONE:
        migrations.edge[count], migrations.population[count] = (
            int(table[3 * count]),
            int(table[3 * count + 1]),
        )
        migrations.time[count] = table[3 * count + 2]
        count += 1
    migrations.count = count


@apart("populations")
def write_migrations(migrations: Migrations, tree: Tree, table: FloatArray) -> None:
    """Call this after `write_table`, which numbers the edges."""
    for row in range(migrations.count):
        table[3 * row], table[3 * row + 1] = tree.label[migrations.edge[row]], migrations.population[row]
        table[3 * row + 2] = migrations.time[row]
    for row in range(migrations.count, migrations.room):
        table[3 * row], table[3 * row + 1], table[3 * row + 2] = NONE, NONE, 0


@apart("populations")
def structured_log_prior(tree: Tree, migrations: Migrations, populations: Populations) -> float:
    """Return the log density of a ranked tree, in one pass from the present back."""
    current, lineages, ancestor = migrations.current, migrations.lineages, populations.count
    for number in range(ancestor + 1):
        lineages[number] = 0
    for tip in range(tree.tips):
        current[tip] = migrations.sampled_in[tip]
        lineages[current[tip]] += not tree.is_dated
    result, event, has_merged = 0.0, 0, False
    for place in range(tree.event_count):
        node = tree.events[place]
        height = tree.height[node]
        while event < migrations.count and migrations.time[event] < height:
            result += _migrate(tree, migrations, populations, event)
            event += 1
        if height >= populations.split and not has_merged:
            has_merged = True
            for number in range(ancestor):
                lineages[ancestor] += lineages[number]
                result += _change(populations, lineages, number, populations.split, -lineages[number])
        if node < tree.tips:
            result += -math.inf if has_merged else _change(populations, lineages, current[node], height, 1)
            continue
        current[node] = current[tree.left[node]]
        if not has_merged and current[node] != current[tree.right[node]]:
            return -math.inf
        number = ancestor if has_merged else current[node]
        result += _change(populations, lineages, number, height, -2 if node == tree.root else -1)
        result += log_rate_in(populations, number, height)
    return result if event == migrations.count else -math.inf


@compiled
def _migrate(tree: Tree, migrations: Migrations, populations: Populations, event: int) -> float:
    edge, time, entered = migrations.edge[event], migrations.time[event], migrations.population[event]
    if not tree.height[edge] <= time < min(top_of(tree, edge), populations.split):
        return -math.inf
    left, migrations.current[edge] = migrations.current[edge], entered
    return (
        populations.log_rates[left * populations.count + entered]
        + _change(populations, migrations.lineages, left, time, -1)
        + _change(populations, migrations.lineages, entered, time, 1)
    )


@compiled
def _change(populations: Populations, lineages: IntArray, number: int, time: float, change: int) -> float:
    """Add lineages to a population, and return this event's term in the integral of all the rates."""
    before = lineages[number]
    after = lineages[number] = before + change
    pairs = (after * (after - 1) - before * (before - 1)) / 2
    moving = change * populations.leaving[number] * time
    return moving + pairs * rescale_in(populations, number, time) if pairs != 0 else moving
