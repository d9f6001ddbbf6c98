"""The analysis of known genealogies: Felsenstein's closed form, exact ML, the posterior and a trend test."""

import os
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayescoal.classical.records import sampling_range
from bayescoal.data import options as read
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.genealogy import Genealogy
from bayescoal.data.samples import Calendar
from bayescoal.formats.dates.options import DateOptions
from bayescoal.formats.trees.files import read_genealogies
from bayescoal.ml.closed_form import closed_form, scaled_intervals, trend_test
from bayescoal.ml.loci import HeldClock
from bayescoal.model.parameters import TIME
from bayescoal.model.units import Units
from bayescoal.run.building.scenario import Scenario, scenario_of
from bayescoal.run.derived.conversions import conversions
from bayescoal.run.evidence.likelihood import Held, maximise
from bayescoal.run.evidence.weighing import weigh
from bayescoal.run.options.settings import LocusOptions, Settings
from bayescoal.run.options.trees import SETTINGS, TreeOptions
from bayescoal.run.progress import Narrator
from bayescoal.run.results.loci import TreeLocus
from bayescoal.run.results.summary import Dating, Summary, Timing
from bayescoal.run.storage.result import Result

_SATURATED_HEIGHT = 10.0


def analyse_trees(trees: Any, options: Mapping[str, Any], narrator: Narrator) -> Result:
    began = time.perf_counter()
    read.refuse_unknown(options, (*SETTINGS, *TreeOptions.names()), "an option for known genealogies")
    settings = Settings(**read.among(options, SETTINGS))
    genealogies = _genealogies(trees, TreeOptions(**read.among(options, TreeOptions.names())), settings)
    remarks = genealogies[0].remarks
    narrator.say(
        " ".join(
            [f"Read {len(genealogies):,} tree(s) with {sum(t.tips for t in genealogies):,} tips.", *remarks]
        )
    )
    return _analyse(genealogies, settings, narrator, began)


