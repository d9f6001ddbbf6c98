"""ML from known coalescence times, for a million genealogies at once.

`bayescoal.maximum_likelihood` takes milliseconds for each, and is asked to confirm a sample.
"""

import numpy as np

import bayescoal as bc

CONFIRMED = 10


def draw_times(theta, g, tips, loci, count, rng):
    """Return coalescence times shaped (replicate, locus, node). Those that never end are drawn again."""
    k, history = np.arange(tips, 1, -1), bc.ExponentialGrowth(theta, g).epochs()
    times = np.full((count, loci, tips - 1), np.inf)
    while (endless := np.isinf(times[..., -1])).any():
        waits = rng.exponential(2 / (k * (k - 1)), (endless.sum(), tips - 1))
        times[endless] = history.unscale(waits.cumsum(axis=1))
    return times


def ladder(times):
    """The likelihood of Θ and g ignores the topology, so any tree with these times will do."""
    tips = len(times) + 1
    children = np.column_stack([np.arange(1, tips), [0, *range(tips, 2 * tips - 2)]])
    return bc.Genealogy.from_nodes([f"t{tip}" for tip in range(tips)], children, times)


def estimates(times, theta=None):
    """Return each replicate's Θ and g, by bisection on the slope in g. Θ is held if it is given."""
    height, events = times.max(axis=(1, 2)), times[0].size
    scaled, others = times / height[:, None, None], np.arange(times.shape[2], 0, -1)
    low, high = np.full(len(times), -7.1), np.full(len(times), 7.0)
    for _ in range(32):
        middle = (low + high) / 2
        rate = np.sinh(middle)[:, None, None]
        rescaled = np.expm1(rate * scaled) / rate
        slope = (scaled * (1 + rate * rescaled) - rescaled) / rate
        best = 2 * height * (rescaled @ others).sum(axis=1) / events if theta is None else theta
        rising = scaled.sum(axis=(1, 2)) > 2 * height * (slope @ others).sum(axis=1) / best
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    found = np.broadcast_to(best, height.shape), np.sinh(middle) / height
    _confirm(times, height, *found, fixed={} if theta is None else {"theta": theta})
    return found


def _confirm(times, height, theta, g, fixed):
    for place in np.linspace(0, len(times) - 1, CONFIRMED).astype(int):
        fit = bc.maximum_likelihood([ladder(each) for each in times[place]], fixed=fixed, each_locus=False)
        np.testing.assert_allclose(fit.estimates["theta"], theta[place], rtol=1e-3)
        np.testing.assert_allclose(fit.estimates["g"], g[place], atol=1e-3 / height[place])
