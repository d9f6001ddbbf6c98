"""The stage after sampling: ML at the posterior's values of whatever it holds, and each locus alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayescoal.data.arrays import Parameter
from bayescoal.data.errors import InputError, Notice
from bayescoal.ml.journal import Journal
from bayescoal.ml.loci import HeldClock, as_loci, is_one_slow_locus
from bayescoal.model.locus import Linked, LinkedModels, estimated_names, unnested
from bayescoal.model.parameters import LOCUS_RATES, MUTATION_RATE, RATE_SPREAD, TIME
from bayescoal.run.background import Background
from bayescoal.run.evidence.likelihood import Held, LikelihoodAnalysis, maximise
from bayescoal.run.evidence.weighing import weigh
from bayescoal.run.job import Job
from bayescoal.run.progress import Narrator, announce_compiling
from bayescoal.run.sampling.draws import Table

if TYPE_CHECKING:
    from bayescoal.run.sampling.posterior import Posterior

MOST_LOCI_ALONE = 20
"""Up to this many loci get posteriors of their own unasked, when ML does not give their own estimates."""


@dataclass(frozen=True)
class Estimates:
    likelihood: LikelihoodAnalysis = field(default_factory=LikelihoodAnalysis)
    own_posteriors: list[Table] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def holds_nothing(job: Job) -> bool:
    """Say whether ML has no use for a posterior."""
    settings = job.settings
    finds_time = TIME in settings.history.parameters and TIME.name not in settings.fixed
    return not (estimated_names(job.loci) or settings.locus_gamma or job.scenario.calendar or finds_time)


def head_start(job: Job) -> "Background[LikelihoodAnalysis | None]":
    """Return work for another core while this one imports PyMC and builds the model.

    That is ML, if it is quick and holds nothing. Otherwise it is compiling the kernel, if that is needed.
    """
    from bayescoal.kernel.readiness import compile_kernel, is_compiled

    settings = job.settings
    has_more = job.model_file or settings.structure or settings.bootstrap or settings.scheduler
    is_usual = settings.method == "both" and "schedule" not in settings.chosen()
    if is_usual and not has_more and len(job.loci) == 1 and holds_nothing(job):
        held = _held(job, None)
        loci, models = _at(job, held)
        if not is_one_slow_locus(as_loci(loci, models, held.clock)):
            return Background(partial(maximise, loci, models, settings, job.scenario, held), settings.cores)
    return Background(compile_kernel, 1 if is_compiled() else settings.cores)


def estimate(
    job: Job,
    posterior: "Posterior | None",
    early: "Background[LikelihoodAnalysis | None]",
    journal: Journal,
    narrator: Narrator,
) -> Estimates:
    if job.model_file:
        return Estimates()
    settings, held = job.settings, _held(job, posterior)
    loci, models = _at(job, held)
    if settings.wants_ml and posterior is None:
        announce_compiling(narrator)
    if settings.wants_ml and held.statement:
        narrator.say(held.statement)
    reported = None if settings.method == "ml" else posterior
    try:
        analysis = early.result() if early.is_started else None
        analysis = analysis or maximise(loci, models, settings, job.scenario, held, narrator, journal)
        analysis = weigh(analysis, settings, job.scenario, held, reported, len(loci))
    except InputError as error:
        if reported is None:
            raise
        # The posterior must not be lost because ML cannot be made.
        analysis = LikelihoodAnalysis(notices=[Notice("ml_failed", str(error))])
        analysis = weigh(analysis, settings, job.scenario, held, reported, len(loci))
    notices = analysis.notices + ([] if analysis.result else _without_variation(job, loci, models))
    return Estimates(analysis, _own_posteriors(job, reported, narrator), notices)


def _at(job: Job, held: Held) -> tuple[Sequence[Linked], Sequence[LinkedModels]]:
    """Return the loci and their substitution models at the held values."""
    factors = held.values.get(LOCUS_RATES.name, np.ones(len(job.loci)))

    def value(name: str, length: int | None) -> Parameter:
        return held.values[name]

    loci = [unnested(locus.at(value, factor)) for locus, factor in zip(job.loci, factors, strict=True)]
    return loci, [unnested(locus.models(value)) for locus in job.loci]


def _held(job: Job, posterior: "Posterior | None") -> Held:
    settings, rate = job.settings, job.scenario.held_rate
    if posterior is None:
        return Held(change_time=settings.fixed.get(TIME.name))
    from bayescoal.bayes.dates import SAMPLE_AGES, uncertain_samples

    time = TIME.in_years if TIME.in_years.name in posterior.priors else TIME
    others = [
        each.name
        for each in (time, LOCUS_RATES, MUTATION_RATE, RATE_SPREAD)
        if each.name in posterior.design.parameters
    ]
    values = {name: posterior.estimate(name) for name in [*estimated_names(job.loci), *others]}
    rate, keys = values.get(MUTATION_RATE.name, rate), uncertain_samples(posterior.design.model)
    ages = dict(zip(keys, np.median(posterior.values(SAMPLE_AGES), axis=(0, 1)), strict=True)) if keys else {}
    return Held.of(values, settings, HeldClock(rate, values.get(RATE_SPREAD.name), ages))


def _without_variation(job: Job, loci: Sequence[Linked], models: Sequence[LinkedModels]) -> list[Notice]:
    """Such data have one honest answer, ML's upper limit on Θ, whichever method was asked for."""
    from bayescoal.classical.estimators import watterson
    from bayescoal.ml.estimator import maximum_likelihood

    if any(map(watterson, job.alignments)):
        return []
    if job.scenario.calendar or job.scenario.populations:
        return [
            Notice(
                "no_variable_sites",
                "No site is variable, so the posterior rests on its priors. Sequence more.",
            )
        ]
    return maximum_likelihood(loci, models, each_locus=False, seed=job.settings.seed).notices


def _own_posteriors(job: Job, joint: "Posterior | None", narrator: Narrator) -> list[Table]:
    settings, wanted = job.settings, job.settings.each_locus
    if wanted is None:
        is_plain = not (settings.history.posterior_only or settings.structure or job.scenario.calendar)
        wanted = is_plain and not settings.wants_ml and len(job.loci) <= MOST_LOCI_ALONE
    if joint is None or not wanted or len(job.loci) == 1 or job.scenario.calendar:
        return []
    from bayescoal.run.sampling.own_posteriors import own_posteriors

    return own_posteriors(job.loci, settings, joint, narrator)
