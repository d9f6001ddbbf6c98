"""A size of its own in each of many epochs."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from bayescoal.data.arrays import Parameter, as_vector
from bayescoal.model.demography import Epochs
from bayescoal.model.history import History
from bayescoal.model.parameters import COALESCENT_SIZE, SUBSTITUTIONS, THETA, Quantity, declare
from bayescoal.model.priors import Prior

THETAS = declare(
    Quantity(
        "thetas",
        "Θ",
        "size",
        meaning="Θ[i] = 4Nμ per site in epoch i, from today back.",
        per_epoch=True,
        option="skygrid_thetas",
        calendar_name="coalescent_sizes",
    )
)
declare(Quantity(THETAS.calendar_name, COALESCENT_SIZE.symbol, units=COALESCENT_SIZE.units, per_epoch=True))
SKYGRID_TIMES = declare(Quantity("skygrid_times", "epoch start", "time", units=SUBSTITUTIONS, per_epoch=True))
SKYGRID_STEP = declare(
    Quantity(
        "skygrid_step",
        "step",
        scale="linear",
        meaning="A step is the change in log size from one epoch to the next older one.",
        default_prior=lambda _: Prior("laplace", 0.0, 0.6),
        start=lambda _: 0.0,
        per_epoch=True,
    )
)


@dataclass(frozen=True, eq=False)
class Skygrid(History):
    """Size `thetas[0]` back to `times[0]`, `thetas[1]` back to `times[1]`, and so on; the last for ever."""

    thetas: Parameter
    times: Parameter

    name = "skygrid"
    title = "skygrid"
    parameters = (THETA, SKYGRID_STEP)
    posterior_only = True
    grid = SKYGRID_TIMES

    @classmethod
    def arguments(cls) -> tuple[Quantity, ...]:
        return THETAS, SKYGRID_TIMES

    @classmethod
    def derived(cls, values: Mapping[str, Parameter], xp: ModuleType) -> dict[str, Parameter]:
        log_ratios = xp.concatenate([np.zeros(1), xp.cumsum(values[SKYGRID_STEP.name])])
        return {THETAS.name: values[THETA.name] * xp.exp(log_ratios)}

    def epochs(self, xp: ModuleType = np) -> Epochs:
        starts = xp.concatenate([np.zeros(1), as_vector(self.times, xp)])
        return Epochs.of_lists(xp, starts, self.thetas, xp.zeros_like(starts))
