"""The last stage of a fit: the summary, the datasets for plots and the files to save, from the stages'
records.
"""

import time
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import TYPE_CHECKING

from xarray import Dataset

from bayescoal.classical.estimators import locus_statistics
from bayescoal.data.arrays import Trace
from bayescoal.model.locus import Locus
from bayescoal.model.parameters import MIGRANTS, MIGRATION, MUTATION_RATE
from bayescoal.model.site_options import SiteSettings
from bayescoal.run import data_checks
from bayescoal.run.derived.conversions import conversions
from bayescoal.run.estimation import Estimates
from bayescoal.run.fit_checks import FitChecks
from bayescoal.run.job import Job, Screening
from bayescoal.run.reading import data_digest
from bayescoal.run.results.loci import SegmentSummary, SequenceLocus
from bayescoal.run.results.summary import Dating, Flow, PopulationStructure, Summary, Timing
from bayescoal.run.sampling.draws import Table
from bayescoal.run.storage.result import Result

if TYPE_CHECKING:
    from bayescoal.run.sampling.posterior import Posterior


@dataclass(frozen=True)
class Derived:
    """What the draws give besides their summary: ArviZ's trace, datasets for plots, and files by name."""

    trace: Trace = None
    datasets: dict[str, Dataset] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    job: Job
    screening: Screening
    posterior: "Posterior | None"
    estimates: Estimates
    checks: FitChecks
    derived: Derived


def summarise(found: Findings, began: float) -> Result:
    job, settings, likelihood = found.job, found.job.settings, found.estimates.likelihood
    # With --method ml a posterior only supplies the parameters that ML holds.
    posterior = None if settings.method == "ml" else found.posterior
    real_units, history_file = conversions(
        settings, job.scenario, posterior, likelihood, is_standard=not job.model_file
    )
    interrupted = [notice for notice in found.estimates.notices if notice.code == "interrupted"]
    notices = [*interrupted, *found.screening.notices, *found.estimates.notices, *found.checks.notices]
    own_posteriors = found.estimates.own_posteriors
    loci = tuple(_locus(locus, job, own) for locus, own in zip_longest(job.loci, own_posteriors))
    summary = Summary(
        analysis="fit",
        loci=loci,
        method=settings.method,
        demography=None if job.model_file else settings.demography,
        substitution=" | ".join({part.model: None for each in loci for part in each.segments}) or None,
        rate_choice=job.rate_choice,
        model_file=job.model_file,
        fixed=settings.fixed,
        seed=settings.seed,
        data_sha256=data_digest(job.loci),
        dating=_dating(found),
        structure=_structure(found),
        real_units=real_units,
        predictive_checks=found.checks.predictive,
        worst_loci=found.checks.worst_loci,
        timing=Timing(total_s=time.perf_counter() - began),
        warnings=tuple(data_checks.condensed(notices + (posterior.notices if posterior else []))),
    )
    summary = likelihood.added_to(summary)
    if found.posterior:
        summary = found.posterior.added_to(summary, is_reported=posterior is not None)
    files = job.run.files(settings) | history_file | found.derived.files
    return Result(summary.as_json(), found.derived.trace, likelihood.datasets | found.derived.datasets, files)


def _locus(locus: Locus, job: Job, own_posterior: Table | None) -> SequenceLocus:
    parts = [
        SegmentSummary(part.alignment.name, part.alignment.sites, _model_text(part.sites))
        for part in locus.segments
    ]
    return SequenceLocus(
        **vars(locus_statistics(locus.whole)),
        relative_size=locus.whole.relative_size,
        relative_rate=locus.whole.relative_rate,
        segments=() if job.model_file else tuple(parts),
        posterior=own_posterior,
    )


def _model_text(sites: object) -> str:
    return sites.describe() if isinstance(sites, SiteSettings) else f"{type(sites).__name__} as in the file"


def _dating(found: Findings) -> Dating | None:
    job, calendar = found.job, found.job.scenario.calendar
    if calendar is None or found.posterior is None:
        return None
    return Dating(
        latest=calendar.latest,
        has_dates=calendar.has_dates,
        clock="relaxed" if found.posterior.design.layout.table.is_relaxed else "strict",
        rate=found.posterior.median_rate,
        rate_is_held=MUTATION_RATE.name in found.posterior.design.constants,
        statement=" ".join(remark for each in job.alignments for remark in each.remarks),
        root_to_tip=found.screening.root_to_tip,
    )


def _structure(found: Findings) -> PopulationStructure | None:
    scenario, kind, differences = (
        found.job.scenario,
        found.job.settings.structure,
        found.screening.differentiation,
    )
    if kind is None or differences is None:
        return None
    flows = tuple(
        Flow(
            source=source,
            destination=into,
            direction=f"from {source} into {into}, forwards in time",
            migration=MIGRATION.of(source, into).name,
            migrants=MIGRANTS.of(source, into).name,
        )
        for source, into in scenario.flows
    )
    return PopulationStructure(
        kind=kind, populations=scenario.populations, flows=flows, differentiation=differences
    )
