"""Do the two methods agree, and has the size changed?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayescoal.ml.records import ConstantSize

Conclusion = Literal["growth", "decline", "unsettled"]


@dataclass(frozen=True, kw_only=True)
class Gap:
    """How far one parameter's posterior median lies from its ML estimate, in posterior SDs.

    `prior_sd` is the part of `difference_sd` that averaging the likelihood over the prior accounts for,
    and `unexplained_sd` the rest. Sizes are compared on the log scale.
    """

    ml: float | None
    posterior_median: float
    predicted_median: float
    difference_sd: float | None
    prior_sd: float | None
    unexplained_sd: float


@dataclass(frozen=True)
class Agreement:
    """Whether the posterior is the likelihood times the prior.

    `agree` is None if that cannot be told, and `statement` then says why.
    """

    agree: bool | None
    statement: str
    parameters: Mapping[str, Gap] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class WidenedFactor:
    """The Bayes factor under a prior `width` times as wide. With `at_least` it is a lower bound."""

    width: float
    log10: float | None
    at_least: bool


@dataclass(frozen=True, kw_only=True)
class BayesFactor:
    """A free growth rate against constant size. With `at_least` it is a lower bound."""

    log10: float
    at_least: bool
    mc_error: float
    method: Literal["surface", "draws"]
    sensitivity: tuple[WidenedFactor, ...]


@dataclass(frozen=True, kw_only=True)
class Growth:
    """The evidence for a change in size. What could not be measured is None."""

    probability_of_growth: float | None
    probability_mc_error: float | None
    bayes_factor: BayesFactor | None
    likelihood_ratio: ConstantSize | None
    conclusion: Conclusion
    statement: str


@dataclass(frozen=True, kw_only=True)
class ParametricBootstrap:
    """ML's g corrected for its median bias, and the test of constant size calibrated by simulation."""

    replicates: int
    g_corrected: float | None
    g_corrected_mc_error: float | None
    median_bias: float | None
    p_value: float
    p_value_growth: float
    p_mc_error: float
    no_finite_maximum: int
    undetermined: int
    statement: str
