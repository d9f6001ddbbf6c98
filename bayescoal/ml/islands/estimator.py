"""Find the maximum and the profile limits for islands, driving chains wherever the surface lacks support."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import Notice
from bayescoal.ml.islands.surface import Archipelago, Exposures, IslandChain, IslandSurface
from bayescoal.ml.journal import Stretch
from bayescoal.ml.loci import DrivenLocus, pooled_watterson
from bayescoal.ml.peak import INTERVAL_DROP
from bayescoal.ml.pool import Pool
from bayescoal.ml.records import MaximumLikelihood, MlEstimate, Weights
from bayescoal.ml.run import Means
from bayescoal.ml.surface import SUPPORTED
from bayescoal.ml.workers import each
from bayescoal.model.parameters import describe

MOST_PARAMETERS = 12
_SCOUTS, _SCOUT_CHAIN, _SCOUT_REACH = 12, 200, 0.7
_FIRST_CHAIN, _NEW_CHAIN, _MOST_ROUNDS, _MOST_DRIVERS = 1500, 400, 12, 150
_WELL_SUPPORTED = 4 * SUPPORTED
_MOST_DROP_ERROR = 0.6
_REACH = 6.0
"""How far each logarithm is followed from its start. An end there stands for zero or infinity."""
_MOST_MIGRANTS = 60.0
"""Beyond this ΘM the populations are as one, and genealogies have more events than there is room for."""


class _End(NamedTuple):
    """Where a walk along a profile stopped: at a "limit", at the "edge" of the box, or "unsupported"."""

    point: FloatArray
    kind: str
    support: float


@dataclass(frozen=True, eq=False)
class IslandResult:
    """`top` and `surface` are None if the weights are too uneven to trust; `statement` then says so."""

    islands: Archipelago
    genealogies: int
    statement: str | None
    surface: IslandSurface | None = None
    top: FloatArray | None = None
    rows: dict[str, MlEstimate] | None = None
    weights: Weights | None = None

    @property
    def estimates(self) -> dict[str, float | None]:
        return {name: self.rows[name].estimate if self.rows else None for name in self.islands.names}

    @property
    def notices(self) -> list[Notice]:
        return (
            [Notice("ml_weights_unsupported", f"{self.statement} Use the posterior.")]
            if self.statement
            else []
        )

    @property
    def typed(self) -> MaximumLikelihood:
        return MaximumLikelihood(
            parameters=self.rows or dict.fromkeys(self.islands.names, MlEstimate()),
            demography="constant",
            schedule="adaptive",
            genealogies=self.genealogies,
            finite_maximum=None not in self.estimates.values(),
            statement=self.statement,
            weights=self.weights,
        )


def fit_islands(
    loci: Sequence[DrivenLocus], islands: Archipelago, seed: int, cores: int, means: Means
) -> IslandResult:
    if len(islands.names) > MOST_PARAMETERS:
        statement = (
            f"ML gives no estimate: importance weights are too uneven with over {MOST_PARAMETERS} parameters."
        )
        return IslandResult(islands, 0, statement)
    with ThreadPoolExecutor(cores) as threads:
        return _Search(loci, islands, np.random.default_rng(seed), replace(means, workers=threads)).run()


class _Search:
    def __init__(
        self,
        loci: Sequence[DrivenLocus],
        islands: Archipelago,
        rng: np.random.Generator,
        means: Means,
    ) -> None:
        self.islands, self.means, self.drawn = islands, means, 0
        self.chains = [
            IslandChain(locus, islands, own) for locus, own in zip(loci, rng.spawn(len(loci)), strict=True)
        ]
        theta = pooled_watterson(loci) / len(islands.populations)
        self.start = np.full(len(islands.names), -math.log(theta))
        self.lower = self.start - _REACH
        self.upper = self.start + np.where(
            islands.signs > 0, math.log(_MOST_MIGRANTS / (len(islands.populations) - 1)), _REACH
        )
        self.step = min(0.5, 1.5 / math.sqrt(len(loci)))
        self.drivers: list[FloatArray] = []

    def run(self) -> IslandResult:
        top = self.start
        for _ in range(_SCOUTS):
            source = np.zeros(_SCOUT_CHAIN, dtype=np.int64)
            scouted = IslandSurface(
                [Pool.of(sample, source, [top]) for sample in self._draw([top], _SCOUT_CHAIN)]
            )
            top = self._climb(scouted, top, _SCOUT_REACH)
        self.drivers = [top]
        source = np.zeros(_FIRST_CHAIN, dtype=np.int64)
        surface = IslandSurface(
            [Pool.of(sample, source, [top]) for sample in self._draw([top], _FIRST_CHAIN)]
        )
        for turn in range(_MOST_ROUNDS + 1):
            top = self._climb(surface, top, 2 * _SCOUT_REACH)
            ends = [self._walk(surface, top, axis, side) for axis in range(len(top)) for side in (-1, 1)]
            wanted = [end.point for end in ends if end.support < _WELL_SUPPORTED]
            is_firm = not wanted and surface.at(top).support > _WELL_SUPPORTED and turn > 1
            if is_firm or turn == _MOST_ROUNDS or len(self.drivers) > _MOST_DRIVERS:
                break
            points = [top, *(wanted or [end.point for end in ends])]
            source = np.repeat(len(self.drivers) + np.arange(len(points)), _NEW_CHAIN)
            self.drivers += points
            drawn = zip(surface.pools, self._draw(points, _NEW_CHAIN), strict=True)
            surface = IslandSurface([pool.extended(sample, source, self.drivers) for pool, sample in drawn])
        return self._result(surface, top, ends)

    def _draw(self, points: list[FloatArray], samples: int) -> list[Exposures]:
        def of_locus(place: int) -> Stretch:
            own = self.chains[place]
            whole = reduce(Exposures.joined, (own.sample(point, samples, discard=40) for point in points))
            return Stretch(own.chain, [whole.events, whole.exposure])

        request = np.hstack([*points, samples]).tobytes() + repr(self.islands).encode()
        stretches = self.means.journal.advanced(
            [own.chain for own in self.chains], request, partial(each, self.means.workers, of_locus)
        )
        drawn = [Exposures(*parts) for parts in stretches]
        self.drawn += sum(map(len, drawn))
        self.means.progress(self.drawn)
        return drawn

    def _climb(
        self, surface: IslandSurface, start: FloatArray, reach: float, held: int | None = None
    ) -> FloatArray:
        lower, upper = np.maximum(start - reach, self.lower), np.minimum(start + reach, self.upper)
        if held is not None:
            lower[held] = upper[held] = start[held]

        def cost(point: FloatArray) -> tuple[float, FloatArray]:
            height = surface.at(point)
            return -height.value, -height.gradient

        bounds = list(zip(lower, upper, strict=True))
        return minimize(
            cost, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"gtol": 0.01, "maxiter": 25}
        ).x

    def _walk(self, surface: IslandSurface, top: FloatArray, axis: int, side: int) -> _End:
        """Follow one profile outwards until it has dropped far enough, or can be followed no further."""
        peak, point, drop = surface.at(top), top, 0.0
        edge, support = (self.upper if side > 0 else self.lower)[axis], peak.support
        while point[axis] != edge:
            trial = point.copy()
            trial[axis] = np.clip(point[axis] + side * self.step, self.lower[axis], self.upper[axis])
            trial = self._climb(surface, trial, 2 * self.step, held=axis)
            height = surface.at(trial)
            support, further = min(support, height.support), max(peak.value - height.value, 0.0)
            if further > INTERVAL_DROP:
                # The root of the drop is nearly linear in the coordinate.
                share = (math.sqrt(INTERVAL_DROP) - math.sqrt(drop)) / (math.sqrt(further) - math.sqrt(drop))
                limit = point + share * (trial - point)
                support = surface.at(limit).support
                return _End(limit, "limit" if support >= SUPPORTED else "unsupported", support)
            if height.support < SUPPORTED:
                return _End(trial, "unsupported", height.support)
            point, drop = trial, further
        return _End(point, "edge", surface.at(point).support)

    def _result(self, surface: IslandSurface, top: FloatArray, ends: list[_End]) -> IslandResult:
        peak, names, signs = surface.at(top), self.islands.names, self.islands.signs
        errors = [surface.contrast_error(top, end.point) for end in ends]
        is_known = [
            end.kind != "unsupported" and error < _MOST_DROP_ERROR
            for end, error in zip(ends, errors, strict=True)
        ]
        is_climbing = np.abs(self._climb(surface, top, _SCOUT_REACH) - top).max() > _SCOUT_REACH / 2
        if peak.support < SUPPORTED or is_climbing or sum(is_known) < len(ends) / 2:
            statement = "ML gives no estimate: its importance weights are too uneven to trust."
            return IslandResult(self.islands, self.drawn, statement)
        rows, doubtful = {}, []
        for axis, name in enumerate(names):
            own = slice(2 * axis, 2 * axis + 2)
            limits = [
                math.exp(signs[axis] * end.point[axis]) if end.kind == "limit" else None for end in ends[own]
            ]
            lower, upper = limits[:: int(signs[axis])]
            estimate: float | None = math.exp(signs[axis] * top[axis])
            if top[axis] in (self.lower[axis], self.upper[axis]):
                estimate = 0.0 if signs[axis] > 0 and top[axis] == self.lower[axis] else None
            if not all(is_known[own]):
                estimate = lower = upper = None
                doubtful.append(describe(name).symbol)
            rows[name] = MlEstimate(estimate=estimate, lower=lower, upper=upper)
        doubt = f"ML gives no number for {', '.join(doubtful)}: its importance weights are too uneven there."
        weights = Weights(peak.support, min((e.support for e in ends if e.kind == "limit"), default=None))
        return IslandResult(
            self.islands, self.drawn, doubt if doubtful else None, surface, top, rows, weights
        )
