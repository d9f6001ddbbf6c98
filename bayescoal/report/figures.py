"""Which figures a report holds, each as an SVG image with its caption."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import AutoLocator

from bayescoal.data.cores import usable_cores
from bayescoal.data.errors import InputError
from bayescoal.report import plots
from bayescoal.report.check_plots import STATISTICS
from bayescoal.report.tree_plot import NAMED_TIPS, tree_height
from bayescoal.run.background import shared_out
from bayescoal.run.display import sentences as words
from bayescoal.run.display import tables
from bayescoal.run.storage.result import Result

_WIDTH = 4.6
"""Inches: narrow enough that the labels can still be read on a phone."""
_LONGEST_LABEL = 45
_MOST_TRACES, _MOST_PROFILES = 3, 9
_STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # Without a fixed place, even an absent title makes Matplotlib measure every label again.
    "axes.titley": 1.0,
    # The browser draws the text, so names in any script appear.
    "svg.fonttype": "none",
    "svg.hashsalt": "bayescoal",
}


class Image(NamedTuple):
    source: str
    caption: str


class _Panel(NamedTuple):
    draw: Callable[[Any], Any]
    caption: str
    height: float = 3.7
    rows: int = 1


def images(result: Result, cores: int | None = None) -> dict[str, list[Image]]:
    """Return each section's figures, leaving out those that this result has no data for."""
    sections = {
        "comparison": _snp_comparison if result.typed.analysis == "snp" else _comparison,
        "loci": _loci,
        "size": _size,
        "clock": _clock,
        "flows": _flows,
        "chains": _chains,
        "fit": _fit,
        "tree": _tree,
    }
    # The user's own Matplotlib settings, such as LaTeX or a dark theme, must not reach the page.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        panels = [(name, panel) for name, section in sections.items() for panel in section(result)]
        drawn = shared_out([partial(_image, panel) for _, panel in panels], min(cores or usable_cores(), 4))
    named = [(name, image) for (name, _), image in zip(panels, drawn, strict=True) if image]
    return {section: [image for name, image in named if name == section] for section in sections}


def _image(panel: _Panel) -> Image | None:
    figure = Figure((_WIDTH, panel.height))
    try:
        panel.draw(figure.subplots(panel.rows, sharex=True, height_ratios=[2.4, 1][: panel.rows]))
    except InputError:
        return None
    _lay_out(figure)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return Image(f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", panel.caption)


def _lay_out(figure: Figure) -> None:
    if len((label := figure.axes[-1].xaxis.label).get_text()) > _LONGEST_LABEL:
        label.set_fontsize("small")
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        # These would choose other ticks, and so wider labels, once the layout had resized the axes.
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)
    # Laid out once, here: a figure that keeps a layout engine is drawn twice when it is saved.
    TightLayoutEngine(pad=0.6).execute(figure)


def _parameters(result: Result) -> list[str]:
    """With dates, those in which ML works come first, for the comparison's sake."""
    of_ml = [name for name in result.typed.ml_rows if f"ml_profile_{name}" in result.datasets]
    return (
        list(dict.fromkeys(of_ml + words.main_parameters(result.typed)))[:_MOST_PROFILES]
        or list(result.posterior)[:4]
    )


def _comparison(result: Result) -> Iterator[_Panel]:
    caption = "Joint regions. A grey line, if in range, is constant size."
    if result.typed.dating and result.ml:
        caption += " ML holds the mutation rate, so its region can be the narrower."
    if "ml_surface" in result.datasets:
        caption += " The likelihood's 95% region lies within 3 log units of its maximum."
    yield _Panel(partial(plots.surface, result), caption)
    for name in _parameters(result):
        caption = f"{words.symbol(name)} alone, with estimates and 95% intervals below the curves."
        if {f"implied_{name}", f"ml_profile_{name}"} <= set(result.datasets):
            caption += " The dots, the posterior over the prior, should lie near the likelihood."
        yield _Panel(partial(plots.profile, result, name), caption)


