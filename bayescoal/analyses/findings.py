"""What follows the sampling in a fit: ML, checks, real units and exports, gathered into a Result."""

import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescoal.analyses import data_checks
from bayescoal.analyses.histories import history, size_through_time
from bayescoal.analyses.loci import Locus, estimated_names, unnested
from bayescoal.analyses.progress import Narrator, announce_compiling
from bayescoal.analyses.result import Result, new_summary
from bayescoal.analyses.run_data import data_digest
from bayescoal.analyses.settings import HISTORY_PARAMETERS, Settings
from bayescoal.analyses.site_models import SiteSettings
from bayescoal.classical.estimators import locus_summary
from bayescoal.values.errors import Notice

if TYPE_CHECKING:
    from bayescoal.analyses.posterior import Posterior

MOST_LOCI_ALONE = 20
"""Up to this many loci get posteriors of their own unasked, when ML does not give their own estimates."""
_SECTIONS = ("comparison", "growth", "bootstrap", "real_units", "predictive_checks", "convergence")


@dataclass
class Findings:
    loci: list[Locus]
    settings: Settings
    narrator: Narrator
    model_file: str | None
    notices: list[Notice]
    files: dict[str, str]
    posterior: "Posterior | None" = None
    sections: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(_SECTIONS))
    datasets: dict[str, Any] = field(default_factory=dict)
    _own: list[dict[str, Any]] = field(default_factory=list)
    _ml: Any = None
    _ml_seconds: float = 0.0

    @property
    def _reported(self) -> "Posterior | None":
        """With --method ml a posterior only supplies the parameters that ML holds."""
        return None if self.settings.method == "ml" else self.posterior

    def complete(self) -> None:
        """Do the slow parts, any of which Ctrl-C may cut short."""
        if self.model_file is not None:
            return
        self._likelihood()
        posterior, settings = self._reported, self.settings
        usual = (
            not settings.wants_ml and len(self.loci) <= MOST_LOCI_ALONE and settings.demography != "skygrid"
        )
        if (
            posterior
            and len(self.loci) > 1
            and (usual if settings.each_locus is None else settings.each_locus)
        ):
            from bayescoal.analyses.own_posteriors import own_posteriors

            self._own = own_posteriors(self.loci, settings, posterior, self.narrator)
        if settings.checks:
            self.notices += data_checks.after_fitting(self.loci, self._estimate)
        if settings.checks and posterior:
            from bayescoal.analyses.predictive import predictive_notices
            from bayescoal.analyses.replicates import check_fit

            self.sections["predictive_checks"] = check_fit(self.loci, posterior, settings.seed)
            self.notices += predictive_notices(self.sections["predictive_checks"])

    def interrupted(self, can_resume: bool) -> None:
        remedy = (
            "Continue with --resume." if can_resume else "Give --out next time, so that a run can be resumed."
        )
        message = f"The run was interrupted: this is what had been done by then. {remedy}"
        self.notices.insert(0, Notice("interrupted", message))

    def _estimate(self, name: str, length: int | None = None) -> Any:
        assert self.posterior is not None
        return self.posterior.estimate(name)

    def _likelihood(self) -> None:
        from bayescoal.analyses.likelihood import analyse_likelihood

        settings, names = self.settings, estimated_names(self.loci)
        free_time = "time" in HISTORY_PARAMETERS[settings.demography] and settings.change_time is None
        unshared = ["time"] * free_time + ["locus_rates"] * (settings.locus_gamma is not None)
        held = {name: self._estimate(name) for name in [*names, *unshared]}
        factors = held.get("locus_rates", np.ones(len(self.loci)))
        loci = [unnested(locus.at(self._estimate, f)) for locus, f in zip(self.loci, factors, strict=True)]
        models = [unnested(locus.models(self._estimate)) for locus in self.loci]
        statement = _held_statement(held)
        if settings.wants_ml and self.posterior is None:
            announce_compiling(self.narrator)
        if settings.wants_ml and statement:
            self.narrator.say(statement)
        change_time = held.get("time", settings.fixed.get("time"))
        analysis = analyse_likelihood(
            loci, models, settings, change_time, self._reported, self.narrator, same_model=not unshared
        )
        self.sections |= analysis.sections
        self.datasets |= analysis.datasets
        self.notices += analysis.notices
        self._ml, self._ml_seconds = analysis.result, analysis.seconds
        if self._ml is not None:
            self.sections["ml"] = self.sections["ml"] | {"held": held, "held_statement": statement}
        elif not any(summary["segregating_sites"] for summary in self._locus_summaries()):
            from bayescoal.ml.estimator import maximum_likelihood

            # Such data have one honest answer, ML's upper limit on Θ, whichever method was asked for.
            self.notices += maximum_likelihood(loci, models, each_locus=False, seed=settings.seed).notices

    def _locus_summaries(self) -> list[dict[str, Any]]:
        if "loci" not in self.sections:
            self.sections["loci"] = [self._locus_summary(locus) for locus in self.loci]
        return self.sections["loci"]

    def _locus_summary(self, locus: Locus) -> dict[str, Any]:
        whole = locus.whole
        parts = [
            {"name": part.alignment.name, "sites": part.alignment.sites, "model": _model_text(part.sites)}
            for part in locus.segments
        ]
        relative = {"relative_size": whole.relative_size, "relative_rate": whole.relative_rate}
        return locus_summary(whole) | relative | {"segments": [] if self.model_file else parts}

    def result(self, began: float) -> Result:
        settings, posterior, trace = self.settings, self._reported, None
        for summary, own in zip(self._locus_summaries(), self._own, strict=False):
            summary["posterior"] = own
        if posterior is not None:
            trace = posterior.trace()
            self.sections |= posterior.sections()
            self.notices += posterior.notices
            self._export(posterior, trace)
        self._real_units()
        models = dict.fromkeys(part["model"] for each in self.sections["loci"] for part in each["segments"])
        summary = new_summary(
            "fit",
            data_checks.condensed(self.notices),
            method=settings.method,
            demography=None if self.model_file else settings.demography,
            substitution=" | ".join(models) or None,
            model_file=self.model_file,
            fixed=settings.fixed,
            skygrid_times=self.posterior and self.posterior.design.constants.get("skygrid_times"),
            seed=settings.seed,
            data_sha256=data_digest(self.loci),
            timing={
                "sampling_s": self.posterior.seconds if self.posterior else 0.0,
                "ml_s": self._ml_seconds,
            },
            **self.sections,
        )
        summary["timing"]["total_s"] = time.perf_counter() - began
        return Result(summary, trace, self.datasets, self.files)

    def _roots(self, posterior: "Posterior") -> np.ndarray:
        """Return every locus's TMRCA at relative rate 1, shaped (chain, draw, locus)."""
        return posterior.values("locus_tmrca") / posterior.relative_rates()

    def _export(self, posterior: "Posterior", trace: Any) -> None:
        from bayescoal.analyses.exports import EXPORTED_LOCI, export_files
        from bayescoal.bayes.trace import read_genealogies

        design = posterior.design
        named = list(zip(design.trees, design.locus_names(), strict=True))[:EXPORTED_LOCI]
        trees = [[replace(t, name=name) for t in read_genealogies(trace, *place)] for place, name in named]
        self.files |= export_files(trees, {name: posterior.values(name) for name in posterior.names})
        if histories := posterior.histories(1000):
            oldest = float(np.median(self._roots(posterior).max(axis=-1)))
            self.datasets["size_through_time"] = size_through_time(histories, oldest)

    def _real_units(self) -> None:
        from bayescoal.analyses.exports import demes_file
        from bayescoal.analyses.units import ml_in_real_units, real_units

        if (units := self.settings.units()) is None:
            return
        section: dict[str, Any] = {}
        if (posterior := self._reported) is not None:
            roots = self._roots(posterior)

            def draws(name: str) -> Any:
                drawn = posterior.values(name) if name in posterior.design.parameters else None
                return drawn if drawn is not None and drawn.ndim == 2 else self.settings.fixed.get(name)

            sizes, times = {"ancestral_size": draws("ancestral_theta")}, {"change_time": draws("time")}
            section = real_units(
                units, theta=draws("theta"), g=draws("g"), tmrca=roots[..., 0], sizes=sizes, times=times
            )
            if self.model_file is None:
                values = {name: posterior.estimate(name) for name in posterior.design.parameters}
                fitted = history(self.settings.demography, values | posterior.design.constants)
                self.files |= demes_file(fitted, units, float(np.median(roots.max(axis=-1))))
        if self._ml is not None:
            section["ml"] = ml_in_real_units(units, self.sections["ml"])
        self.sections["real_units"] = section


def _model_text(sites: Any) -> str:
    return sites.describe() if isinstance(sites, SiteSettings) else f"{type(sites).__name__} as in the file"


def _held_statement(held: dict[str, Any]) -> str | None:
    if not held:
        return None
    parts = [f"{name} = {value:.3g}" if np.ndim(value) == 0 else name for name, value in held.items()]
    own = "its posterior estimate" if len(held) == 1 else "their posterior estimates"
    return f"ML holds {', '.join(parts)} at {own}, so its intervals leave out that uncertainty."
