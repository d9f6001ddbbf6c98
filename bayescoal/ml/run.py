"""The chains of all loci, driven together, and the genealogies that they have yielded."""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from bayescoal.ml.climb import climb
from bayescoal.ml.family import Family
from bayescoal.ml.loci import Locus
from bayescoal.ml.pool import Pool
from bayescoal.ml.schedules import Schedule
from bayescoal.ml.space import Space
from bayescoal.ml.sums import Sums, lineage_weights
from bayescoal.ml.surface import Surface
from bayescoal.ml.workers import Workers, each
from bayescoal.values.demography import Epochs
from bayescoal.values.parameters import FloatArray

DRIVING_TOLERANCE = 0.01
"""How near to the maximum, in log units, the next chain's driving values need to be."""


class Leg(NamedTuple):
    """A stretch of chain at one driving point."""

    point: FloatArray
    samples: int
    spacing: int = 1
    discard: int = 0


class Run:
    """Each locus has its own generator, which travels with its chain, so workers cannot change a result."""

    def __init__(
        self,
        loci: Sequence[Locus],
        family: Family,
        moves: str,
        rng: np.random.Generator,
        workers: Workers = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.loci, self.family, self.progress = loci, family, progress
        self.workers = workers if len(loci) > 1 else None
        self.drawn = 0
        self.drivers: list[FloatArray] = []
        self._pools: list[Pool] = []
        self._chains = list(
            each(self.workers, _new_chain, loci, rng.spawn(len(loci)), repeat(moves, len(loci)))
        )

    def scout(self, leg: Leg) -> Surface:
        """Return the surface from this leg alone, whose genealogies are then forgotten."""
        source = np.zeros(leg.samples, dtype=np.int64)
        return Surface([Pool.of(sums, source, [leg.point]) for sums in self._draw([leg])], [leg.point])

    def keep(self, legs: Sequence[Leg]) -> Surface:
        """Return the surface from these legs and all that were kept before."""
        source = np.repeat([self._driver(leg.point) for leg in legs], [leg.samples for leg in legs])
        drawn = self._draw(legs)
        if self._pools:
            pairs = zip(self._pools, drawn, strict=True)
            self._pools = [pool.extended(sums, source, self.drivers) for pool, sums in pairs]
        else:
            self._pools = [Pool.of(sums, source, self.drivers) for sums in drawn]
        return Surface(self._pools, self.drivers)

    def _driver(self, point: FloatArray) -> int:
        for index, known in enumerate(self.drivers):
            if known[0] == point[0] and known[1] == point[1]:
                return index
        self.drivers.append(point)
        return len(self.drivers) - 1

    def _draw(self, legs: Sequence[Leg]) -> list[Sums]:
        histories = [self.family.history(leg.point).epochs() for leg in legs]
        count = len(self.loci)
        units = [(locus.first.relative_size, locus.first.relative_rate) for locus in self.loci]
        results = each(self.workers, _advance, self._chains, units, [histories] * count, [legs] * count)
        drawn = []
        for index, (chain, times) in enumerate(results):
            self._chains[index] = chain
            weights = lineage_weights(times.shape[1] + 1, units[index][0])
            scale = self._pools[index].sums.scale if self._pools else None
            drawn.append(Sums.of(self.family, times, weights, scale))
            self.drawn += len(times)
            if self.progress:
                self.progress(self.drawn)
        return drawn


def follow_schedule(run: Run, space: Space, start: FloatArray, schedule: Schedule) -> Surface:
    """Drive each chain at the estimate so far, and return the surface from the long chains."""
    point, short, long = start, schedule.short, schedule.long
    for _ in range(short.count):
        surface = run.scout(Leg(point, short.steps // short.spacing, short.spacing, short.discard))
        point = climb(surface, space, point, space.line, DRIVING_TOLERANCE).point
    for remaining in reversed(range(long.count)):
        surface = run.keep([Leg(point, long.steps // long.spacing, long.spacing, long.discard)])
        if remaining:
            point = climb(surface, space, point, space.line, DRIVING_TOLERANCE).point
    return surface


def _new_chain(locus: Locus, rng: np.random.Generator, moves: str) -> Any:
    # Imported here so that known genealogies do not wait for Numba.
    from bayescoal.kernel.driven import DrivenChain

    return DrivenChain(list(locus.segments), list(locus.models), rng, moves=moves)


def _advance(
    chain: Any, units: tuple[float, float], histories: Sequence[Epochs], legs: Sequence[Leg]
) -> tuple[Any, FloatArray]:
    """Return the chain too, since a worker in another process advances a copy."""
    times = []
    for history, leg in zip(histories, legs, strict=True):
        own = history if units == (1, 1) else history.for_locus(*units)
        if leg.discard:
            chain.sample(own, 1, leg.discard)
        times.append(chain.sample(own, leg.samples, leg.spacing))
    return chain, np.concatenate(times) / units[1]
