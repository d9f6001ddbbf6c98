"""The stage that asks whether the fitted model could have made the data."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayescoal.data.errors import Notice
from bayescoal.run import data_checks
from bayescoal.run.job import Job
from bayescoal.run.results.checks import LocusFit, PredictiveCheck

if TYPE_CHECKING:
    from bayescoal.run.sampling.posterior import Posterior


@dataclass(frozen=True)
class FitChecks:
    predictive: list[PredictiveCheck] | None = None
    worst_loci: list[LocusFit] | None = None
    notices: list[Notice] = field(default_factory=list)


def check_fit(job: Job, posterior: "Posterior | None") -> FitChecks:
    if job.model_file or not job.settings.checks:
        return FitChecks()
    notices = data_checks.after_fitting(job.loci, posterior.estimate if posterior else _nothing)
    if posterior is None or job.settings.method == "ml":
        return FitChecks(notices=notices)
    from bayescoal.run.derived.from_draws import replicate_data
    from bayescoal.run.derived.locus_fit import outlier_notices
    from bayescoal.run.derived.predictive import predictive_notices

    predictive, worst = replicate_data(job.loci, posterior, job.settings.seed)
    return FitChecks(
        predictive, worst, notices + predictive_notices(predictive) + outlier_notices(worst or [])
    )


def _nothing(name: str, length: int | None) -> float:
    raise LookupError(f"Without a posterior, {name} was not estimated.")