def _genealogies(trees: Any, options: TreeOptions, settings: Settings) -> list[Genealogy]:
    given = list(trees) if isinstance(trees, list | tuple) else [trees]
    if given and all(isinstance(entry, Genealogy) for entry in given):
        found = [tree.scaled(options.scale) for tree in given]
    elif given and all(isinstance(entry, str | os.PathLike) for entry in given):
        found = read_genealogies(
            given, scale=options.scale, **read.among(options.chosen(), DateOptions.names())
        )
    else:
        raise InputError("Give one or more Newick or NEXUS files, or one or more Genealogy objects.")
    for name, values in read.among(options.chosen(), LocusOptions.names()).items():
        if len(values) not in (1, len(found)):
            raise InputError(
                f"{read.flag(name)} has {len(values)} values for {len(found)} trees. Give one, or one each."
            )
        each = values * (len(found) // len(values))
        found = [replace(tree, **{name: value}) for tree, value in zip(found, each, strict=True)]
    for tree in found:
        if not 0 < tree.tmrca < np.inf:
            raise InputError(
                f"{tree.name}: the root is at height {tree.tmrca:g}. Give branch lengths above 0."
            )
    calendar = Calendar.of(sample for tree in found for sample in tree.samples)
    units = settings.units(is_dated=calendar is not None)
    return _on_one_calendar(found, calendar, units) if calendar else found


def _on_one_calendar(trees: list[Genealogy], calendar: Calendar, units: Units | None) -> list[Genealogy]:
    """Count every tree's heights from the latest sample of all, at one rate."""
    rate, aligned = units.rates["year"] if units else (trees[0].clock or 1) / trees[0].relative_rate, []
    for tree in trees:
        years = tree.scaled(1 / (tree.clock or 1))
        shift = max(float(np.median(calendar.heights(tree.samples) - years.tip_heights)), 0.0)
        years = replace(
            years, table=years.table + np.array([0, 0, shift]), tip_heights=years.tip_heights + shift
        )
        aligned.append(years.scaled(rate * tree.relative_rate))
    return aligned


def _analyse(genealogies: list[Genealogy], settings: Settings, narrator: Narrator, began: float) -> Result:
    scenario, posterior, values = scenario_of(genealogies, settings), None, {}
    if settings.method != "ml":
        from bayescoal.run.sampling.posterior import sample_posterior

        posterior = sample_posterior(genealogies, settings, narrator)
        values = {
            each.name: posterior.estimate(each.name)
            for each in (TIME, TIME.in_years)
            if each.name in posterior.priors
        }
    held = Held.of(values, settings, HeldClock(scenario.held_rate))
    analysis = maximise(genealogies, None, settings, scenario, held, narrator)
    analysis = weigh(analysis, settings, scenario, held, posterior, len(genealogies))
    datasets = analysis.datasets | _tree_datasets(genealogies)
    if posterior is not None:
        from bayescoal.run.derived.from_draws import size_bands

        datasets |= size_bands(posterior)
    real_units, files = conversions(settings, scenario, posterior, analysis)
    notices = settings.notices() + _input_notices(genealogies) + (posterior.notices if posterior else [])
    summary = Summary(
        analysis="tree",
        method=settings.method,
        demography=settings.demography,
        fixed=settings.fixed,
        seed=settings.seed,
        loci=tuple(map(_locus_summary, genealogies)),
        closed_form=closed_form(genealogies),
        trend=trend_test(genealogies),
        dating=_dating(scenario, genealogies[0]),
        real_units=real_units,
        timing=Timing(total_s=time.perf_counter() - began),
        warnings=(*notices, *analysis.notices),
    )
    summary = analysis.added_to(posterior.added_to(summary) if posterior else summary)
    return Result(summary.as_json(), posterior and posterior.trace(), datasets, files)


def _dating(scenario: Scenario, first: Genealogy) -> Dating | None:
    if scenario.calendar is None:
        return None
    return Dating(
        latest=scenario.calendar.latest,
        has_dates=scenario.calendar.has_dates,
        clock="strict",
        rate=scenario.held_rate or 1.0,
        rate_is_held=True,
        statement=" ".join(first.remarks),
        root_to_tip=None,
    )


def _locus_summary(tree: Genealogy) -> TreeLocus:
    dates, ages = sampling_range(tree.samples)
    return TreeLocus(
        name=tree.name,
        sequences=tree.tips,
        tmrca=tree.tmrca,
        tree_length=tree.length,
        relative_size=tree.relative_size,
        relative_rate=tree.relative_rate,
        closed_form=closed_form([tree]),
        trend=trend_test([tree]),
        dates=dates,
        ages=ages,
        root_age=tree.tmrca / tree.clock if tree.clock else None,
    )


def _tree_datasets(genealogies: list[Genealogy]) -> dict[str, xr.Dataset]:
    """Return the first tree, and its k(k − 1)·u_k against time, for plots."""
    tree = genealogies[0]
    rows = {"table": (("row", "column"), tree.table), "scaled_interval": ("row", scaled_intervals(tree))}
    rows |= {"tip_height": ("tip", tree.tip_heights)} if tree.tip_heights.any() else {}
    return {"genealogy": xr.Dataset(rows, {"tip": list(tree.names)})}


def _input_notices(genealogies: list[Genealogy]) -> list[Notice]:
    notices = [notice for tree in genealogies for notice in tree.notices]
    if genealogies[0].clock == 1:
        message = (
            "The tree is in years, and so are Θ and g. The figures in calendar terms need nothing more; for "
            "substitutions per site, give --mutation-rate."
        )
        notices.append(Notice("tree_units", message))
    elif (height := max(tree.tmrca for tree in genealogies)) > _SATURATED_HEIGHT:
        message = (
            f"A root is {height:.3g} units deep, too deep for substitutions per site, so Θ and g are in the "
            "tree's own unit of time. For a tree in years or generations, give the mutation rate as --scale."
        )
        notices.append(Notice("tree_units", message))
    # BEAST and MrBayes name their samples so.
    if sum(bool(re.search(r"(STATE_|\b(gen|rep)\.)\d+$", tree.name)) for tree in genealogies) > 1:
        message = (
            "These trees are named like one locus's MCMC samples, but each is counted as an independent "
            "locus, which makes the intervals far too narrow. Give one tree a locus, or use `fit`."
        )
        notices.append(Notice("trees_from_one_chain", message))
    return notices