def _snp_comparison(result: Result) -> Iterator[_Panel]:
    yield _Panel(partial(plots.snp_likelihood, result), "The log-likelihood, and each method's 95% interval.")
    yield _Panel(partial(plots.tau_delta, result), "The likelihood of the change's age τ and its depth δ.")
    for name in [name for name in words.main_parameters(result.typed) if name in result.posterior][:2]:
        yield _Panel(partial(plots.profile, result, name), f"The posterior of {words.symbol(name)}.")


def _loci(result: Result) -> Iterator[_Panel]:
    count = len(tables.own_estimates(result.typed))
    for name in _parameters(result) if count else []:
        caption = (
            f"{words.symbol(name)} from each locus alone, with 95% intervals. An arrow runs off the axis."
        )
        caption += " Only the first 40 loci are drawn." if count > 40 else ""
        yield _Panel(partial(plots.loci, result, name), caption, 1.3 + 0.19 * min(count, 40))


def _size(result: Result) -> Iterator[_Panel]:
    caption = "The present is on the right, and the plot begins near the sample's common ancestor."
    if result.typed.demography not in ("skygrid", None):
        caption += " The curve's shape is the model's assumption; only its parameters are estimated."
    yield _Panel(partial(plots.size, result), caption)
    caption = "The first tree's scaled waits. They are lower near the root if the population has grown."
    yield _Panel(partial(plots.intervals, result), caption)


def _clock(result: Result) -> Iterator[_Panel]:
    caption = "Tips share branches, so the line is a picture of the clock signal and not a test of it."
    yield _Panel(partial(plots.root_to_tip, result), caption)


def _flows(result: Result) -> Iterator[_Panel]:
    structure, caption = result.typed.structure, "Posterior medians."
    if structure and structure.flows:
        caption += " Each arrow points the way that migrants move, forwards in time."
    yield _Panel(
        partial(plots.flows, result), caption, 2.8 if structure and len(structure.populations) == 2 else 4.6
    )


def _chains(result: Result) -> Iterator[_Panel]:
    """The history's parameters, then whichever other variables mixed worst."""
    rows = {name: row for name, row in result.posterior.items() if row["ess_bulk"] is not None}
    first = [name for name in words.main_parameters(result.typed) if name in rows][:2]
    for name in list(dict.fromkeys(first + sorted(rows, key=lambda name: rows[name]["ess_bulk"])))[
        :_MOST_TRACES
    ]:
        yield _Panel(partial(plots.trace, result, name), f"Trace of {words.symbol(name)}.", 2.1)
        yield _Panel(partial(plots.ranks, result, name), f"Ranks of {words.symbol(name)}.", 2.1)


def _fit(result: Result) -> Iterator[_Panel]:
    caption = "The observed and the fitted spectrum. Most residuals should lie in the grey band."
    yield _Panel(partial(plots.spectrum, result), caption, 4.2, rows=2)
    pooled = len(result.typed.loci) > 1
    for statistic, label in STATISTICS.items():
        caption = "The mismatch distribution" if statistic == "mismatch" else label[0].upper() + label[1:]
        last = " The last class holds all greater differences too." if statistic == "mismatch" else ""
        how = {"mismatch": ", pooled", "tajimas_d": ", averaged"}.get(statistic, ", summed") + " over loci"
        yield _Panel(
            partial(plots.predictive, result, statistic), f"{caption}{how if pooled else ''}.{last}", 2.5
        )


def _tree(result: Result) -> Iterator[_Panel]:
    locus = result.typed.loci[0]
    tips = getattr(locus, "gene_copies", None) or locus.sequences
    kind = "The given genealogy" if result.typed.analysis == "tree" else "The maximum clade credibility tree"
    caption = kind + (" of the first locus." if len(result.typed.loci) > 1 else ".")
    caption += f" Its {tips:,} tips are too many to name." if tips > NAMED_TIPS else ""
    yield _Panel(partial(plots.tree, result, 0), caption, tree_height(tips))
