"""What is particular to dated and to structured samples."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from bayescoal.data.errors import InputError
from bayescoal.model.parameters import THETA
from bayescoal.report import axes as common
from bayescoal.report.axes import DATA, GUIDE, ML, POSTERIOR, Style
from bayescoal.run.display.numbers import number
from bayescoal.run.storage.result import Result

_NAMED_OUTLIERS, _LABELLED_FLOWS = 6, 6


def root_to_tip(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each tip's distance from the best-fitting root against its date, and name the outliers."""
    if (dating := result.typed.dating) is None or (line := dating.root_to_tip) is None:
        raise InputError("This plot needs a fit of dated sequences with a variable site.")
    ax, heights, distances = common.or_new(ax), dating.latest - np.array(line.times), np.array(line.distances)
    is_outlier, ends = np.isin(line.names, line.outliers), np.array([heights.max(), heights.min()])
    ax.plot(heights[~is_outlier], distances[~is_outlier], "o", color=POSTERIOR, alpha=0.6, markersize=3.5)
    fitted = distances.mean() - line.rate * (ends - heights.mean())
    ax.plot(ends, fitted, color=GUIDE, label=f"slope {number(line.rate)} a year, R² = {line.r_squared:.2f}")
    if is_outlier.any():
        ax.plot(heights[is_outlier], distances[is_outlier], "D", color=ML, markersize=4, label="outliers")
    for tip in np.flatnonzero(is_outlier)[:_NAMED_OUTLIERS]:
        side = "right" if heights[tip] < heights.max() / 2 else "left"
        name, place = common.literal(line.names[tip]), (heights[tip], distances[tip])
        ax.annotate(name, place, (0, 4), textcoords="offset points", fontsize="x-small", ha=side)
    common.time_axis(ax, result, 1.04 * heights.max(), 1.0)
    ax.set_xlim(right=-0.03 * heights.max())
    common.set_range(ax, "y", 0, 1.1 * distances.max())
    ax.set_ylabel("substitutions per site from the root")
    common.legend_above(ax)
    return ax


def flows(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the populations, by area of Θ, and arrows the way that migrants move, by width of their number."""
    if (structure := result.typed.structure) is None or not result.posterior:
        raise InputError("This plot needs the posterior of several populations.")
    ax, names = common.or_new(ax), structure.populations
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    fixed = {"median": result.typed.fixed.get(THETA.name)}
    sizes = {name: result.posterior.get(THETA.of(name).name, fixed)["median"] for name in names}
    widths = {
        name: max(150 / (len(names) + 1) * (size / max(sizes.values())) ** 0.5, 12)
        for name, size in sizes.items()
    }
    colours = common.colours_of(names)
    for name, place in places.items():
        ax.plot(*place, "o", color=colours[name], markersize=widths[name], clip_on=False)
        side = 1 if place[1] > 0.1 else -1
        text, shift = (
            f"{common.literal(name)}\nΘ = {number(sizes[name], 2)}",
            (0, side * (widths[name] / 2 + 3)),
        )
        ax.annotate(
            text,
            place,
            shift,
            textcoords="offset points",
            ha="center",
            va="bottom" if side > 0 else "top",
            fontsize="small",
        )
    migrants = {flow: result.posterior[flow.migrants]["median"] for flow in structure.flows}
    for flow, count in migrants.items():
        start, end = places[flow.source], places[flow.destination]
        style: Style = {
            "shrinkA": widths[flow.source] / 2 + 3,
            "shrinkB": widths[flow.destination] / 2 + 3,
            "linewidth": 0.5 + 4 * count / max(migrants.values()),
            "color": colours[flow.source],
            "mutation_scale": 16,
        }
        ax.add_patch(FancyArrowPatch(start, end, arrowstyle="-|>", connectionstyle="arc3,rad=0.2", **style))
        if len(migrants) <= _LABELLED_FLOWS:
            middle = (start + end) / 2 + 0.1 * np.array([end[1] - start[1], start[0] - end[0]])
            text = f"{number(count, 2)} (M {number(result.posterior[flow.migration]['median'])})"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.9}
            ax.text(
                middle[0],
                middle[1],
                text,
                color=DATA,
                ha="center",
                va="center",
                fontsize="x-small",
                bbox=box,
                zorder=5,
            )
    reach = 0.8 if len(names) == 2 else 1.65
    ax.set(xlim=(-1.6, 1.6), ylim=(-reach, reach), aspect="equal")
    ax.set_title(
        "Migrants a generation; arrows run forwards in time" if migrants else "No migration",
        fontsize="medium",
    )
    ax.set_axis_off()
    return ax
