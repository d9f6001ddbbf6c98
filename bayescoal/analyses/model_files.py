"""Models that users write: a Python file whose function `model(loci)` returns a PyMC model."""

import runpy
import traceback
from pathlib import Path
from typing import Any

import pymc as pm

from bayescoal.analyses.design import Design
from bayescoal.bayes.target import is_tree
from bayescoal.values.alignment import Alignment
from bayescoal.values.errors import InputError

_CONTRACT = "It must define a function model(loci) that returns a pm.Model with a bc.Coalescent in it."


def file_design(path: str, loci: list[Alignment]) -> Design:
    """Run the file. Every named variable is reported, unless its name ends in `_raw`."""
    model = _run(path, loci)
    trees = [rv for rv in model.free_RVs if is_tree(rv)] if isinstance(model, pm.Model) else []
    if not trees:
        raise InputError(f"{path}: no model of genealogies was returned. {_CONTRACT}")
    of_trees = {rv.name + ending for rv in trees for ending in ("", "_tmrca", "_length")}
    names = [rv.name for rv in model.unobserved_RVs if rv.name not in of_trees]
    places = [(rv.name, place) for rv in trees for place in range(len(rv.owner.op.layout.loci))]
    priors = {rv.name: _prior_text(rv) for rv in model.free_RVs if not is_tree(rv)}
    if not model.observed_RVs:
        raise InputError(f"{path}: the model uses no data. Add bc.Sequences(..., observed=loci).")
    return Design(model, [name for name in names if not name.endswith("_raw")], places, other_priors=priors)


def _prior_text(rv: Any) -> str:
    return pm.str_for_dist(rv).partition(" ~ ")[2]


def _run(path: str, loci: list[Alignment]) -> Any:
    try:
        build = runpy.run_path(path, run_name="bayescoal_model").get("model")
        return build(loci) if callable(build) else None
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        where = f"{Path(path)}, line {lines[-1]}" if lines else path
        raise InputError(f"{where}: {kind}{error}") from error
