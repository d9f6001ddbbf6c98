"""The maximum-likelihood estimates, as a summary holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from bayescoal.data.records import OPTIONAL, SPREAD, Json


@dataclass(frozen=True, kw_only=True)
class MlEstimate:
    """An estimate with its 95% profile limits. What does not exist is None.

    `profiled` is False for a product of other estimates, which has no limits of its own.
    """

    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    mc_error: float | None = None
    fixed: bool = False
    profiled: bool | None = field(default=None, metadata=OPTIONAL)

    def in_units_of(self, unit: float) -> "MlEstimate":
        estimate, lower, upper, error = (
            None if value is None else value / unit
            for value in (self.estimate, self.lower, self.upper, self.mc_error)
        )
        return replace(self, estimate=estimate, lower=lower, upper=upper, mc_error=error)


@dataclass(frozen=True, kw_only=True)
class ConstantSize:
    """The likelihood-ratio test against constant size, whose best `theta` it gives."""

    theta: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    mc_error: float | None = None
    log_likelihood: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class Weights:
    """The effective number of genealogies at the maximum, and the least at any limit."""

    at_maximum: float
    at_limits: float | None


@dataclass(frozen=True, kw_only=True)
class OwnEstimates:
    """One locus fitted alone, in the same units as the joint estimates."""

    name: str
    parameters: Mapping[str, MlEstimate] = field(metadata=SPREAD)
    finite_maximum: bool
    limits_supported: bool


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood:
    """`held` has the parameters that ML did not estimate. Without a maximum, `statement` says why."""

    parameters: Mapping[str, MlEstimate] = field(metadata=SPREAD)
    demography: str
    change_time: float | None = None
    schedule: str | None = None
    genealogies: int = 0
    finite_maximum: bool
    statement: str | None = None
    weights: Weights | None = None
    constant_size: ConstantSize | None = None
    loci: tuple[OwnEstimates, ...] = ()
    held: Mapping[str, Json] | None = field(default=None, metadata=OPTIONAL)
    held_statement: str | None = None


@dataclass(frozen=True)
class ClosedForm:
    """The unbiased estimate of Θ, its standard error, and its exact 95% limits."""

    estimate: float
    se: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Trend:
    z: float
    p_value: float
    direction: Literal["growth", "decline"]
