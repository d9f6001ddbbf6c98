"""The chains of all loci, driven together, and the genealogies that they have yielded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayescoal.data.arrays import FloatArray
from bayescoal.ml.climb import climb
from bayescoal.ml.family import Family
from bayescoal.ml.journal import Arrays, Journal, Stretch
from bayescoal.ml.loci import DrivenLocus, star_height
from bayescoal.ml.pool import Pool
from bayescoal.ml.rescaled_weights import Carried, Mapped
from bayescoal.ml.schedules import Schedule
from bayescoal.ml.space import Space
from bayescoal.ml.sums import Sums, dated_events, lineage_weights
from bayescoal.ml.surface import Surface
from bayescoal.ml.workers import Workers, each
from bayescoal.model.demography import Epochs

if TYPE_CHECKING:
    from bayescoal.kernel.fixed_parameters import DrivenChain

Sample = Sums | Carried
DRIVING_TOLERANCE = 0.01
"""How near to the maximum, in log units, the next chain's driving values need to be."""


class Leg(NamedTuple):
    """A stretch of chain at one driving point."""

    point: FloatArray
    samples: int
    spacing: int = 1
    discard: int = 0


@dataclass(frozen=True)
class Means:
    """Where the work is done, who hears how many genealogies there are, and where they are kept."""

    workers: Workers = None
    progress: Callable[[int], None] = lambda drawn: None
    journal: Journal = field(default_factory=Journal)


class Run:
    """Each chain has its own generator, which travels with it, so workers cannot change a result.

    With `carried`, the weights are those of `rescaled_weights` and not the papers'. Each locus has `copies`
    chains, which share every leg.
    """

    def __init__(
        self,
        loci: Sequence[DrivenLocus],
        family: Family,
        moves: str,
        rng: np.random.Generator,
        means: Means,
        *,
        carried: bool = False,
        copies: int = 1,
    ) -> None:
        self.loci, self.family, self.carried, self.drawn = loci, family, carried, 0
        self._means = means if len(loci) * copies > 1 else replace(means, workers=None)
        self._copies, self._scale = copies, star_height(loci)
        self.drivers: list[FloatArray] = []
        self._pools: list[Pool] = []
        rngs = rng.spawn(len(loci) * copies)
        self._chains = [_new_chain(loci[n // copies], own, moves, carried) for n, own in enumerate(rngs)]

    def scout(self, leg: Leg) -> Surface:
        """Return the surface from this leg alone, whose genealogies are then forgotten."""
        source = np.zeros(leg.samples, dtype=np.int64)
        return Surface([Pool.of(sample, source, [leg.point]) for sample in self._draw([leg])], [leg.point])

    def keep(self, legs: Sequence[Leg]) -> Surface:
        """Return the surface from these legs and all that were kept before. The last one is then spent."""
        source = np.repeat([self._driver(leg.point) for leg in legs], [leg.samples for leg in legs])
        drawn = self._draw(legs)
        if self._pools:
            # One at a time and in place, so that many loci's genealogies are never in memory twice.
            for index in range(len(self._pools)):
                self._pools[index] = self._pools[index].extended(drawn.pop(0), source, self.drivers)
        else:
            self._pools = [Pool.of(sample, source, self.drivers) for sample in drawn]
        return Surface(self._pools, self.drivers)

    def _driver(self, point: FloatArray) -> int:
        for index, known in enumerate(self.drivers):
            if known[0] == point[0] and known[1] == point[1]:
                return index
        self.drivers.append(point)
        return len(self.drivers) - 1

    def _draw(self, legs: Sequence[Leg]) -> list[Sample]:
        histories, copies = [self.family.history(leg.point).epochs() for leg in legs], self._copies
        units = [(locus.first.relative_size, locus.first.relative_rate) for locus in self.loci]
        shares = [leg._replace(samples=-(-leg.samples // copies)) for leg in legs]
        advance = partial(_advance, histories=histories, legs=shares, carried=self.carried)

        def work(places: list[int]) -> Iterator[Stretch]:
            chains = [self._chains[place] for place in places]
            return each(self._means.workers, advance, chains, [units[place // copies] for place in places])

        request = np.hstack([*map(np.hstack, shares), *histories[0].starts, *np.ravel(units)])
        stretches, samples = self._means.journal.advanced(self._chains, request.tobytes(), work), []
        for index, parts in enumerate(zip(*[stretches] * copies, strict=True)):
            samples.append(self._reduce(index, _leg_by_leg(parts, legs, shares), *units[index]))
            self.drawn += len(samples[-1])
            self._means.progress(self.drawn)
        return samples

    def _reduce(self, index: int, drawn: Arrays, relative_size: float, relative_rate: float) -> Sample:
        if self.carried:
            return Carried.of(Mapped(*drawn), relative_size, relative_rate, self._scale)
        times = drawn[0] / relative_rate
        scale = self._pools[index].sample.scale if self._pools else None
        if not (tips := self.loci[index].tips).is_dated:
            return Sums.of(self.family, times, lineage_weights(times.shape[1] + 1, relative_size), scale)
        events, weights = dated_events(times, tips.tip_heights / relative_rate, relative_size)
        return Sums.of(self.family, events, weights, scale, np.arange(events.shape[1]) >= tips.tips)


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


def _new_chain(locus: DrivenLocus, rng: np.random.Generator, moves: Any, carried: bool) -> "DrivenChain":
    # Imported here so that known genealogies do not wait for Numba.
    from bayescoal.kernel.fixed_parameters import DrivenChain
    from bayescoal.ml.mapped_chain import MappedChain

    return (MappedChain if carried else DrivenChain)(locus.segments, locus.models, rng, moves, locus.tips)


def _advance(
    chain: Any, units: tuple[float, float], histories: Sequence[Epochs], legs: Sequence[Leg], carried: bool
) -> Stretch:
    drawn = []
    for history, leg in zip(histories, legs, strict=True):
        own = history if units == (1, 1) else history.for_locus(*units)
        if carried:
            drawn.append(chain.sample_mapped(own, leg.samples, leg.discard))
            continue
        if leg.discard:
            chain.sample(own, 1, leg.discard)
        drawn.append([chain.sample(own, leg.samples, leg.spacing)])
    return Stretch(chain, [np.concatenate(each) for each in zip(*drawn, strict=True)])


def _leg_by_leg(copies: Sequence[Arrays], legs: Sequence[Leg], shares: Sequence[Leg]) -> Arrays:
    """Join the draws of a locus's chains, with as many for each leg as it asked for."""
    if len(copies) == 1:
        return copies[0]
    leg_of_row = np.tile(np.repeat(np.arange(len(legs)), [share.samples for share in shares]), len(copies))
    rows = np.concatenate([np.flatnonzero(leg_of_row == n)[: leg.samples] for n, leg in enumerate(legs)])
    return [np.concatenate(parts)[rows] for parts in zip(*copies, strict=True)]
