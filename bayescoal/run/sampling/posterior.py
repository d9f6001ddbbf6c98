"""Sampling a model's posterior, and reading the draws. Nothing here draws plots or needs a folder."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescoal.bayes.arviz_compat import groups_of, trace_from_groups
from bayescoal.bayes.callbacks import UNCOMPILED
from bayescoal.bayes.chains import ChainSet
from bayescoal.bayes.dates import SAMPLE_AGES
from bayescoal.bayes.step import MIGRATION_CAP
from bayescoal.data.alignment import Alignment
from bayescoal.data.arrays import Parameter, Trace, flat
from bayescoal.data.cores import usable_cores
from bayescoal.data.errors import Notice
from bayescoal.data.genealogy import Genealogy
from bayescoal.model.demography import Epochs
from bayescoal.model.locus import Locus
from bayescoal.model.parameters import (
    DATA_LOG_LIKELIHOOD,
    MUTATION_RATE,
    ROOT_AGE,
    ROOT_DATE,
    TMRCA,
    TREE_LENGTH,
    describe,
)
from bayescoal.model.structure import Populations
from bayescoal.run.building.design import Design
from bayescoal.run.building.standard_model import standard_design
from bayescoal.run.display.numbers import counted
from bayescoal.run.options.settings import Settings
from bayescoal.run.progress import SILENT, Narrator, announce_compiling
from bayescoal.run.results.posterior import Convergence
from bayescoal.run.results.summary import Summary
from bayescoal.run.sampling.draws import Table, convergence_notices, summarise_all
from bayescoal.run.sampling.prior_checks import prior_notices
from bayescoal.run.sampling.stopping import Runner, Target
from bayescoal.run.storage.checkpoints import Checkpoints

_OF_EACH_LOCUS = {"locus_tmrca": "tmrca", "locus_tree_length": "length"}
_OF_FIRST_LOCUS = {TMRCA.name: "tmrca", TREE_LENGTH.name: "length", ROOT_AGE.name: "root_age"}
_HELD_TUNE, _HELD_ESS = 150, 400
_VAGUE_RATE = 10.0
"""The ratio of the ends of the rate's 95% interval beyond which the dates are said not to inform it."""


