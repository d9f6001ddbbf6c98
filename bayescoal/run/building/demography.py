"""The parameters of the standard model's history, clock and populations, as PyMC variables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor import shared

from bayescoal.data.alignment import Alignment
from bayescoal.data.arrays import Parameter
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import Genealogy
from bayescoal.model.demography import Demography
from bayescoal.model.histories.constant import Constant
from bayescoal.model.parameters import (
    ANCESTRAL_THETA,
    MIGRANTS,
    MIGRATION,
    MUTATION_RATE,
    SPLIT_TIME,
    THETA,
    TIME,
    Diversity,
    Quantity,
    describe,
)
from bayescoal.model.priors import Prior, log_normal
from bayescoal.model.structure import Islands, Split, Structure
from bayescoal.model.units import INHERITANCE
from bayescoal.run.building.design import Design
from bayescoal.run.building.diversity import diversity, first_rate, usual_rate
from bayescoal.run.options.settings import Settings

_RATE_PRIOR_SD = 2.5
_WIDER_IN_YEARS = 0.75
"""What a default prior's SD gains in calendar units, while the rate that converts it is unknown."""
_ISLAND_SIZE_SD = 1.75


class Parameters:
    """Declares parameters in the current model, and notes them in `design`."""

    def __init__(self, design: Design, samples: Sequence[Alignment | Genealogy], settings: Settings) -> None:
        self.design, self.settings, self.scenario = design, settings, design.scenario
        self.scale, self.given = diversity(samples), settings.given_priors()
        self.unused_priors = set(self.given)
        self.clock: Parameter = None
        self._usual_rate = self._first_rate = self.scenario.held_rate or 0.0
        if self.scenario.held_rate:
            design.constants[MUTATION_RATE.name] = self.scenario.held_rate
            self.clock = shared(np.float64(self.scenario.held_rate))
        elif (calendar := self.scenario.calendar) is not None:
            alignments = [sample for sample in samples if isinstance(sample, Alignment)]
            self._usual_rate, start = (
                usual_rate(self.scale, calendar),
                first_rate(alignments, self.scale, calendar),
            )
            self.clock = self.declare(MUTATION_RATE, start, log_normal(self._usual_rate, _RATE_PRIOR_SD))
            prior = design.priors[MUTATION_RATE.name]
            self._first_rate = float(prior.quantile(np.clip(prior.cdf(start), 0.001, 0.999)))

    def declare(
        self,
        quantity: Quantity,
        start: float | None = None,
        default: Prior | None = None,
        length: int | None = None,
    ) -> Parameter:
        named = next((name for name in (quantity.name, quantity.stem) if name in self.given), None)
        self.unused_priors.discard(str(named))
        prior = self.given[named] if named else default or _default(quantity, self.scale)
        self.design.priors[quantity.name] = prior
        if length is None:
            self.design.parameters.append(quantity.name)
        return prior.variable(quantity.name, start, length)

    def declare_as(self, name: str, kind: Quantity, start: float) -> Parameter:
        """Declare one locus's own version of a parameter, with the prior of its kind."""
        self.unused_priors.discard(kind.name)
        return self.declare(replace(kind, name=name), start, self.given.get(kind.name))

    def derive(self, quantity: Quantity, value: Parameter) -> Parameter:
        self.design.parameters.append(quantity.name)
        return pm.Deterministic(quantity.name, value)

    def demography(self) -> Demography | Structure:
        names = self.scenario.populations
        if not names:
            return self._history(self.scale)
        share = replace(self.scale, theta=self.scale.theta / len(names))
        made = {name: self._history(share, name) for name in names}
        rates = self._migration(share, made)
        if self.settings.structure == "islands":
            return Islands(made, rates)
        ancestor = Constant(self._scaled(ANCESTRAL_THETA, self.scale))
        # Every sample must be younger than the split.
        oldest = self._first_rate * self.scenario.calendar.span if self.scenario.calendar else 0.0
        return Split(
            made,
            ancestor,
            self._scaled(SPLIT_TIME, replace(self.scale, depth=max(self.scale.depth, 8 * oldest))),
            rates,
        )

    def _history(self, scale: Diversity, *population: str) -> Demography:
        kind, values = self.settings.history, {}
        for quantity in kind.parameters:
            own = quantity.of(*population) if population else quantity
            if (held := self.settings.fixed.get(quantity.name)) is not None:
                values[quantity.name] = self._held(quantity, held)
            elif quantity.per_epoch:
                values[quantity.name] = self.declare(own, 0.0, length=self.settings.skygrid_epochs - 1)
            else:
                is_island = population and kind.parameters == (THETA,)
                values[quantity.name] = self._scaled(
                    own, scale, log_normal(scale.theta, _ISLAND_SIZE_SD) if is_island else None
                )
        if kind.grid is not None:
            years = self.scenario.calendar and self.scenario.calendar.span + scale.depth / self._first_rate
            end = self.settings.skygrid_end or years or scale.depth
            values[kind.grid.name] = self._held(
                kind.grid, np.linspace(0, end, self.settings.skygrid_epochs)[1:]
            )
        for name, value in kind.derived(values, pt).items():
            quantity = describe(name)
            if self.clock is not None and quantity.kind != "other":
                self.derive(quantity.in_years, value / quantity.per_calendar_unit(self.clock))
            values[name] = self.derive(quantity, value)
        return kind.of(values)

    def _held(self, quantity: Quantity, value: Parameter) -> Parameter:
        """With dates, a time is given in years."""
        self.design.constants[quantity.name] = value
        variable = shared(np.asarray(value, dtype=float), shape=np.shape(value))
        return variable * self.clock if self.clock is not None and quantity.kind == TIME.kind else variable

    def _scaled(self, quantity: Quantity, scale: Diversity, default: Prior | None = None) -> Parameter:
        """With dates the prior is on the twin in years, unless the user put one on the parameter itself."""
        start, default = (
            quantity.start(scale) if quantity.start else None,
            default or _default(quantity, scale),
        )
        if self.clock is None or quantity.kind == "other":
            return self.declare(quantity, start, default)
        twin, unit = quantity.in_years, quantity.per_calendar_unit(self.clock)
        if {quantity.name, quantity.stem} & set(self.given):
            if {twin.name, twin.stem} & set(self.given):
                raise InputError(
                    f"{quantity.name} and {twin.name} are one parameter in two units. Give one a prior."
                )
            value = self.declare(quantity, start, default)
            self.derive(twin, value / unit)
            return value
        wider = 0.0 if self.scenario.held_rate else _WIDER_IN_YEARS
        default = default.scaled(1 / quantity.per_calendar_unit(self._usual_rate)).rounded(wider)
        in_years = self.declare(twin, start and start / quantity.per_calendar_unit(self._first_rate), default)
        return self.derive(quantity, in_years * unit)

    def _migration(
        self, share: Diversity, histories: dict[str, Demography]
    ) -> dict[tuple[str, str], Parameter]:
        """The prior is for all of a population's immigrants together, however many their sources."""
        flows, rates = self.scenario.flows, dict[tuple[str, str], Parameter]()
        scale = replace(share, theta=share.theta * max(len(flows) / len(histories), 1))
        for pair, shared_with in flows.items():
            if pair == shared_with:
                rates[pair] = self.declare(MIGRATION.of(*pair), 1 / scale.theta, _default(MIGRATION, scale))
            else:
                rates[pair] = self.derive(MIGRATION.of(*pair), rates[shared_with])
        copies, _ = INHERITANCE[self.settings.inheritance]
        for pair, rate in rates.items():
            self.derive(MIGRANTS.of(*pair), getattr(histories[pair[1]], THETA.name) * rate / (2 * copies))
        return rates


def _default(quantity: Quantity, scale: Diversity) -> Prior:
    if quantity.default_prior is None:
        raise InputError(f"{quantity.name} has no default prior. Give one with --prior.")
    return quantity.default_prior(scale)
