"""What the figures share: colours, labels, scales and legends."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Transform

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.formats.escape import single_line
from bayescoal.model.parameters import MIGRATION, THETA, describe
from bayescoal.model.structure import ANCESTOR
from bayescoal.run.display import sentences as words
from bayescoal.run.display.numbers import number
from bayescoal.run.storage.result import Result

ML, POSTERIOR, DATA, GUIDE = "#d55e00", "#0072b2", "#222222", "#777777"
"""Told apart by readers with any colour vision."""
POPULATIONS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31")
_LONGEST_NAME = 24


Style = dict[str, Any]
"""Keywords that Matplotlib passes on to an artist."""


def or_new(ax: Axes | None, height: float = 4.0) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(5.6, height), layout="constrained")[1]


def literal(name: str, longest: int = _LONGEST_NAME) -> str:
    """Keep a name short, and keep Matplotlib from reading its dollar signs as a formula."""
    name = single_line(name).replace("\ufffe", "").replace("\uffff", "")
    if len(name) > longest:
        name = f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
    return name.replace("$", r"\$")


def label(name: str) -> str:
    quantity = describe(name)
    remark = "today" if name == THETA.name else "(above 0 is growth)" if quantity.kind == "growth" else ""
    remark = "(forwards in time)" if quantity.stem == MIGRATION.name else remark
    return " ".join(
        filter(
            None,
            [
                literal(quantity.symbol, 2 * _LONGEST_NAME),
                remark or (quantity.units and f"({quantity.units})"),
            ],
        )
    )


def colours_of(populations: Iterable[str]) -> dict[str, str]:
    return dict(zip(populations, POPULATIONS, strict=False)) | {ANCESTOR: GUIDE}


def time_axis(ax: Axes, result: Result, oldest: float, per_year: float | None = None) -> None:
    """Let time run from left to right in every plot.

    `per_year` is the height that a year adds, if not the run's rate.
    """
    set_range(ax, "x", oldest, 0)
    if not (dating := result.typed.dating):
        unit = "units of the tree" if words.has_own_time_unit(result.typed) else "substitutions per site"
        ax.set_xlabel(f"time ago ({unit})")
        return
    rate, latest = per_year or dating.rate, dating.latest
    years = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(latest - oldest / rate, latest)
    years = [year for year in years if latest - oldest / rate <= year <= latest]
    labels = [f"{year:.7g}" if dating.has_dates else number(0.0 - year, 6) for year in years]
    ax.set_xticks([(latest - year) * rate for year in years], labels)
    ax.set_xlabel("date" if dating.has_dates else "years before the present")


def chains_of(result: Result, name: str) -> FloatArray:
    """Return the draws, shaped (chain, draw), of a row of the summary such as G.name or "thetas[2]"."""
    if result.trace is None or name not in result.posterior:
        known = ", ".join(result.posterior) if result.trace is not None else ""
        raise InputError(f"There are no posterior draws of {name!r} to plot; there are {known or 'none'}.")
    variables = result.trace["posterior"]
    if name in variables:
        return variables[name].values
    stem, _, index = name.rpartition("[")
    return variables[stem].values[:, :, *map(int, index.rstrip("]").split(","))]


def set_range(ax: Axes, which: str, low: float, high: float, scale: str = "linear", **options: float) -> None:
    """Set an axis's scale and limits, with few enough plain numbers to stay apart on a small figure."""
    ax.set(**{f"{which}lim": (low, high)})
    getattr(ax, f"set_{which}scale")(scale, **options)
    plain_ticks(getattr(ax, f"{which}axis"), scale, low, high)


def plain_ticks(axis: Axis, scale: str, low: float, high: float) -> None:
    decades = np.log10(high) - np.log10(low) if scale == "log" else 0
    if decades > 0.7:
        steps = (1, 2, 5) if decades < 1.9 else (1, 3) if decades < 2.8 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=6 if decades > 5 else 99))
    elif scale == "asinh":
        axis.set_ticks(_spaced_powers(axis.get_transform(), low, high))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_minor_locator(NullLocator())

    def written(value: float, _position: int) -> str:
        text = f"1e{np.log10(value):.0f}" if decades > 5 and value >= 1e4 else number(value + 0.0, 6)
        return text.replace("-", "−")

    axis.set_major_formatter(FuncFormatter(written))


def _spaced_powers(transform: Transform, low: float, high: float) -> list[float]:
    """Choose 0 and powers of ten on either side, none of them close to another."""
    least = np.ptp(transform.transform(np.array([low, high]))) / 8
    ticks = [0.0]
    for sign in (1, -1):
        last = 0.0
        for power in sign * 10.0 ** np.arange(-3, 30):
            if abs((place := transform.transform(np.array([power]))[0]) - last) >= least:
                ticks, last = [*ticks, power], place
    return sorted(tick for tick in ticks if low <= tick <= high)


def legend_above(ax: Axes, handles: Sequence[Artist] | None = None) -> None:
    """Above the axes, a legend can hide nothing."""
    handles = handles or ax.get_legend_handles_labels()[0]
    ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=2,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.2,
        handlelength=1.6,
        labelspacing=0.3,
    )
