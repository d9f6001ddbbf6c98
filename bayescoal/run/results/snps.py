"""The parts of a summary that only SNPs have."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bayescoal.data.records import SPREAD
from bayescoal.data.spectrum import SnpDesign
from bayescoal.ml.records import MaximumLikelihood


@dataclass(frozen=True, kw_only=True)
class SnpsRead:
    """`skipped` counts the sites that were left out, by reason."""

    name: str
    used: float
    sample_size: int
    min_sample_size: int
    callable_sites: float | None
    skipped: Mapping[str, float]
    design: SnpDesign
    statement: str


@dataclass(frozen=True, kw_only=True)
class SnpLikelihood(MaximumLikelihood):
    """`status` says where the maximum lies. On a recent ridge only `delta_over_tau` is determined."""

    status: str
    delta_over_tau: float | None
    log_likelihood: float


@dataclass(frozen=True)
class Limits:
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class BlockBootstrap:
    """Without `blocks`, single SNPs were resampled."""

    limits: Mapping[str, Limits] = field(metadata=SPREAD)
    replicates: int
    blocks: int | None
    block_size: int | None
    variance_inflation: float
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class GoodnessOfFit:
    """Pearson's test. `misplaced_share` is the share of SNPs that would have to change class to match."""

    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    misplaced_share: float