class Posterior:
    """The chains of one model. `sample` runs them; after Ctrl-C the draws so far can still be read."""

    def __init__(self, design: Design, settings: Settings, narrator: Narrator = SILENT) -> None:
        self._narrator = narrator
        self.design, self.priors, self.target = design, design.priors, Target.of(settings)
        self.tune = design.usual_tune() if settings.tune is None else settings.tune
        announce_compiling(narrator)
        cores = settings.cores or usable_cores()
        self.chains = ChainSet(
            design.model, chains=settings.chains, tune=self.tune, seed=settings.seed, cores=cores
        )
        self.names = list(dict.fromkeys([*design.parameters, *self._tree_names()]))

    def _tree_names(self) -> list[str]:
        if not self.design.has_sequences:
            return []
        calendar = self.design.scenario.calendar if self.design.layout.has_clock else None
        in_years = [] if calendar is None else [ROOT_AGE, ROOT_DATE] if calendar.has_dates else [ROOT_AGE]
        return [each.name for each in (*in_years, TMRCA, TREE_LENGTH, DATA_LOG_LIKELIHOOD)]

    def sample(self, checkpoints: Checkpoints | None = None) -> None:
        narrator = self._narrator
        runner = Runner(
            self.chains, self.tune, self.target, self._summarise, checkpoints, self.chains.checkpoint
        )
        if checkpoints is not None and (saved := checkpoints.read()) is not None:
            self.chains.restore(saved)
            narrator.say(f"Resuming after {self.chains.draws:,} draws a chain.")
        narrator.say("Priors: " + "; ".join(f"{n} ~ {text}" for n, text in self.design.prior_texts().items()))
        narrator.say(f"Running {counted(self.target.chains, 'chain')} {self.target}.")
        self.table = runner.run(narrator)

    def values(self, name: str) -> np.ndarray:
        """Return draws shaped (chain, draw, ...). `tmrca`, `root_age` and the like are the first locus's."""
        if name in self.design.parameters:
            return self.chains.values(name)
        if name in _OF_FIRST_LOCUS:
            return self._of_trees(_OF_FIRST_LOCUS[name], self.design.trees[:1])[..., 0]
        if name == ROOT_DATE.name and (calendar := self.design.scenario.calendar):
            return calendar.latest - self.values(ROOT_AGE.name)
        if name in _OF_EACH_LOCUS:
            return self._of_trees(_OF_EACH_LOCUS[name], self.design.trees)
        return self.chains.values(name)

    def _of_trees(self, quantity: str, places: Sequence[tuple[str, int]]) -> np.ndarray:
        drawn = {tree: np.atleast_3d(self.chains.values(f"{tree}_{quantity}")) for tree in dict(places)}
        return np.stack([drawn[tree][..., place] for tree, place in places], axis=-1)

    def _summarise(self, draws: int | None = None) -> Table:
        return summarise_all({name: self.values(name)[:, :draws] for name in self.names})

    @cached_property
    def table(self) -> Table:
        return self._summarise()

    @property
    def convergence(self) -> Convergence:
        return replace(self.target.judge(self.table, self.chains.draws), tune=self.tune)

    @property
    def seconds(self) -> float:
        return self.chains.sampling_seconds

    @property
    def notices(self) -> list[Notice]:
        checked = {name: self.values(name) for name in self.priors if name in self.design.parameters}
        # Nuisance parameters often repeat their priors, and do no harm by it.
        found = [
            notice
            for name, draws in checked.items()
            for notice in prior_notices(self.priors, {name: draws})
            if not describe(name).is_nuisance or (notice.code == "prior_bound" and not describe(name).limits)
        ]
        return [*self.design.notices, *convergence_notices(self.convergence), *found, *self._doubts()]

    def _doubts(self) -> Iterator[Notice]:
        if self.design.layout.populations and (hits := self.chains.values("migration_cap_hits")).any():
            message = MIGRATION_CAP.format(option="--max-migrations")
            share = f"{np.count_nonzero(hits):,} of {hits.size:,} draws"
            yield Notice("migration_cap", f"{message} It happened in {share}.")
        if MUTATION_RATE.name in self.design.parameters and self.design.layout.has_clock:
            lower, upper = np.quantile(self.values(MUTATION_RATE.name), [0.025, 0.975])
            message = (
                "The dates say little about the mutation rate: "
                f"its 95% interval spans a factor of {upper / lower:,.0f}. "
                "Too few mutations arose between the samples, "
                "so every figure in years rests on the priors. Give "
                "a known rate, with --mutation-rate or --prior mutation_rate=SPEC."
            )
            yield from [Notice("weak_clock_signal", message)] if upper > _VAGUE_RATE * lower else []

    def added_to(self, summary: Summary, is_reported: bool = True) -> Summary:
        """With --method ml a posterior only supplies the parameters that ML holds, and is not reported."""
        grid = self.design.constants.get("skygrid_times")
        summary = replace(
            summary,
            skygrid_times=None if grid is None else tuple(grid),
            timing=replace(summary.timing, sampling_s=self.seconds),
        )
        if not is_reported:
            return summary
        priors = self.design.prior_texts()
        return replace(summary, posterior=self.table, convergence=self.convergence, priors=priors)

    def spread(self, count: int) -> list[int]:
        """Choose up to `count` draws, evenly spaced along chain after chain."""
        total = self.target.chains * self.chains.draws
        return np.linspace(0, total - 1, min(count, total)).astype(int).tolist()

    def histories(self, count: int) -> list[Epochs | Populations]:
        """Return the histories of the draws that `spread` chooses; none if the model has several."""
        return self.design.histories(self.values, self.spread(count))

    def relative_rates(self) -> np.ndarray:
        """Return the loci's relative mutation rates, known or estimated, shaped (chain, draw, locus)."""
        return self.design.relative_rates(self.values)

    def mutation_rates(self) -> np.ndarray:
        """Return the clock's rate per site and year, shaped (chain, draw). Without a clock it is 1."""
        return self.design.clocks(self.values, slice(None))[0].reshape(self.target.chains, -1)

    @cached_property
    def median_rate(self) -> float:
        return float(np.median(self.mutation_rates()))

    def estimate(self, name: str, length: int | None = None) -> Parameter:
        """Return a number's posterior median, or the mean of shares, which keeps their sum."""
        draws = flat(self.values(name))
        return float(np.median(draws)) if draws.ndim == 1 else draws.mean(axis=0)

    def given(self, names: Collection[str], wanted: Collection[str]) -> dict[str, np.ndarray]:
        """Run the chains on with these parameters held at their estimates, and return the wanted draws."""
        model, held = self.design.model, {}
        for rv in model.free_RVs:
            if rv.name.removesuffix("_raw") in names:
                value, transform = (
                    pt.constant(np.asarray(self.estimate(rv.name), dtype=float)),
                    model.rvs_to_transforms[rv],
                )
                value = value if transform is None else transform.forward(value, *rv.owner.inputs)
                held[model.rvs_to_values[rv].name] = np.asarray(value.eval(mode=UNCOMPILED))
        chains = self.chains.holding(held, _HELD_TUNE)
        target = Target(_HELD_ESS, max(self.chains.draws, 100), self.target.chains)
        Runner(
            chains,
            _HELD_TUNE,
            target,
            lambda draws: summarise_all({n: chains.values(n)[:, :draws] for n in wanted}),
        ).run(SILENT)
        return {name: chains.values(name) for name in wanted}

    def trace(self) -> Trace:
        """Return the ArviZ trace, with the names that the summary uses and without the sampler's own."""
        groups = groups_of(self.chains.trace())
        # These two are needed to read the genealogies again.
        for_trees = [
            name for name in groups["posterior"] if name == SAMPLE_AGES or str(name).endswith("_split_height")
        ]
        own = groups["posterior"][self.design.parameters + for_trees]
        added = [name for name in self.names if name not in self.design.parameters]
        dimension = "genealogy" if "locus" in own.dims else "locus"
        if self.design.has_sequences and len(self.design.trees) > 1:
            added += _OF_EACH_LOCUS
            own = own.assign_coords({dimension: self.design.locus_names()})
        for name in added:
            draws = self.values(name)
            own[name] = (("chain", "draw", dimension)[: draws.ndim], draws)
        return trace_from_groups(groups | {"posterior": own})


def sample_posterior(
    loci: Sequence[Alignment | Genealogy | Locus], settings: Settings, narrator: Narrator = SILENT
) -> Posterior:
    """Sample the standard model of Alignments, known Genealogies or Loci until it has converged."""
    sites = settings.sites
    planned: list[Any] = [
        Locus.single(locus, sites) if isinstance(locus, Alignment) else locus for locus in loci
    ]
    posterior = Posterior(standard_design(planned, settings), settings, narrator)
    posterior.sample()
    return posterior
