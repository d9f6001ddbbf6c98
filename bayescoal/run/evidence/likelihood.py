"""Maximum likelihood for `fit` and `tree`, with its bootstrap and its surfaces."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayescoal.data.arrays import FloatArray, Parameter
from bayescoal.data.cores import usable_cores
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.genealogy import Genealogy
from bayescoal.ml.estimator import maximum_likelihood
from bayescoal.ml.journal import Journal
from bayescoal.ml.loci import DrivenLocus, HeldClock, as_loci
from bayescoal.ml.records import MaximumLikelihood, MlEstimate
from bayescoal.ml.result import MLResult
from bayescoal.ml.run import Means
from bayescoal.ml.workers import Workers
from bayescoal.model.locus import LinkedModels
from bayescoal.model.parameters import (
    MIGRANTS,
    MIGRATION,
    MUTATION_RATE,
    THETA,
    TIME,
    G,
    describe,
)
from bayescoal.model.units import INHERITANCE
from bayescoal.run.building.scenario import Scenario
from bayescoal.run.evidence.bootstrap import Bootstrap, bootstrap
from bayescoal.run.evidence.comparison import Comparison
from bayescoal.run.executors import open_executor
from bayescoal.run.options.settings import Settings
from bayescoal.run.progress import SILENT, Narrator
from bayescoal.run.results.evidence import Growth
from bayescoal.run.results.summary import Summary

if TYPE_CHECKING:
    from bayescoal.ml.islands.estimator import IslandResult

MOST_LOCI_ALONE = 50
"""With more loci than this, each gets its own ML estimate only when asked."""


@dataclass(frozen=True)
class Held:
    """`values` are posterior estimates of what ML holds. Times are in substitutions per site."""

    values: dict[str, Parameter] = field(default_factory=dict)
    change_time: float | None = None
    clock: HeldClock = field(default_factory=HeldClock)

    @classmethod
    def of(cls, values: dict[str, Parameter], settings: Settings, clock: HeldClock) -> "Held":
        given = values.get(TIME.in_years.name, settings.fixed.get(TIME.name))
        return cls(values, values.get(TIME.name, given and given * (clock.rate or 1)), clock)

    @property
    def statement(self) -> str | None:
        parts = [
            f"{name} = {value:.3g}" if np.ndim(value) == 0 else name for name, value in self.values.items()
        ]
        parts += ["the uncertain dates"] if self.clock.ages else []
        own = (
            "its posterior estimate"
            if len(parts) == 1 and not self.clock.ages
            else "their posterior estimates"
        )
        said = (
            [f"ML holds {', '.join(parts)} at {own}, so its intervals leave out that uncertainty."]
            if parts
            else []
        )
        if self.clock.rate and MUTATION_RATE.name not in self.values:
            said.append(f"ML holds the mutation rate at the given {self.clock.rate:.3g} per year.")
        return " ".join(said) or None


@dataclass(frozen=True)
class LikelihoodAnalysis:
    """`ml` is the summary's section, and `datasets` belong in the Result. `seconds` is ML's wall time."""

    result: "MLResult | IslandResult | None" = None
    ml: MaximumLikelihood | None = None
    comparison: Comparison | None = None
    growth: Growth | None = None
    bootstrap: Bootstrap | None = None
    datasets: dict[str, xr.Dataset] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    seconds: float = 0.0

    def added_to(self, summary: Summary) -> Summary:
        return replace(
            summary,
            ml=self.ml,
            comparison=self.comparison.agreement if self.comparison else None,
            growth=self.growth,
            bootstrap=self.bootstrap.typed if self.bootstrap else None,
            timing=replace(summary.timing, ml_s=self.seconds),
        )


def maximise(
    loci: Sequence[Any],
    models: Sequence[LinkedModels] | None,
    settings: Settings,
    scenario: Scenario,
    held: Held,
    narrator: Narrator = SILENT,
    journal: Journal | None = None,
) -> LikelihoodAnalysis:
    """Return an empty analysis if the settings call for no ML."""
    if not settings.wants_ml or ({THETA.name, G.name} <= set(settings.fixed) and not scenario.populations):
        return LikelihoodAnalysis()
    if scenario.populations:
        analysis = _of_islands(as_loci(loci, models, held.clock), settings, scenario, narrator, journal)
    else:
        analysis = _of_one_population(loci, models, settings, held, narrator, journal)
    assert analysis.ml is not None
    rows = _with_derived_rows(analysis.ml.parameters, settings, scenario, held.clock.rate)
    section = replace(analysis.ml, parameters=rows, held=held.values, held_statement=held.statement)
    return replace(analysis, ml=section)


def _of_islands(
    loci: list[DrivenLocus],
    settings: Settings,
    scenario: Scenario,
    narrator: Narrator,
    journal: Journal | None,
) -> LikelihoodAnalysis:
    from bayescoal.ml.islands.estimator import fit_islands
    from bayescoal.ml.islands.surface import Archipelago

    began = time.perf_counter()
    with narrator.bar("ML") as update:
        islands, cores = Archipelago(scenario.populations, scenario.flows), settings.cores or usable_cores()
        means = Means(None, lambda drawn: update(0, None, f"{drawn:,} genealogies"), journal or Journal())
        ml = fit_islands(loci, islands, settings.seed, cores, means)
        update(1, 1, f"{ml.genealogies:,} genealogies")
    return LikelihoodAnalysis(ml, ml.typed, notices=ml.notices, seconds=time.perf_counter() - began)


def _of_one_population(
    loci: Sequence[Any],
    models: Sequence[LinkedModels] | None,
    settings: Settings,
    held: Held,
    narrator: Narrator,
    journal: Journal | None,
) -> LikelihoodAnalysis:
    parameters, began = settings.history.parameters, time.perf_counter()
    starts = {THETA: settings.start_theta, G: settings.start_g}
    # A known genealogy is fitted in milliseconds, which would not repay starting a process.
    cores = 1 if isinstance(loci[0], Genealogy) else settings.cores
    with open_executor(cores, settings.scheduler, narrator) as workers:
        with narrator.bar("ML") as update:
            ml = maximum_likelihood(
                loci,
                models,
                demography=settings.demography,
                change_time=held.change_time if TIME in parameters else None,
                schedule=settings.schedule,
                start={
                    each.name: value
                    for each, value in starts.items()
                    if value is not None and each in parameters
                },
                fixed={name: value for name, value in settings.fixed.items() if name != TIME.name},
                each_locus=len(loci) <= MOST_LOCI_ALONE
                if settings.each_locus is None
                else settings.each_locus,
                seed=settings.seed,
                executor=workers,
                progress=lambda drawn: update(0, None, f"{drawn:,} genealogies"),
                mutation_rate=held.clock,
                _journal=journal,
            )
            update(1, 1, f"{ml.genealogies:,} genealogies" if ml.genealogies else "exact")
        analysis = LikelihoodAnalysis(ml, ml.typed, notices=ml.notices, seconds=time.perf_counter() - began)
        analysis = replace(analysis, datasets=_surface_datasets(ml.arrays(), ml.problem.family.parameters))
        return _with_bootstrap(analysis, ml, settings, narrator, workers) if settings.bootstrap else analysis


def _with_bootstrap(
    analysis: LikelihoodAnalysis, ml: MLResult, settings: Settings, narrator: Narrator, workers: Workers
) -> LikelihoodAnalysis:
    """A bootstrap that cannot be made must not cost the estimates."""
    try:
        with narrator.bar("Bootstrap") as update:
            seed = np.random.SeedSequence([settings.seed, 1])
            done = bootstrap(
                ml,
                settings.bootstrap or 0,
                seed=seed,
                executor=workers,
                progress=lambda n, of: update(n, of, ""),
            )
    except InputError as error:
        return replace(
            analysis,
            notices=[*analysis.notices, Notice("bootstrap_skipped", f"{error} Leave out --bootstrap.")],
        )
    replicates = xr.Dataset({name: ("replicate", values) for name, values in done.arrays().items()})
    datasets = analysis.datasets | {"bootstrap": replicates}
    return replace(analysis, bootstrap=done, datasets=datasets, notices=analysis.notices + done.notices)


def _with_derived_rows(
    estimated: Mapping[str, MlEstimate], settings: Settings, scenario: Scenario, rate: float | None
) -> dict[str, MlEstimate]:
    """Add tied migration rates, migrants per generation, and with dates each estimate in years."""
    rows, (copies, _) = dict(estimated), INHERITANCE[settings.inheritance]
    for pair, shared in scenario.flows.items():
        row = rows[MIGRATION.of(*pair).name] = estimated[MIGRATION.of(*shared).name]
        # The product is shown without limits, so it would hide that the rate has none.
        flow = row.estimate if row.lower or row.upper else None
        size = estimated[THETA.of(pair[1]).name].estimate
        migrants = None if flow is None or size is None else flow * size / (2 * copies)
        rows[MIGRANTS.of(*pair).name] = MlEstimate(estimate=migrants, profiled=False)
    for name, row in estimated.items() if rate else ():
        if (quantity := describe(name)).kind != "other":
            rows[quantity.in_years.name] = row.in_units_of(quantity.per_calendar_unit(rate))
    return rows


def _surface_datasets(arrays: dict[str, FloatArray], names: tuple[str, ...]) -> dict[str, xr.Dataset]:
    def dataset(axes: dict[str, FloatArray], values: FloatArray, support: FloatArray) -> xr.Dataset:
        return xr.Dataset({"log_likelihood": (tuple(axes), values), "support": (tuple(axes), support)}, axes)

    datasets = {}
    for name in names:
        if (curve := arrays.get(f"profile_{name}")) is not None:
            datasets[f"ml_profile_{name}"] = dataset({name: curve[0]}, curve[1], curve[2])
    if "surface" in arrays:
        axes = {name: arrays[f"surface_{name}"] for name in names}
        datasets["ml_surface"] = dataset(axes, arrays["surface"].T, arrays["surface_support"].T)
    return datasets
