"""Figures of an SNP analysis. Each draws on the axes given, or on a new figure, and returns them."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, SymmetricalLogLocator
from xarray import Dataset

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.ml.records import MlEstimate
from bayescoal.model.parameters import DELTA, KAPPA, TAU
from bayescoal.report.axes import DATA, GUIDE, ML, POSTERIOR, legend_above, or_new
from bayescoal.run.display.numbers import Row, centre
from bayescoal.run.results.snps import BlockBootstrap
from bayescoal.run.storage.result import Result

_INTERVAL_DROP, _REGION_DROP, _PLOTTED_DROP = 1.92, 3.0, 8.0
_MOST_BINS = 120
_MOST_DRAWS = 1000
_LABELS = {
    KAPPA.name: "κ = gΘ/2 (0 is constant size)",
    TAU.name: "τ, time of the change (2t/Θ)",
    DELTA.name: "δ, size before / size today",
}


def _new_pair() -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(2, figsize=(5.6, 4.4), layout="constrained", sharex=True, height_ratios=[2.4, 1])[1]


def _dataset(result: Result, name: str, needs: str) -> Dataset:
    if name not in result.datasets:
        raise InputError(f"This plot needs the result of fit_snps{needs}.")
    return result.datasets[name]


def plot_spectrum(result: Result, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw the observed and the ML spectrum on the first axes, and their residuals on the second.

    In a large sample, neighbouring common classes are averaged.
    """
    data = _dataset(result, "spectrum", "")
    top, bottom = axes = _new_pair() if axes is None else axes
    starts = _bin_starts(data.sizes["copies"])
    widths = np.diff(starts, append=data.sizes["copies"])
    copies, observed, expected, constant = (
        np.add.reduceat(data[name].values, starts) / widths
        for name in ("copies", "observed", "expected", "constant")
    )
    top.plot(
        copies,
        observed,
        "o",
        color=DATA,
        markersize=4 if len(copies) < 40 else 2.5,
        label="observed",
        zorder=3,
    )
    top.plot(copies, expected, color=ML, label=f"ML fit, {result.typed.demography}", zorder=2.5)
    if result.typed.demography != "constant":
        top.plot(copies, constant, "--", color=GUIDE, linewidth=1, label="constant size")
    if observed.min() > 0 and observed.max() > 30 * observed.min():
        top.set_yscale("log")
    else:
        top.set_ylim(bottom=0)
    top.set_ylabel("SNPs")
    top.legend(frameon=False)

    residuals = (observed - expected) * np.sqrt(widths / np.maximum(expected, 1e-12))
    bottom.axhspan(-2, 2, color=GUIDE, alpha=0.18, linewidth=0)
    bottom.axhline(0, color=GUIDE, linewidth=0.6)
    bottom.bar(copies, residuals, width=0.7 * widths, color=ML)
    allele = "minor" if result.typed.snps and result.typed.snps.design.folded else "derived"
    bottom.set(xlabel=f"copies of the {allele} allele", ylabel="residual (SD)")
    if len(starts) < data.sizes["copies"]:
        for each in axes:
            each.set_xscale("symlog", linthresh=1, linscale=0.3)
            each.set_xlim(0.8 * copies[0] - 0.2, 1.1 * copies[-1])
    else:
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    return axes


