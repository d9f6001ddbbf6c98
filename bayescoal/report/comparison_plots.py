"""The likelihood against the posterior."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike
from scipy.stats import gaussian_kde
from xarray import Dataset

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.ml.peak import REGION_DROP
from bayescoal.ml.surface import SUPPORTED
from bayescoal.model.histories import HISTORIES
from bayescoal.model.parameters import TAU, THETA, G, describe
from bayescoal.model.priors import Prior, parse_prior
from bayescoal.report import axes as common
from bayescoal.report.axes import DATA, GUIDE, ML, POSTERIOR, Style
from bayescoal.run.display import sentences as words
from bayescoal.run.display import tables
from bayescoal.run.display.numbers import Row, centre, is_fixed
from bayescoal.run.storage.result import Result

_HALF_DROP = np.log(2)
"""The drop that bounds a joint 50% region of two parameters."""
_SHADES = {"95%": "#cfe3f1", "50%": "#84b8da"}
_MARKERS = {"Watterson's": "s", "pairwise": "^", "Felsenstein's": "D"}
_MOST_DRAWS = 2000
_MOST_LOCI = 40


class _Axis(NamedTuple):
    """A parameter's range, and the scale on which it is drawn and smoothed."""

    low: float
    high: float
    scale: str
    width: float = 1.0

    def forward(self, values: ArrayLike) -> FloatArray:
        if self.scale == "log":
            return np.log(values)
        return np.arcsinh(np.divide(values, self.width)) if self.scale == "asinh" else np.asarray(values)

    def back(self, places: FloatArray) -> FloatArray:
        return (
            np.exp(places)
            if self.scale == "log"
            else np.sinh(places) * self.width
            if self.scale == "asinh"
            else places
        )

    def grid(self, points: int) -> FloatArray:
        low, high = self.forward([self.low, self.high])
        return np.linspace(low, high, points)

    def apply(self, ax: Axes, which: str) -> None:
        options = {"linear_width": self.width} if self.scale == "asinh" else {}
        common.set_range(ax, which, self.low, self.high, self.scale, **options)


