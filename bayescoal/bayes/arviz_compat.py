"""Every difference between ArviZ 0 and ArviZ 1, whose plots are imported only when one is drawn."""

from importlib import import_module, metadata
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayescoal.data.arrays import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USES_DATATREE = int(metadata.version("arviz").split(".")[0]) >= 1


def diagnostics() -> ModuleType:
    """Return the module with `ess` and `rhat`."""
    return import_module("arviz_stats" if _USES_DATATREE else "arviz")


def trace_from_groups(groups: dict[str, xr.Dataset]) -> Trace:
    """Return ArviZ's container: a DataTree, or InferenceData before ArviZ 1."""
    return xr.DataTree.from_dict(groups) if _USES_DATATREE else import_module("arviz").InferenceData(**groups)


def groups_of(trace: Trace) -> dict[str, xr.Dataset]:
    if isinstance(trace, xr.DataTree):
        return {name: node.to_dataset() for name, node in trace.children.items()}
    return {name: trace[name] for name in trace.groups()}


def draw_trace(draws: np.ndarray, ax: "Axes") -> None:
    """Draw ArviZ's trace plot of (chain, draw) values on Matplotlib axes."""
    import arviz

    if _USES_DATATREE:
        _draw_with_collection(arviz.plot_trace, draws, ax)
    else:
        # This generation insists on drawing a density beside the trace.
        axes = np.array([[type(ax.figure.figure)().subplots(), ax]])
        arviz.plot_trace({"x": draws}, axes=axes, compact=False, show=False, backend="matplotlib")


def draw_ranks(draws: np.ndarray, ax: "Axes") -> None:
    """Draw ArviZ's rank plot: cumulative ranks less their expectation, or histograms before ArviZ 1."""
    import arviz

    if _USES_DATATREE:
        _draw_with_collection(arviz.plot_rank, draws, ax, thin=False)
        ax.set_xlabel("fractional rank")
    else:
        arviz.plot_rank({"x": draws}, ax=ax, bins=10, show=False, backend="matplotlib")
        ax.set(xlabel="rank among all chains", ylabel="chain")


def _draw_with_collection(plot: Any, draws: np.ndarray, ax: "Axes", **options: Any) -> None:
    import arviz
    from arviz_plots import PlotCollection

    trace = arviz.from_dict({"posterior": {"x": draws}})
    places = np.empty((), dtype=object), np.empty((), dtype=object)
    places[0][()], places[1][()] = ax.figure, ax
    viz = xr.DataTree(xr.Dataset({"figure": places[0], "plot": places[1]}))
    aes = {"color": ["chain"], "overlay": ["chain"]}
    collection = PlotCollection(trace["posterior"].to_dataset(), viz, aes=aes, backend="matplotlib")
    plot(trace, plot_collection=collection, **options)
