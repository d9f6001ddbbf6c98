"""A run as other programs read it: trees for FigTree, and logs for Tracer."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayescoal.classical.clades import summary_tree
from bayescoal.data.arrays import FloatArray
from bayescoal.data.genealogy import Genealogy
from bayescoal.data.samples import Calendar
from bayescoal.formats.tables.tracer import format_tracer_log
from bayescoal.formats.trees.files import format_nexus_trees

EXPORTED_LOCI = 20
EXPORTED_TIPS = 100_000
"""The tips of all exported trees together: about 5 MB of text."""
LOGGED_LENGTH = 100
"""Longer vectors stay out of the logs."""


def export_files(
    genealogies: Sequence[Sequence[Genealogy]],
    draws: Mapping[str, FloatArray],
    calendar: Calendar | None = None,
) -> dict[str, str]:
    """Return texts by file name: each locus's sampled and summary trees, and each chain's log.

    `genealogies` holds the sampled trees of each locus, and `draws` arrays of (chain, draw, ...).
    """
    files = {}
    loci = [trees for trees in genealogies[:EXPORTED_LOCI] if trees]
    for number, trees in enumerate(loci, 1):
        label = re.sub(r"[^A-Za-z0-9_-]+", "_", trees[0].name)[:40]
        suffix = f"_{number}_{label}" if len(genealogies) > 1 else ""
        files[f"genealogies{suffix}.trees"] = _sampled_trees(trees, EXPORTED_TIPS // len(loci))
        files[f"summary_tree{suffix}.nex"] = _annotated_summary(trees, calendar)
    logged = {name: values for name, values in draws.items() if np.prod(values.shape[2:]) <= LOGGED_LENGTH}
    has_flows = any("->" in name for name in logged)
    remark = (
        "# A->B is from A into B, forwards in time. migration is M = m/mu; migrants are per generation.\n"
        if has_flows
        else ""
    )
    for chain, values in enumerate(zip(*logged.values(), strict=True), 1):
        files[f"chain{chain}.log"] = remark + format_tracer_log(dict(zip(logged, values, strict=True)))
    return files


def _sampled_trees(trees: Sequence[Genealogy], tips: int) -> str:
    step = -(-len(trees) // max(tips // trees[0].tips, 10))
    return format_nexus_trees(trees[::step], names=[f"STATE_{i}" for i in range(0, len(trees), step)])


def _annotated_summary(trees: Sequence[Genealogy], calendar: Calendar | None) -> str:
    summary = summary_tree(trees)
    annotations: dict[str, Any] = {
        "posterior": summary.support,
        "height_median": summary.genealogy.heights,
        "height_95%_interval": np.column_stack([summary.lower, summary.upper]),
    }
    if calendar and calendar.has_dates:
        annotations["date"] = calendar.latest - summary.genealogy.node_heights
        annotations["date_95%_interval"] = calendar.latest - np.column_stack([summary.upper, summary.lower])
    if summary.genealogy.populations:
        annotations["population"] = summary.genealogy.populations
    return format_nexus_trees([summary.genealogy], [annotations])
