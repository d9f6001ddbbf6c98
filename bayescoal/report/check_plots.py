"""Have the chains converged, and does the model fit?"""

import warnings

import numpy as np
from matplotlib.axes import Axes

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.model.parameters import THETA
from bayescoal.report import axes as common
from bayescoal.report.axes import DATA, POSTERIOR, Style
from bayescoal.run.display import sentences as words
from bayescoal.run.display.numbers import p_value
from bayescoal.run.results.checks import Mismatch, Replicated
from bayescoal.run.storage.result import Result

STATISTICS = {
    "segregating_sites": "segregating sites",
    "haplotypes": "haplotypes",
    "tajimas_d": "Tajima's D",
    "mismatch": "differences between two sequences",
}
_MOST_DRAWS = 500
_FEWEST_RANKS = 20
_REPLICATES = "#a9cde6"


def _moving_chains(result: Result, name: str) -> FloatArray:
    draws = common.chains_of(result, name)
    if result.posterior[name]["ess_bulk"] is None or not np.isfinite(draws).all():
        raise InputError(f"{name!r} has too few draws to plot, or never moved.")
    return draws


def trace(result: Result, name: str = THETA.name, ax: Axes | None = None) -> Axes:
    """Draw ArviZ's trace plot of one variable, thinned to at most 500 draws a chain."""
    from bayescoal.bayes.arviz_compat import draw_trace

    draws, ax = _moving_chains(result, name), common.or_new(ax, 2.6)
    stride = -(-draws.shape[1] // _MOST_DRAWS)
    with warnings.catch_warnings(action="ignore"):
        draw_trace(shown := draws[:, ::stride], ax)
    for line in ax.lines:
        line.set(xdata=np.asarray(line.get_xdata()) * stride, linewidth=0.5, alpha=0.75)
    low, high = shown.min(), shown.max()
    if low > 0 and high > 20 * low:
        common.set_range(ax, "y", low / 1.1, high * 1.1, "log")
    else:
        common.set_range(ax, "y", low - 0.03 * (high - low), high + 0.03 * (high - low))
    common.set_range(ax, "x", 0, draws.shape[1])
    return _restyled(ax, "draw", common.literal(words.symbol(name)))


def ranks(result: Result, name: str = THETA.name, ax: Axes | None = None) -> Axes:
    """Draw ArviZ's rank plot of one variable. A single chain is split into halves."""
    from bayescoal.bayes.arviz_compat import draw_ranks

    draws, ax = _moving_chains(result, name), common.or_new(ax, 2.6)
    if len(draws) == 1:
        draws = draws[0, draws.size % 2 :].reshape(2, -1)
    # ArviZ's reference for the ranks assumes independent draws.
    kept = np.clip(result.posterior[name]["ess_bulk"] / len(draws), _FEWEST_RANKS, _MOST_DRAWS / 2)
    with warnings.catch_warnings(action="ignore"):
        draw_ranks(draws[:, :: int(np.ceil(draws.shape[1] / kept))], ax)
    return _restyled(ax, f"{common.literal(words.symbol(name))}: {ax.get_xlabel()}", ax.get_ylabel())


def _restyled(ax: Axes, across: str, up: str) -> Axes:
    """ArviZ's generations differ in their titles and font sizes."""
    ax.set_title("")
    ax.set_xlabel(across, fontsize="medium")
    ax.set_ylabel(up, fontsize="medium")
    ax.tick_params(labelsize="medium")
    return ax


def predictive(result: Result, statistic: str = "mismatch", ax: Axes | None = None) -> Axes:
    """Draw the data against replicates simulated from the posterior, pooled over loci.

    `statistic` is "segregating_sites", "haplotypes", "tajimas_d" or "mismatch".
    """
    if statistic not in STATISTICS:
        raise InputError(f"Choose one of {', '.join(STATISTICS)}, not {statistic!r}.")
    found: Replicated | Mismatch | None = None
    if checks := result.typed.predictive_checks:
        found = checks[0].mismatch if statistic == "mismatch" else checks[0].statistics.get(statistic)
    if found is None or found.observed is None:
        raise InputError(f"This result has no predictive check of {statistic}.")
    ax = common.or_new(ax, 3.0)
    if isinstance(found, Mismatch):
        _mismatch(ax, found)
    else:
        _histogram(ax, np.array(found.values), found.observed, found.p_value or 1.0)
    ax.set_xlabel(STATISTICS[statistic])
    common.legend_above(ax)
    return ax


def _histogram(ax: Axes, values: FloatArray, observed: float, chance: float) -> None:
    low, high = min(values.min(), observed), max(values.max(), observed)
    edges = np.linspace(low - 1e-3, high + 1e-3, 21)
    if whole := np.array_equal(values, values.round()):
        step = (high - low) // 25 + 1
        edges = np.arange(low - 0.5, high + step, step)
    ax.stairs(np.histogram(values, edges)[0], edges, fill=True, color=_REPLICATES, label="replicates")
    ax.axvline(observed, color=DATA, linewidth=1.8, label=f"observed ({p_value(chance)})")
    ax.locator_params(axis="x", nbins=5, integer=whole, min_n_ticks=1)
    ax.set_ylabel("replicates")


def _mismatch(ax: Axes, found: Mismatch) -> None:
    places = found.differences
    band: Style = {"step": "mid", "color": _REPLICATES, "linewidth": 0, "label": "95% of replicates"}
    ax.fill_between(places, found.lower, found.upper, alpha=0.6, **band)
    ax.step(places, found.mean, where="mid", color=POSTERIOR, linewidth=1, label="their mean")
    ax.plot(
        places,
        found.observed,
        "o",
        color=DATA,
        markersize=3,
        clip_on=False,
        label=f"observed ({p_value(found.p_value)})",
    )
    ax.locator_params(axis="x", nbins=6, integer=True)
    ax.set(ylabel="share of pairs", ylim=(0, None))
