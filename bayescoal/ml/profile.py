"""The profile likelihood of one parameter, and the limits at which it has dropped by a given amount."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from bayescoal.data.arrays import FloatArray
from bayescoal.ml.climb import climb, covariance
from bayescoal.ml.space import Space, along
from bayescoal.ml.surface import Local, Surface
from bayescoal.model.parameters import G

_TOLERANCE = 2e-3


class Profile:
    """The best point at each value of the coordinate on `axis`. It remembers them, as starts for others."""

    def __init__(self, surface: Surface, space: Space, axis: FloatArray, top: Local) -> None:
        self.surface, self.space, self.axis, self.top = surface, space, axis, top
        self.centre = float(axis @ top.point)
        self.span = space.span(axis, top.point)
        self._found = {self.centre: top}

    def at(self, coordinate: float) -> Local:
        if coordinate not in self._found:
            self._found[coordinate] = self._search(coordinate)
        return self._found[coordinate]

    def limit(self, side: int, drop: float) -> Local | None:
        """Return the point below (−1) or above (1) the maximum where the profile has dropped this far."""
        end = self.span[side > 0]
        inner, step = self._outermost(side, drop)
        while side * (end - inner) > 0:
            outer = min(inner + step, end) if side > 0 else max(inner - step, end)
            if _excess(outer, self, drop) > 0:
                precision = step * (1e-7 if self.surface.exact else 5e-3)
                # SciPy leaves its function in a cycle, where a closure would keep every genealogy alive.
                found = self.at(brentq(_excess, inner, outer, args=(self, drop), xtol=precision))
                return None if self._held_back(found) else found
            inner, step = outer, 2 * step
        return None

    def _outermost(self, side: int, drop: float) -> tuple[float, float]:
        """Return a coordinate that is known to lie inside the limit, and a first step outwards from it."""
        top, line = self.top, self.space.line
        known = replace(top, missing=0 * top.missing)
        variances = [self.axis @ covariance(local, line) @ self.axis for local in (top, known)]
        step = 1.1 * math.sqrt(2 * drop * min(variances[0], 25 * variances[1]))
        step = min(max(step, 1e-9 * (self.span[1] - self.span[0])), (self.span[1] - self.span[0]) / 8)
        # Starting from the farthest chain that is inside steps over dips that are only noise.
        drivers = self.surface.drivers[self.surface.driver_values > top.value - 0.99 * drop] @ self.axis
        inner = side * float(np.max(side * drivers, initial=side * self.centre))
        inner = min(max(inner, self.span[0]), self.span[1])
        if inner == self.centre or self.at(inner).value <= top.value - drop:
            return self.centre, step
        return inner, step / 3

    def _held_back(self, local: Local) -> bool:
        """Say whether the profile fell only because the other parameter met the edge of the space."""
        if self.space.line is not None:
            return False
        line = along(self.axis)
        outwards = self.space.edges(local.point) @ line
        unit = abs(local.point[1]) if line[1] and G.name in self.space.free else 1.0
        return bool(outwards * (local.gradient @ line) * unit > 0.3)

    def _search(self, coordinate: float) -> Local:
        surface, space, axis = self.surface, self.space, self.axis
        if (line := space.line) is not None:
            return surface.at(self.top.point + line * (coordinate - self.centre) / (axis @ line))
        line = along(axis)
        near = self._found[min(self._found, key=lambda known: abs(known - coordinate))]
        if len(surface.drivers) > 2:
            # Only chains near the ridge make good starts.
            nearly_best = surface.drivers[surface.driver_values > near.value - 0.3]
            gaps = np.abs(nearly_best @ axis - coordinate)
            if gaps.size and gaps.min() < abs(axis @ near.point - coordinate) / 2:
                near = surface.at(nearly_best[gaps.argmin()])
        guess = space.inside(_follow_ridge(near, axis, coordinate), line)
        return climb(surface, space, guess, line, None if surface.exact else _TOLERANCE)


def _excess(coordinate: float, profile: Profile, drop: float) -> float:
    """Compare the roots of the drops, which are nearly linear in the coordinate."""
    return math.sqrt(max(profile.top.value - profile.at(coordinate).value, 0)) - math.sqrt(drop)


def _follow_ridge(start: Local, axis: FloatArray, coordinate: float) -> FloatArray:
    """Move to the coordinate, changing the other parameter so that the same genealogies stay likely."""
    line, across = along(axis), axis / (axis @ axis)
    ridge = across - line * (line @ start.information @ across) / (line @ start.information @ line)
    return start.point + ridge * (coordinate - axis @ start.point)
