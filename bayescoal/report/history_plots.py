"""Size through time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from xarray import Dataset

from bayescoal.data.errors import InputError
from bayescoal.model.demography import Epochs
from bayescoal.model.histories import HISTORIES
from bayescoal.model.parameters import DELTA, KAPPA, TAU, THETA, TIME
from bayescoal.model.units import Units
from bayescoal.report import axes as common
from bayescoal.report.axes import DATA, GUIDE, ML, POSTERIOR
from bayescoal.run.building.histories import history, size_through_time
from bayescoal.run.storage.result import Result

_MOST_DECADES = 4
_MEAN_ROOT = 2.0
"""The mean age of a large sample's root, in rescaled time."""


def size(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the population's size back to the root: the posterior's median and 95% band, and the ML history.

    With a mutation rate, further axes give individuals and years or generations. SNPs without callable
    sites give the size relative to today's.
    """
    best, band = _ml_history(result), result.datasets.get("size_through_time")
    if result.typed.analysis == "snp" and result.trace is not None:
        band = _snp_band(result)
    if band is not None and "population" in band.dims:
        return _sizes_of_populations(result, band, common.or_new(ax))
    if band is None and best is None:
        raise InputError("This plot needs a posterior or a finite ML estimate of one history.")
    ax, shown, unit = common.or_new(ax), [], _size_unit(result)
    if band is not None:
        times, lower, median, upper = (band[name].values for name in ("time", "lower", "median", "upper"))
        ax.fill_between(times, lower / unit, upper / unit, color="#cfe3f1", linewidth=0, label="95% band")
        ax.plot(times, median / unit, color=POSTERIOR, label="posterior median")
        shown += [median / unit]
    if best is not None:
        times = times if band is not None else np.linspace(0, _root_age(best), 200)
        shown += [np.exp(best.log_size(times).clip(-700, 700)) / unit]
        ax.plot(times, shown[-1], "--", color=ML, label="ML estimate")
    low, high = np.min(shown), np.max(shown)
    if band is not None:
        reach = 10.0 ** (_MOST_DECADES / 2)
        low, high = (
            np.clip(lower.min() / unit, low / reach, low),
            np.clip(upper.max() / unit, high, high * reach),
        )
    common.set_range(ax, "y", low / 1.3, high * 1.3, "log")
    common.time_axis(ax, result, times[-1])
    if _is_relative(result):
        ax.set(xlabel="time ago (generations / gene copies today)", ylabel="size / size today")
    else:
        ax.set_ylabel(_size_label(result))
        _real_axes(ax, result)
    ax.legend(
        edgecolor="none", fontsize="small", loc="lower right" if shown[0][0] > shown[0][-1] else "upper right"
    )
    return ax


def _size_unit(result: Result) -> float:
    """Return the Θ that is drawn as 1."""
    dating = result.typed.dating
    return THETA.per_calendar_unit(dating.rate) if dating else 2.0 if _is_relative(result) else 1.0


def _size_label(result: Result) -> str:
    return (THETA.in_years if result.typed.dating else THETA).label


def _sizes_of_populations(result: Result, bands: Dataset, ax: Axes) -> Axes:
    names, bands = [str(name) for name in bands["population"].values], bands / _size_unit(result)
    for name, colour in zip(names, map(common.colours_of(names).get, names), strict=True):
        band = bands.sel(population=name)
        ax.fill_between(band["time"], band["lower"], band["upper"], color=colour, alpha=0.15, linewidth=0)
        ax.plot(band["time"], band["median"], color=colour, label=common.literal(name))
    low, high = (
        max(bands["lower"].min(), bands["median"].min() / 100),
        min(bands["upper"].max(), bands["median"].max() * 100),
    )
    common.set_range(ax, "y", float(low) / 1.3, float(high) * 1.3, "log")
    common.time_axis(ax, result, float(bands["time"][-1]))
    ax.set_ylabel(_size_label(result))
    common.legend_above(ax)
    return ax


def _is_relative(result: Result) -> bool:
    return result.typed.analysis == "snp" and THETA.name not in {*result.posterior, *result.ml}


def _snp_history(demography: str, values: dict[str, float]) -> Epochs:
    """At Θ = 2, time is in generations per gene copy."""
    kind = HISTORIES[demography]
    return kind.of(kind.values_of_shape(values, values.get(THETA.name, 2.0))).epochs()


def _snp_band(result: Result) -> Dataset:
    names = [name for name in (THETA.name, KAPPA.name, TAU.name, DELTA.name) if name in result.posterior]
    draws = np.column_stack([result.draws(name) for name in names])
    demography, thinned = str(result.typed.demography), draws[:: len(draws) // 500 + 1]
    histories = [_snp_history(demography, dict(zip(names, row, strict=True))) for row in thinned]
    middle = _snp_history(demography, {name: result.posterior[name]["median"] for name in names})
    return size_through_time(histories, _root_age(middle))


def _ml_history(result: Result) -> Epochs | None:
    if (ml := result.typed.ml) is None or not ml.finite_maximum or result.typed.structure:
        return None
    values = {name: row.estimate for name, row in ml.parameters.items() if row.estimate is not None}
    if len(values) < len(ml.parameters) or values.get(DELTA.name) == 0:
        return None
    if result.typed.analysis == "snp":
        return _snp_history(str(result.typed.demography), values)
    return history(ml.demography, values | {TIME.name: ml.change_time}).epochs()


def _root_age(fitted: Epochs) -> float:
    """An endless decline may never get to a root, so its plot stops where the size has grown 100-fold."""
    age = float(fitted.unscale(_MEAN_ROOT))
    return age if np.isfinite(age) else float(fitted.starts[-1] - np.log(100) / fitted.growth[-1])


def _real_axes(ax: Axes, result: Result) -> None:
    real = result.typed.real_units
    if real is None or not real.mutation_rate or result.typed.dating:
        return
    units = Units(real.mutation_rate, str(real.per), real.generation_time, str(real.inheritance))
    unit, rate = list(units.rates.items())[-1]
    top = ax.secondary_xaxis("top", functions=_scaling(1 / rate))
    top.set_xlabel(f"{unit}s ago")
    common.plain_ticks(top.xaxis, "linear", *sorted(ax.get_xlim()))
    if "generation" in units.rates:
        each = float(units.individuals(1.0))
        right = ax.secondary_yaxis("right", functions=_scaling(each))
        right.set_ylabel(f"effective size ({str(real.individuals).partition(',')[0]})")
        common.plain_ticks(right.yaxis, "log", *ax.get_ylim())


def _scaling(factor: float) -> tuple[Callable[[ArrayLike], ArrayLike], Callable[[ArrayLike], ArrayLike]]:
    return partial(np.multiply, factor), partial(np.multiply, 1 / factor)


def intervals(result: Result, ax: Axes | None = None) -> Axes:
    """Draw k(k − 1)·u_k for each wait u_k of the first known genealogy. At constant size all have mean Θ."""
    if (known := result.datasets.get("genealogy")) is None or result.typed.closed_form is None:
        raise InputError("This plot needs the result of fit_trees.")
    ax, scaled = common.or_new(ax), known["scaled_interval"].values
    lineages, positive = np.arange(len(scaled) + 1, 1, -1), scaled > 0
    theta = result.typed.closed_form.estimate
    ax.plot(lineages[positive], scaled[positive], "o", color=DATA, markersize=2.5, label="one wait")
    ax.axhline(theta, color=GUIDE, linestyle="--", linewidth=1, label="Θ at constant size")
    common.set_range(ax, "y", min(theta, scaled[positive].min()) / 2, max(theta, scaled.max()) * 2, "log")
    ax.locator_params("x", integer=True)
    ax.set(
        xlim=(0, 1.03 * lineages[0] + 0.5),
        xlabel="lineages k, from the root to today",
        ylabel="k(k − 1)·u",
    )
    common.legend_above(ax)
    return ax
