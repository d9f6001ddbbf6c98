"""Estimates in individuals, generations and years."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bayescoal.data.records import OPTIONAL
from bayescoal.run.results.posterior import Moments, Quantiles


@dataclass(frozen=True)
class ConvertedEstimate:
    """An ML estimate with its 95% limits. What does not exist is None."""

    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class RealUnits:
    """The posterior's `quantities` and the `ml` estimates, converted at the rate given.

    `individuals` says which are counted. A released run of ML alone did not record its rate.
    """

    mutation_rate: float | None = None
    per: str | None = None
    generation_time: float | None = None
    inheritance: str | None = None
    individuals: str | None = None
    quantities: Mapping[str, Moments | Quantiles] = field(default_factory=dict)
    statement: str = ""
    ml: Mapping[str, ConvertedEstimate] | None = field(default=None, metadata=OPTIONAL)