def _draws(result: Result, name: str) -> FloatArray | None:
    """Return up to `_MOST_DRAWS` draws, or None if there are too few distinct ones to smooth."""
    if result.trace is None or name not in result.posterior:
        return None
    draws = common.chains_of(result, name).ravel()
    draws = draws[:: -(-len(draws) // _MOST_DRAWS)]
    return draws if np.isfinite(draws).all() and len(np.unique(draws)) > 4 else None


def _likelihood(result: Result, key: str) -> Any:
    """Return a surface or a profile, unless it grows without bound and so has nothing in view."""
    found = result.datasets.get(key)
    return found if found is not None and found["log_likelihood"].max() > -REGION_DROP else None


def _axis(result: Result, name: str, draws: FloatArray | None, stretch: float = np.inf) -> _Axis:
    """Take in g = 0 and the classical estimates too, unless they widen the axis more than `stretch` times."""
    values = [] if draws is None else list(np.quantile(draws, [0.001, 0.999]))
    if (curve := _likelihood(result, f"ml_profile_{name}")) is not None:
        values += list(curve[name].values[[0, -1]])
    axis = _Axis(min(values), max(values), "log" if min(values) > 0 and not _is_signed(name) else "linear")
    references = words.classical_estimates(result.typed).values() if name.endswith(THETA.name) else []
    values += [0.0] if _is_signed(name) else [value for value in references if value > 0]
    wider = axis._replace(low=min(values), high=max(values))
    if np.ptp(wider.grid(2)) <= stretch * np.ptp(axis.grid(2)):
        axis = wider
    if axis.scale == "linear" and draws is not None:
        middle = float(np.quantile(np.abs(draws), 0.75))
        # A long tail would squeeze the bulk of the posterior into a line.
        if max(-axis.low, axis.high) > 6 * middle > 0:
            axis = axis._replace(scale="asinh", width=middle / 2)
    low, high = axis.grid(2)
    low, high = axis.back(np.array([low, high]) + 0.05 * (high - low) * np.array([-1, 1]))
    return axis._replace(low=low, high=high)


def _second_parameter(result: Result) -> str:
    kind = HISTORIES.get(result.typed.demography or "")
    return (kind.parameters[1] if kind and len(kind.parameters) > 1 else G).name


def _is_signed(name: str) -> bool:
    return describe(name).stem in (G.name, G.in_years.name)


def surface(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the likelihood's 50% and 95% (3-unit) regions over the posterior's, for Θ and g.

    For a stepwise history the second parameter is the ancestral Θ. The likelihood's contours are
    dotted where too few genealogies support them.
    """
    name = _second_parameter(result)
    grid, across, up = _likelihood(result, "ml_surface"), _draws(result, THETA.name), _draws(result, name)
    if grid is None and (across is None or up is None):
        raise InputError(f"This plot needs a likelihood surface or a posterior of both theta and {name}.")
    ax, x, y = common.or_new(ax), _axis(result, THETA.name, across, 2), _axis(result, name, up, 2)
    handles = [] if across is None or up is None else _posterior_regions(ax, x, y, across, up)
    if across is not None and up is not None:
        handles += ax.plot(np.median(across), np.median(up), "o", color=POSTERIOR, label="posterior median")
    if grid is not None:
        handles += _likelihood_regions(ax, grid.transpose(name, THETA.name), name)
        best = [result.ml[each]["estimate"] for each in (THETA.name, name)]
        if None not in best:
            handles += ax.plot(*best, "P", color=ML, markersize=8, label="ML estimate")
    steady = np.array([x.low, x.high])
    ax.plot(steady, steady * (not _is_signed(name)), color=GUIDE, linewidth=0.7)
    for label, value in words.classical_estimates(result.typed).items():
        if x.low < value < x.high and y.low < value * (not _is_signed(name)) < y.high:
            style: Style = {"color": DATA, "markerfacecolor": "white", "label": f"{label} Θ"}
            handles += ax.plot(value, value * (not _is_signed(name)), _MARKERS[label], **style)
    x.apply(ax, "x")
    y.apply(ax, "y")
    ax.set(xlabel=common.label(THETA.name), ylabel=common.label(name))
    common.legend_above(ax, handles)
    return ax


def _posterior_regions(ax: Axes, x: _Axis, y: _Axis, across: FloatArray, up: FloatArray) -> list[Artist]:
    """Shade the densest regions, on the plot's own scales, that hold 95% and 50% of the draws."""
    points = np.array([x.forward(across), y.forward(up)])
    smooth = gaussian_kde(points)
    places = np.meshgrid(x.grid(70), y.grid(70))
    density = smooth(np.reshape(places, (2, -1))).reshape(70, 70)
    levels = np.quantile(smooth(points), [0.05, 0.5])
    top = 2 * max(density.max(), levels[-1])
    ax.contourf(x.back(places[0]), y.back(places[1]), density, [*levels, top], colors=list(_SHADES.values()))
    return [
        Patch(facecolor=_SHADES["50%"], edgecolor=_SHADES["95%"], linewidth=3, label="posterior 50%, 95%")
    ]


def _likelihood_regions(ax: Axes, grid: Dataset, name: str) -> list[Artist]:
    x, y = grid[THETA.name].values, grid[name].values
    heights = np.nan_to_num(grid["log_likelihood"].values, nan=-1e3).clip(-1e3)
    weak = grid["support"].values < SUPPORTED
    style: Style = {"levels": [-REGION_DROP, -_HALF_DROP], "colors": ML, "linewidths": [1.8, 0.9]}
    handles: list[Artist] = [Line2D([], [], color=ML, linewidth=1.8, label="likelihood 50%, 95%")]
    if (weak & (heights > -REGION_DROP)).any():
        ax.contour(x, y, heights, linestyles=":", **style)
        handles.append(Line2D([], [], color=ML, linestyle=":", label="poorly supported"))
        heights = np.ma.masked_where(weak, heights)
    if not weak.all():
        ax.contour(x, y, heights, linestyles="-", **style)
    return handles


def profile(result: Result, name: str = THETA.name, ax: Axes | None = None) -> Axes:
    """Draw one parameter's profile likelihood over its marginal posterior and its prior.

    Each is scaled to a height of 1, and densities are those of the axis's own scale. The dots are the
    posterior divided by the prior, scaled to the likelihood. The bars below are the estimates with
    their 95% intervals.
    """
    curve, draws = _likelihood(result, f"ml_profile_{name}"), _draws(result, name)
    if curve is None and draws is None:
        raise InputError(f"This plot needs a likelihood profile or a posterior of {name!r}.")
    ax, axis = common.or_new(ax), _axis(result, name, draws)
    if draws is not None:
        _marginal(ax, axis, draws, _prior(result, name))
    if curve is not None:
        _likelihood_curve(ax, axis, result, name)
    top = 1.0
    if curve is not None and (implied := result.datasets.get(f"implied_{name}")) and implied.sizes[name]:
        # The ratio is known only up to a factor, and its highest dot is too noisy to set that.
        ratio = np.exp(implied["log_ratio"].values)
        ratio *= np.interp(implied[name], curve[name], np.exp(curve["log_likelihood"])).sum() / ratio.sum()
        ax.plot(implied[name], ratio, "o", color=POSTERIOR, markersize=3, label="posterior ÷ prior")
        top = max(top, ratio.max())
    for level, row, colour in (
        (-0.06, result.typed.posterior_rows.get(name), POSTERIOR),
        (-0.13, result.typed.ml_rows.get(name), ML),
    ):
        _interval(ax, axis, row, level, colour)
    for label, value in words.classical_estimates(result.typed).items():
        if name == THETA.name and value > 0:
            ax.plot(value, 0, _MARKERS[label], color=DATA, markerfacecolor="white", label=f"{label} Θ")
    if _is_signed(name):
        ax.axvline(0, color=GUIDE, linewidth=0.7)
    axis.apply(ax, "x")
    ax.set(xlabel=common.label(name), ylabel="relative height", ylim=(-0.19, top + 0.05), yticks=[0, 0.5, 1])
    common.legend_above(ax)
    return ax


def _likelihood_curve(ax: Axes, axis: _Axis, result: Result, name: str) -> None:
    curve = result.datasets[f"ml_profile_{name}"]
    values, logs = curve[name].values, curve["log_likelihood"].values
    weak = curve["support"].values < SUPPORTED if "support" in curve else np.zeros(len(values), bool)
    label = "profile likelihood" if "ml_surface" in result.datasets or name == TAU.name else "likelihood"
    if not _is_signed(name) and result.ml.get(name, {}).get("estimate") == 0 and values[0] > 0:
        # Without a variable site the maximum is at 0, and the few points given lie nearly on a line.
        fine = np.geomspace(axis.low, values[-1], 100)
        values, logs, weak = fine, np.interp(fine, [0, *values], [0, *logs]), np.zeros(len(fine), bool)
        label = "likelihood" if result.typed.fixed else "likelihood at constant size"
    heights = np.exp(logs)
    ax.plot(values, np.ma.masked_where(weak, heights), color=ML, label=label)
    ax.plot(values, heights, ":", color=ML, label="poorly supported" if any(heights[weak] > 0.05) else None)


def _prior(result: Result, name: str) -> Prior | None:
    """Only the standard models cut priors off at 0, and a model file's may be any PyMC expression."""
    positive = not _is_signed(name) and not result.typed.model_file
    try:
        return parse_prior((result.typed.priors or {}).get(name, ""), name, positive=positive)
    except InputError:
        return None


def _marginal(ax: Axes, axis: _Axis, draws: FloatArray, prior: Prior | None) -> None:
    places = axis.grid(200)
    values, density = axis.back(places), gaussian_kde(axis.forward(draws))(places)
    if prior is not None:
        masses = np.gradient(prior.cdf(values))
        # Smoothing would carry the posterior over a bound of the prior.
        density *= np.isfinite(prior.log_density(values))
        ax.plot(values, masses / masses.max(), "--", color=GUIDE, linewidth=1, label="prior")
    ax.fill_between(values, density / density.max(), color=_SHADES["95%"], linewidth=0, label="posterior")


def _interval(ax: Axes, axis: _Axis, row: Row | None, level: float, colour: str) -> None:
    """A missing limit, or one beyond the axis, is an arrow at the edge."""
    if not row or is_fixed(row) or (row.lower is None and row.upper is None):
        return
    lower = axis.low if row.lower is None else max(row.lower, axis.low)
    upper = axis.high if row.upper is None else min(row.upper, axis.high)
    ax.plot([lower, upper], [level] * 2, color=colour, linewidth=1.8)
    for end, edge, arrow in ((lower, axis.low, "<"), (upper, axis.high, ">")):
        if end == edge:
            ax.plot(end, level, arrow, color=colour, markersize=5, clip_on=False)
    if (value := centre(row)) is not None and axis.low <= value <= axis.high:
        ax.plot(value, level, "P" if colour == ML else "o", color=colour, markersize=6)


def comparison(result: Result, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw the surface and the two profiles, on three axes."""
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(1, 3, figsize=(12, 3.9), layout="constrained")[1]
    surface(result, axes[0])
    profile(result, THETA.name, axes[1])
    profile(result, _second_parameter(result), axes[2])
    return axes


def loci(result: Result, name: str = THETA.name, ax: Axes | None = None) -> Axes:
    """Draw each locus's own estimate and 95% interval above the joint one, for the first 40 loci."""
    own = tables.own_estimates(result.typed)[:_MOST_LOCI]
    named = [common.literal(locus.name) for locus in result.typed.loci[: len(own)]]
    rows = [{method: found.get(name) for method, found in each.items()} for each in own]
    rows.append({"ML": result.typed.ml_rows.get(name), "posterior": result.typed.posterior_rows.get(name)})
    drawn = [[row for row in each.values() if row and not is_fixed(row)] for each in rows]
    values = [
        v
        for each in drawn
        for row in each
        for v in (row.lower, centre(row), row.upper)
        if v and (_is_signed(name) or v > 0)
    ]
    if not any(drawn[:-1]) or len(set(values)) < 2:
        raise InputError(f"This plot needs several loci, each with its own estimate of {name!r}.")
    ax = common.or_new(ax, 1.4 + 0.2 * len(rows))
    centres = [v for each in drawn for row in each if (v := centre(row))] or values
    # A weak locus's limit can lie dozens of decades away.
    axis = _Axis(
        max(min(values), min(centres) / 100) / 1.3, min(max(values), max(centres) * 100) * 1.3, "log"
    )
    if _is_signed(name):
        width = float(np.median(np.abs(values))) / 2
        axis = _Axis(
            min(1.3 * min(values), -0.2 * width), max(1.3 * max(values), 0.2 * width), "asinh", width
        )
        ax.axvline(0, color=GUIDE, linewidth=0.7)
    for place, each in enumerate(rows):
        apart = 0.16 * all(each.values())
        _interval(ax, axis, each["posterior"], place - apart, POSTERIOR)
        _interval(ax, axis, each["ML"], place + apart, ML)
    axis.apply(ax, "x")
    ax.axhspan(len(own) - 0.5, len(own) + 0.5, color=GUIDE, alpha=0.12, linewidth=0)
    ax.set_yticks(range(len(rows)), [*named, "all loci"], fontsize="small")
    ax.set(xlabel=common.label(name), ylim=(len(rows) - 0.5, -0.6))
    keyed = (("ML", "P", ML), ("posterior", "o", POSTERIOR))
    common.legend_above(ax, [Line2D([], [], marker=m, color=c, label=k) for k, m, c in keyed if rows[-1][k]])
    return ax
