"""One-dimensional searches for likelihoods that are cheap to evaluate at many points at once."""

from collections.abc import Callable

import numpy as np

from bayescoal.values.parameters import FloatArray

Curve = Callable[[FloatArray], FloatArray]
_ZOOM = np.linspace(0, 1, 17)
_ROUNDS = 3


def highest_point(curve: Curve, grid: FloatArray, heights: FloatArray, noise: float) -> tuple[float, float]:
    """Return the place and height of the maximum. An end of the grid wins if it is within `noise`."""
    padded = np.concatenate([heights[1:2], heights, heights[-2:-1]])
    left, right = padded[:-2], padded[2:]
    could_reach = 2 * heights - np.minimum(left, right)
    peaks = np.flatnonzero((heights >= left) & (heights >= right) & (could_reach >= heights.max()))
    peaks = peaks[np.argsort(-heights[peaks])[:3]]
    place, height = max((_refine(curve, grid, heights, peak) for peak in peaks), key=lambda found: found[1])
    for end in (0, -1):
        if heights[end] >= height - noise:
            return float(grid[end]), float(heights[end])
    return place, height


def _refine(curve: Curve, grid: FloatArray, heights: FloatArray, best: int) -> tuple[float, float]:
    for _ in range(_ROUNDS):
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        grid = low + (high - low) * _ZOOM
        heights = curve(grid)
        best = int(heights.argmax())
    if 0 < best < len(grid) - 1:
        fall_before, fall_after = heights[best] - heights[[best - 1, best + 1]]
        shift = (fall_before - fall_after) / (2 * (fall_before + fall_after))
        rise = shift * (fall_before - fall_after) / 4
        return float(grid[best] + shift * (grid[1] - grid[0])), float(heights[best] + rise)
    return float(grid[best]), float(heights[best])


def outer_limits(
    curve: Curve, grid: FloatArray, heights: FloatArray, peak: tuple[float, float], drop: float
) -> tuple[float, float]:
    """Return the outermost places within `drop` of the peak: an end of the grid if it never falls so far."""
    slot = np.searchsorted(grid, peak[0])
    places, margins = np.insert(grid, slot, peak[0]), np.insert(heights, slot, peak[1]) - (peak[1] - drop)

    def margin(points: FloatArray) -> FloatArray:
        return curve(points) - (peak[1] - drop)

    return _first_crossing(margin, places, margins), _first_crossing(margin, places[::-1], margins[::-1])


def _first_crossing(margin: Curve, places: FloatArray, margins: FloatArray) -> float:
    if margins[0] >= 0:
        return float(places[0])
    for remaining in range(_ROUNDS, -1, -1):
        inside = int(np.argmax(margins >= 0))
        places, margins = places[inside - 1 : inside + 1], margins[inside - 1 : inside + 1]
        if remaining:
            places = places[0] + (places[1] - places[0]) * _ZOOM
            margins = np.concatenate([margins[:1], margin(places[1:-1]), margins[1:]])
    return float(np.interp(0, margins, places))


def falling_root(
    function: Callable[[FloatArray], tuple[FloatArray, FloatArray]], low: FloatArray, high: FloatArray
) -> FloatArray:
    """Find where each function, given with its slope, passes from above 0 at `low` to below at `high`.

    The limits may come in either order. If the sign never changes, the answer is the limit nearer
    to where it would. Newton's steps give way to bisection when they leave the bracket.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        high = np.where(function(low)[0] <= 0, low, high)
        low = np.where(function(high)[0] >= 0, high, low)
        point = (low + high) / 2
        for _ in range(80):
            value, slope = function(point)
            low, high = np.where(value > 0, point, low), np.where(value > 0, high, point)
            newton = point - value / slope
            previous, point = point, np.where((newton - low) * (newton - high) <= 0, newton, (low + high) / 2)
            if np.all(np.abs(point - previous) <= 1e-7 * np.minimum(point, 1 - point) + 1e-15):
                break
    return point


def spread_over(low: float, high: float, count: int) -> FloatArray:
    """Return points that crowd towards the limits, where the edge of a region turns fastest."""
    points = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    points[-1] = high
    return points
