"""A run's estimates in individuals, generations and years, and its history as a demes graph."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayescoal.data.arrays import FloatArray, flat
from bayescoal.ml.result import MLResult
from bayescoal.model.demography import Demography
from bayescoal.model.histories.constant import Constant
from bayescoal.model.parameters import (
    ANCESTRAL_THETA,
    MIGRATION,
    MUTATION_RATE,
    ROOT_DATE,
    SPLIT_TIME,
    THETA,
    TIME,
    G,
    Quantity,
    describe,
)
from bayescoal.model.structure import Islands, Split, Structure
from bayescoal.model.units import Units
from bayescoal.run.building.scenario import Scenario
from bayescoal.run.derived.demes_graphs import demes_file
from bayescoal.run.derived.units import ANCESTRAL_SIZE, labelled, ml_in_real_units, posterior_in_real_units
from bayescoal.run.evidence.likelihood import LikelihoodAnalysis
from bayescoal.run.options.settings import Settings
from bayescoal.run.results.units import RealUnits

if TYPE_CHECKING:
    from bayescoal.run.sampling.posterior import Posterior

ASSUMED_RATE = 1e-8
"""Per site and generation. A graph of several populations is worth having even when no rate is known."""
_ANY_RATE = 1e-6


def conversions(
    settings: Settings,
    scenario: Scenario,
    posterior: "Posterior | None",
    likelihood: LikelihoodAnalysis,
    is_standard: bool = True,
) -> tuple[RealUnits | None, dict[str, str]]:
    """Return the summary's "real_units", and the demes graph's file."""
    units, factor = settings.units(is_dated=scenario.calendar is not None), 1.0
    ml = likelihood.ml
    if scenario.calendar:
        held = (ml.held if ml and ml.held else {}).get(MUTATION_RATE.name, scenario.held_rate)
        rate = posterior.median_rate if posterior else held
        # A tree in years has no mutation rate, and figures in years do not depend on one.
        factor = 1.0 if rate < 1 else _ANY_RATE / rate
        units = Units(rate * factor, "year", settings.generation_time, settings.inheritance)
    section = None
    if units is not None:
        section = _of_posterior(posterior, units, factor) if posterior else labelled(units)
        if factor != 1:
            section = replace(section, mutation_rate=None)
        elif ml:
            section = replace(section, ml=ml_in_real_units(units, ml.parameters))
    if not is_standard or factor != 1:
        return section, {}
    if scenario.populations and not (units and "generation" in units.rates):
        units = Units(ASSUMED_RATE, "generation", inheritance=settings.inheritance)
        return section, _history_file(settings, posterior, likelihood, units, rate_is_assumed=True)
    return section, _history_file(settings, posterior, likelihood, units) if units else {}


def _of_posterior(posterior: "Posterior", units: Units, factor: float) -> RealUnits:
    """Each draw is brought to the rate of `units` first, so that an estimated rate's uncertainty carries
    over.
    """
    from bayescoal.run.derived.from_draws import roots

    design, scale = posterior.design, factor * posterior.median_rate / posterior.mutation_rates()

    def draws(quantity: Quantity) -> FloatArray | None:
        values = posterior.values(quantity.name) if quantity.name in design.parameters else None
        if values is None or values.ndim != 2:
            values = design.constants.get(quantity.name)
            if values is not None and quantity.kind == TIME.kind and design.layout.has_clock:
                return values * units.mutation_rate
        return None if values is None else values / scale if quantity.kind == G.kind else values * scale

    sizes = {f"effective_size[{name}]": draws(THETA.of(name)) for name in design.layout.populations}
    section = posterior_in_real_units(
        units,
        theta=draws(THETA),
        g=draws(G),
        tmrca=roots(posterior)[..., 0] * factor,
        sizes=sizes | {ANCESTRAL_SIZE: draws(ANCESTRAL_THETA)},
        times={"change_time": draws(TIME), SPLIT_TIME.name: draws(SPLIT_TIME)},
    )
    statement = section.statement
    if root := posterior.table.get(ROOT_DATE.name):
        dates = [
            f"{date:.{2 if (root.sd or 0) < 1 else 0}f}" for date in (root.median, root.lower, root.upper)
        ]
        statement += " That is the date {} ({} to {}).".format(*dates)
    if design.layout.has_clock:
        statement = statement.replace(" years ago", " years before the latest sample")
    return replace(section, statement=statement)


def _history_file(
    settings: Settings,
    posterior: "Posterior | None",
    likelihood: LikelihoodAnalysis,
    units: Units,
    rate_is_assumed: bool = False,
) -> dict[str, str]:
    if posterior is not None:
        from bayescoal.run.derived.from_draws import oldest_root

        return demes_file(
            _median_history(settings, posterior), units, oldest_root(posterior), rate_is_assumed
        )
    ml = likelihood.result
    if not isinstance(ml, MLResult) or ml.history is None or not ml.problem.loci:
        return {}
    from bayescoal.kernel.fixed_parameters import DrivenChain

    # ML keeps no trees, so a short chain at its estimate finds where the oldest root lies.
    rng, epochs, heights = np.random.default_rng([settings.seed, 2]), ml.history.epochs(), []
    for locus in ml.problem.loci:
        size, rate = locus.first.relative_size, locus.first.relative_rate
        chain = DrivenChain(locus.segments, locus.models, rng, tips=locus.tips)
        heights.append(chain.sample(epochs.for_locus(size, rate), 60)[20:, -1] / rate)
    return demes_file(ml.history, units, float(np.median(np.max(heights, axis=0))))


def _median_history(settings: Settings, posterior: "Posterior") -> Demography | Structure:
    design, scenario = posterior.design, posterior.design.scenario
    values = {name: np.median(flat(posterior.values(name)), axis=0) for name in design.parameters}
    for name, value in design.constants.items():
        values[name] = value * posterior.median_rate if describe(name).kind == TIME.kind else value
    if not scenario.populations:
        return settings.history.of(values)
    own = {
        name: settings.history.of(
            {q.name: values.get(q.of(name).name, values.get(q.name)) for q in settings.history.parameters}
        )
        for name in scenario.populations
    }
    rates = {pair: values[MIGRATION.of(*pair).name] for pair in scenario.flows}
    if settings.structure == "islands":
        return Islands(own, rates)
    return Split(own, Constant(values[ANCESTRAL_THETA.name]), values[SPLIT_TIME.name], rates)
