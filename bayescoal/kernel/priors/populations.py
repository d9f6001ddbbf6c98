"""Several populations in one locus's own units: their sizes, and the rates at which lineages move."""

import math

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.priors.history import History, log_rate, rescale, set_history


class Populations(Struct):
    """Time runs backwards here, so a lineage moves against the flow of migrants.

    From `split` on, every lineage is in the ancestor, which is population number `count`.
    """

    count: int
    has_ancestor: int
    split: float  # infinite for islands
    histories: list[History]  # the ancestor's is last, and counts time from the split
    log_rates: FloatArray  # [from, to]
    leaving: FloatArray
    pace: float  # the highest rate of leaving
    jumps: FloatArray  # [from, to]: the chances at each tick of that pace

    def __init__(self, count: int, has_ancestor: bool, epochs: int) -> None:
        super().__init__(count=count, has_ancestor=has_ancestor, leaving=np.zeros(count + 1))
        self.histories = [History(epochs) for _ in range(count + has_ancestor)]
        self.log_rates, self.jumps = np.zeros((2, count * count))


@apart("populations")
def set_populations(populations: Populations, values: FloatArray, index: IntArray) -> bool:
    """Read each history, the rates as [from, to] and any split time; say whether they are valid."""
    count, length, valid = populations.count, 3 * populations.histories[0].count + 2, True
    for number in range(count + populations.has_ancestor):
        valid &= set_history(populations.histories[number], values, offset(index, number * length))
    speed, rest = values[index[length - 1]], offset(index, (count + populations.has_ancestor) * length)
    populations.split = values[rest[count * count]] * speed if populations.has_ancestor else math.inf
    populations.pace = 1e-300
    for origin in range(count):
        populations.leaving[origin] = 0
        for cell in range(origin * count, (origin + 1) * count):
            rate = populations.jumps[cell] = values[rest[cell]] / speed
            populations.log_rates[cell] = math.log(rate)
            populations.leaving[origin] += rate
            valid &= 0 <= rate < math.inf
        populations.pace = max(populations.pace, populations.leaving[origin])
    for cell in range(count * count):
        populations.jumps[cell] /= populations.pace
    for origin in range(count):
        populations.jumps[origin * (count + 1)] = 1 - populations.leaving[origin] / populations.pace
    return valid and populations.split > 0


@compiled
def rescale_in(populations: Populations, number: int, time: float) -> float:
    elapsed = time - populations.split if number == populations.count else time
    return rescale(populations.histories[number], elapsed)


@compiled
def log_rate_in(populations: Populations, number: int, time: float) -> float:
    elapsed = time - populations.split if number == populations.count else time
    return log_rate(populations.histories[number], elapsed)
