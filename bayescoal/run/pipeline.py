"""The standard analysis of sequences, stage by stage."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bayescoal.data.errors import Notice
from bayescoal.run import fit_folder
from bayescoal.run.background import Background
from bayescoal.run.estimation import Estimates, estimate, head_start, holds_nothing
from bayescoal.run.fit_checks import FitChecks, check_fit
from bayescoal.run.job import Job, check, read
from bayescoal.run.progress import Narrator
from bayescoal.run.run_files import Run
from bayescoal.run.storage.result import Result
from bayescoal.run.summarising import Derived, Findings, summarise

if TYPE_CHECKING:
    from bayescoal.run.building.design import Design
    from bayescoal.run.sampling.posterior import Posterior

FEWEST_DRAWS = 8
PILOT_ESS = 200


def carry_out(
    run: Run, folder: Path | None, resume: bool, narrator: Narrator, exports: bool = True
) -> Result:
    """Do the analysis. A folder receives the run file and the checkpoints, but not the result.

    A result that will never be saved needs no `exports`.
    """
    began = time.perf_counter()
    job = read(fit_folder.resumed(run, folder) if resume else run, narrator)
    screening = check(job, narrator)
    with head_start(job) as early:
        design = _build(job)
        checkpoints = fit_folder.begin(folder, job, design, resume) if folder else None
        posterior = _chains(job, design, narrator) if design else None
        try:
            if posterior:
                posterior.sample(checkpoints)
            checking = Background(partial(check_fit, job, posterior), job.settings.cores)
            with checking, fit_folder.ml_journal(folder, job, narrator) as journal:
                estimates = estimate(job, posterior, early, journal, narrator)
                derived, checks = _derive(job, posterior, exports), checking.result()
        except KeyboardInterrupt:
            estimates = _interrupted(job, posterior, folder, narrator)
            derived, checks = _derive(job, posterior, exports), FitChecks()
    return summarise(Findings(job, screening, posterior, estimates, checks, derived), began)


def _build(job: Job) -> "Design | None":
    """Return the model to sample. ML alone needs none, unless some parameter must first be estimated."""
    if job.model_file:
        from bayescoal.run.building.model_files import file_design

        return file_design(job.model_file, job.alignments)
    if job.settings.method == "ml" and holds_nothing(job):
        return None
    from bayescoal.run.building.standard_model import standard_design

    return standard_design(job.loci, job.settings)


def _chains(job: Job, design: "Design", narrator: Narrator) -> "Posterior":
    from bayescoal.run.sampling.posterior import Posterior

    settings = job.settings
    if settings.method == "ml":
        narrator.say("A short posterior run first estimates the parameters that ML will hold.")
        settings = replace(settings, chains=2, ess=PILOT_ESS, draws=None)
    return Posterior(design, settings, narrator)


def _derive(job: Job, posterior: "Posterior | None", exports: bool) -> Derived:
    if posterior is None or job.settings.method == "ml":
        return Derived()
    from bayescoal.run.derived.from_draws import exported_files, size_bands

    trace = posterior.trace()
    return Derived(trace, size_bands(posterior), exported_files(posterior, trace) if exports else {})


def _interrupted(
    job: Job, posterior: "Posterior | None", folder: Path | None, narrator: Narrator
) -> Estimates:
    """Go on with the draws so far, if there are any."""
    if job.settings.method == "ml" or posterior is None or posterior.chains.draws < FEWEST_DRAWS:
        if folder is not None:
            narrator.say("There are no draws to summarise yet. Continue with --resume.")
        raise KeyboardInterrupt
    remedy = "Continue with --resume." if folder else "Give --out next time, so that a run can be resumed."
    message = f"The run was interrupted: this is what had been done by then. {remedy}"
    return Estimates(notices=[Notice("interrupted", message)])
