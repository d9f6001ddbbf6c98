"""The genealogy."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bayescoal.classical.clades import SummaryTree, summary_tree
from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import Genealogy
from bayescoal.report import axes as common
from bayescoal.report.axes import DATA, POSTERIOR, Style
from bayescoal.run.storage.result import Result

NAMED_TIPS = 100
_FIRM = 0.95


def tree(result: Result, locus: int = 0, ax: Axes | None = None) -> Axes:
    """Draw a locus's maximum clade credibility tree, or the first of the known genealogies.

    Clades with a support of one half or more get a dot, and a bar for the 95% interval of their age.
    Up to 100 tips are named. An edge has the colour of the population at its younger end.
    """
    summary = None if "genealogy" in result.datasets and locus == 0 else _summary_tree(result, locus)
    known: Any = result.datasets.get("genealogy")
    if summary is None:
        ages = known["tip_height"].values if "tip_height" in known else np.zeros(0)
        genealogy = Genealogy(tuple(map(str, known["tip"].values)), known["table"].values, tip_heights=ages)
    else:
        genealogy = summary.genealogy
    ax, tips = common.or_new(ax, tree_height(genealogy.tips)), genealogy.tips
    rows, ages, below = _rows(genealogy), genealogy.node_heights, genealogy.children.ravel()
    above = np.repeat(np.arange(tips, len(ages)), 2)
    corners = [(ages[below], rows[below]), (ages[above], rows[below]), (ages[above], rows[above])]
    palette = common.colours_of(
        structure.populations
        if (structure := result.typed.structure)
        else dict.fromkeys(genealogy.populations[:tips])
    )
    colours = (
        [palette.get(genealogy.populations[node], DATA) for node in below] if genealogy.populations else DATA
    )
    width = 0.5 if tips > NAMED_TIPS else 1.3 if genealogy.populations else 0.9
    ax.add_collection(
        LineCollection(list(np.transpose(corners, (2, 0, 1))), colors=colours, linewidths=width)
    )
    keys: list[Artist] = [
        Line2D([], [], color=c, label=common.literal(name))
        for name, c in palette.items()
        if name in genealogy.populations
    ]
    oldest = genealogy.tmrca if summary is None else _draw_support(ax, summary, rows[tips:], keys)
    common.time_axis(ax, result, 1.03 * oldest, genealogy.clock)
    ax.yaxis.tick_right()
    named = tips if tips <= NAMED_TIPS else 0
    ax.set_yticks(rows[:named], map(common.literal, genealogy.names[:named]), fontsize="x-small")
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(1.01 * tips, -1 - 0.01 * tips))
    ax.spines[["left", "top", "right"]].set_visible(False)
    return ax


def tree_height(tips: int) -> float:
    """The inches that leave room for every name."""
    return max(1.1 + 0.125 * tips, 2.6) if tips <= NAMED_TIPS else 7.0


def _summary_tree(result: Result, locus: int) -> SummaryTree:
    if result.trace is None or result.typed.analysis != "fit":
        raise InputError("This plot needs the posterior of `fit`, or the first genealogy given to `tree`.")
    from bayescoal.bayes.trace import GENEALOGIES, read_genealogies

    constants = result.trace["constant_data"]
    places = [
        (str(name), place)
        for name in result.trace[GENEALOGIES].data_vars
        for place in range(int(constants[f"{name}_tips"].max()) + 1)
    ]
    if not 0 <= locus < len(places):
        raise InputError(f"There are {len(places)} genealogies, numbered from 0, and no locus {locus}.")
    return summary_tree(read_genealogies(result.trace, *places[locus]))


def _rows(genealogy: Genealogy) -> FloatArray:
    """Place every node so that no branches cross, with the smaller clade of each pair on top."""
    tips, pairs = genealogy.tips, genealogy.children.tolist()
    sizes = [1] * tips
    for left, right in pairs:
        sizes.append(sizes[left] + sizes[right])
    rows = np.zeros(len(sizes))
    for node in range(len(sizes) - 1, tips - 1, -1):
        small, large = sorted(pairs[node - tips], key=sizes.__getitem__)
        rows[small], rows[large] = rows[node], rows[node] + sizes[small]
    for node, pair in enumerate(pairs, tips):
        rows[node] = rows[pair].mean()
    return rows


def _draw_support(ax: Axes, summary: SummaryTree, rows: FloatArray, keys: list[Artist]) -> float:
    """Return the oldest age drawn."""
    likely, small = summary.support >= 0.5, len(rows) >= NAMED_TIPS
    bars = (rows[likely], summary.lower[likely], summary.upper[likely])
    ax.hlines(*bars, color=POSTERIOR, alpha=0.25, linewidth=1.5 if small else 4, zorder=1)
    handles = [Line2D([], [], color=POSTERIOR, alpha=0.25, linewidth=4, label="95% interval of the age")]
    firm = summary.support >= _FIRM
    for chosen, face, label in ((firm, DATA, "support ≥ 0.95"), (likely & ~firm, "white", "support ≥ 0.5")):
        style: Style = {"markerfacecolor": face, "markersize": 2.5 if small else 4, "markeredgewidth": 0.7}
        handles += ax.plot(
            summary.genealogy.heights[chosen], rows[chosen], "o", color=DATA, label=label, **style
        )
    common.legend_above(ax, [*keys, *handles])
    return float(summary.upper.max())