def _bin_starts(classes: int) -> np.ndarray:
    if classes <= _MOST_BINS:
        return np.arange(classes)
    return np.unique(np.geomspace(1, classes + 1, _MOST_BINS // 2)[:-1].astype(int)) - 1


def plot_likelihood_curve(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the log-likelihood of κ, or the profile of τ, with each method's estimate and 95% interval."""
    name = TAU.name if "ml_profile_tau" in result.datasets else KAPPA.name
    curve = _dataset(result, f"ml_profile_{name}", " with exponential growth or a stepwise change")
    ax = or_new(ax, 4.4)
    values, heights = curve[name].values, curve["log_likelihood"].values
    ax.plot(values, heights, color=ML, label="likelihood" if name == KAPPA.name else "profile likelihood")
    ax.axhline(-_INTERVAL_DROP, color=GUIDE, linewidth=1, linestyle="--", label="95% limit")
    summary = result.typed
    resampled = summary.bootstrap.limits.get(name) if isinstance(summary.bootstrap, BlockBootstrap) else None
    intervals: list[tuple[str, Row | None, str]] = [
        ("ML", summary.ml_rows.get(name), ML),
        ("bootstrap", MlEstimate(**vars(resampled)) if resampled else None, DATA),
        ("posterior", summary.posterior_rows.get(name), POSTERIOR),
    ]
    shown = [(label, row, colour) for label, row, colour in intervals if row]
    limits = [values[0], values[-1], *(end for _, row, _ in shown for end in (row.lower, row.upper))]
    ends = [end for end in limits if end is not None and (end > 0 or name == KAPPA.name)]
    low, high = min(ends), max(ends)
    for level, (label, row, colour) in enumerate(shown, 1):
        span = [max(row.lower or low, low), high if row.upper is None else row.upper]
        ax.plot(span, [0.45 * level] * 2, color=colour, linewidth=3, alpha=0.6, label=f"{label}, 95%")
        if (value := centre(row)) is not None:
            ax.plot(value, 0.45 * level, "o", color=colour, markersize=5, clip_on=False)
    _scale(ax.xaxis, ax.set_xscale, low, high)
    ax.set(xlim=(low, high), ylim=(-_PLOTTED_DROP, 0.45 * len(shown) + 0.5))
    ax.set(xlabel=_LABELS[name], ylabel="log-likelihood − maximum")
    legend_above(ax)
    return ax


def _scale(axis: Axis, set_scale: Callable[..., None], low: float, high: float) -> None:
    """Use a log scale only for a wide range, and keep its labels apart."""
    if low <= 0 and high > 100:
        set_scale("symlog", linthresh=1)
        cast(SymmetricalLogLocator, axis.get_major_locator()).set_params(numticks=8)
    elif low > 0 and high > 30 * low:
        set_scale("log")
        axis.set_major_locator(LogLocator(numticks=8))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(6))


def plot_tau_delta(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the stepwise likelihood's contours over posterior draws. The 95% region is a drop of 3."""
    surface = _dataset(result, "tau_delta_surface", " with demography='stepwise'")
    ax = or_new(ax, 4.4)
    tau, delta, heights = (surface[name].values for name in (TAU.name, DELTA.name, "log_likelihood"))
    ax.contourf(tau, delta, heights, [-_REGION_DROP, -0.5, 1], colors=["#f6d5bc", "#e89a5c"])
    ax.contour(
        tau, delta, heights, [-6.0, -_REGION_DROP], colors=ML, linewidths=[0.7, 1.2], linestyles=[":", "-"]
    )
    handles = [
        Patch(facecolor="#e89a5c", label="within 0.5 of the maximum"),
        Patch(facecolor="#f6d5bc", edgecolor=ML, label="within 3 (95% region)"),
        Line2D([], [], color=ML, linewidth=0.7, linestyle=":", label="within 6"),
    ]
    if result.trace is not None:
        draws = [_thinned(result.draws(name)) for name in (TAU.name, DELTA.name)]
        handles += ax.plot(*draws, ".", color=POSTERIOR, markersize=2, alpha=0.35, label="posterior draws")
        # Show a posterior that its prior has drawn away, but not the far end of an open region.
        centres = [np.quantile(each, [0.1, 0.9]) for each in draws]
        tau, delta = np.append(tau, centres[0]), np.append(delta, centres[1])
    if result.ml.get("status") == "interior":
        point = [result.ml[name]["estimate"] for name in (TAU.name, DELTA.name)]
        handles += ax.plot(*point, "+", color=DATA, markersize=10, markeredgewidth=2, label="ML estimate")
    if delta.min() < 1 < delta.max():
        handles.append(ax.axhline(1, color=GUIDE, linewidth=1, linestyle="--", label="constant size"))
    _scale(ax.xaxis, ax.set_xscale, tau.min(), tau.max())
    _scale(ax.yaxis, ax.set_yscale, delta.min(), delta.max())
    ax.set(
        xlim=(tau.min(), tau.max()),
        ylim=(delta.min(), delta.max()),
        xlabel=_LABELS[TAU.name],
        ylabel=_LABELS[DELTA.name],
    )
    legend_above(ax, handles)
    return ax


def _thinned(draws: FloatArray) -> FloatArray:
    return draws[:: max(1, len(draws) // _MOST_DRAWS)]
