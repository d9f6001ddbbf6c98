"""Put genealogies into ArviZ's container, and take them out again."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayescoal.bayes.arviz_compat import groups_of
from bayescoal.bayes.dates import SAMPLE_AGES
from bayescoal.data.arrays import Trace
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import Genealogy
from bayescoal.formats.trees.files import to_dendropy
from bayescoal.model.ancestry import FullTree
from bayescoal.model.structure import ANCESTOR

GENEALOGIES = "genealogies"
"""The group that holds thinned genealogies."""


def as_dataset(arrays: dict[str, np.ndarray], model: pm.Model, stride: int | None = 1) -> xr.Dataset:
    """Label arrays with the model's dimensions, after (chain, draw) unless `stride` is None."""
    leading = [] if stride is None else ["chain", "draw"]
    variables = {}
    for name, array in arrays.items():
        named = model.named_vars_to_dims.get(name) or [None] * (array.ndim - len(leading))
        variables[name] = (leading + [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)], array)
    dataset = xr.Dataset(variables)
    coords = {
        dim: np.arange(size) * (stride if stride and dim == "draw" else 1)
        if model.coords.get(dim) is None
        else np.array(model.coords[dim])
        for dim, size in dataset.sizes.items()
    }
    return dataset.assign_coords(coords)


def read_genealogies(
    trace: Trace, name: str | None = None, locus: int = 0, label: str = ""
) -> list[Genealogy]:
    """Return one locus's stored genealogies, chain after chain, named `label` or after their variable."""
    groups = groups_of(trace)
    constants = groups.get("constant_data", xr.Dataset())
    stored = {
        str(key): group[key]
        for group in (groups[each] for each in ("prior", "posterior", GENEALOGIES) if each in groups)
        for key in group
        if f"{key}_tips" in constants
    }
    if name is None and len(stored) == 1:
        [name] = stored
    if name not in stored:
        raise InputError(f"Choose a genealogy with name=; this trace holds {sorted(stored) or 'none'}.")
    tips = constants[f"{name}_tips"]
    counts = np.bincount(tips.values)
    if not 0 <= locus < len(counts):
        raise InputError(f"{name!r} has {len(counts)} loci, numbered from 0, and no locus {locus}.")
    own, draws = tips.values == locus, stored[name]
    names = tuple(map(str, tips[tips.dims[0]].values[own]))
    first = int((counts[:locus] - 1).sum())
    tables = draws.values.reshape(-1, *draws.shape[2:])

    def beside(variable: str) -> np.ndarray:
        """Return another variable at the draws of these trees."""
        values = (
            groups["posterior" if "posterior" in groups else "prior"][variable].sel(draw=draws["draw"]).values
        )
        return values.reshape(len(tables), -1)

    heights, clock = np.zeros((len(tables), len(names))), None
    if f"{name}_tip_ages" in constants:
        heights[:], clock = constants[f"{name}_tip_ages"].values[own], 1.0
        if (uncertain := (places := constants[f"{name}_uncertain"].values[own]) >= 0).any():
            heights[:, uncertain] = beside(SAMPLE_AGES)[:, places[uncertain]]
    trees = [
        Genealogy(names, table[first : first + len(names) - 1], label or name, tip_heights=ages, clock=clock)
        for table, ages in zip(tables, heights, strict=True)
    ]
    if f"{name}_sampled_in" not in constants:
        return trees
    labels = np.array([*constants[f"{name}_population"].values, ANCESTOR], dtype=object)
    rows = slice(*constants[f"{name}_first_migrations"].values[locus : locus + 2])
    has_split = any(f"{name}_split_height" in group for group in groups.values())
    splits = beside(f"{name}_split_height")[:, locus] if has_split else np.full(len(trees), np.inf)
    for number, (tree, events) in enumerate(zip(trees, tables[:, rows], strict=True)):
        full = FullTree(tree.table, None, events[events[:, 0] >= 0])
        nodes = full.populations(constants[f"{name}_sampled_in"].values[own])[0]
        nodes[tree.node_heights >= splits[number]] = -1
        trees[number] = replace(tree, populations=tuple(map(str, labels[nodes])))
    return trees


def genealogies(trace: Trace, name: str | None = None, locus: int = 0) -> Any:
    """Return the sampled genealogies of one locus as a DendroPy `TreeList`, chain after chain.

    `name` chooses among several `Coalescent` variables. Branch lengths are in years if the tips
    are dated, and otherwise in substitutions per site.
    """
    return to_dendropy(read_genealogies(trace, name, locus))
