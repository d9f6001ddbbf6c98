"""A whole summary, whose fields are the keys of summary.json."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Literal

from bayescoal import __version__
from bayescoal.classical.differentiation import Differentiation
from bayescoal.classical.root_to_tip import RootToTip
from bayescoal.data.errors import Notice
from bayescoal.data.records import Json, to_json
from bayescoal.ml.records import ClosedForm, MaximumLikelihood, MlEstimate, Trend
from bayescoal.run.results.checks import LocusFit, PredictiveCheck
from bayescoal.run.results.evidence import Agreement, Growth, ParametricBootstrap
from bayescoal.run.results.loci import SequenceLocus, SnpLocus, TreeLocus
from bayescoal.run.results.posterior import Convergence, Estimate
from bayescoal.run.results.snps import BlockBootstrap, GoodnessOfFit, SnpLikelihood, SnpsRead
from bayescoal.run.results.units import RealUnits

FORMAT_VERSION = 1

_OF_EVERY_RUN = {"posterior", "ml", "convergence", "demography", "bootstrap", "real_units"}
_OF_GENEALOGIES = _OF_EVERY_RUN | {"comparison", "growth", "skygrid_times"}
_KEPT_AS_NULL = {
    "fit": _OF_GENEALOGIES | {"substitution", "model_file", "predictive_checks"},
    "tree": _OF_GENEALOGIES | {"trend"},
    "snp": _OF_EVERY_RUN | {"priors", "statement"},
}
"""Any other part that a run did not make has no key. Scripts rely on which is which."""


@dataclass(frozen=True, kw_only=True)
class Dating:
    """Heights count from `latest`: a date or, without `has_dates`, minus an age.

    `rate` is held or the median.
    """

    latest: float
    has_dates: bool
    clock: str
    rate: float
    rate_is_held: bool
    statement: str
    root_to_tip: RootToTip | None


@dataclass(frozen=True, kw_only=True)
class Flow:
    """Migration from `source` into `destination`, forwards in time, with its keys in the posterior."""

    source: str
    destination: str
    direction: str
    migration: str
    migrants: str


@dataclass(frozen=True, kw_only=True)
class PopulationStructure:
    kind: str
    populations: tuple[str, ...]
    flows: tuple[Flow, ...]
    differentiation: Differentiation


@dataclass(frozen=True, kw_only=True)
class Timing:
    sampling_s: float = 0.0
    ml_s: float = 0.0
    total_s: float = 0.0


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("pymc", "pytensor", "arviz", "numba", "numpy")}
    return {"bayescoal": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A part that the run did not make is None."""

    format_version: int = FORMAT_VERSION
    analysis: Literal["fit", "tree", "snp"]
    loci: tuple[SequenceLocus | TreeLocus | SnpLocus, ...] = ()
    posterior: Mapping[str, Estimate] | None = None
    ml: SnpLikelihood | MaximumLikelihood | None = None
    method: str | None = None
    demography: str | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    skygrid_times: tuple[float, ...] | None = None
    seed: int | None = None
    priors: Mapping[str, str] | None = None
    convergence: Convergence | None = None
    comparison: Agreement | None = None
    growth: Growth | None = None
    bootstrap: ParametricBootstrap | BlockBootstrap | None = None
    real_units: RealUnits | None = None
    dating: Dating | None = None
    # Of sequences.
    substitution: str | None = None
    rate_choice: str | None = None
    model_file: str | None = None
    data_sha256: str | None = None
    structure: PopulationStructure | None = None
    predictive_checks: Sequence[PredictiveCheck] | None = None
    worst_loci: Sequence[LocusFit] | None = None
    # Of known genealogies.
    closed_form: ClosedForm | None = None
    trend: Trend | None = None
    # Of SNPs.
    snps: SnpsRead | None = None
    sampler: Literal["independence"] | None = None  # release 0.1.0 used NUTS, and has no such key
    statement: str | None = None
    goodness_of_fit: GoodnessOfFit | None = None

    timing: Timing = field(default_factory=Timing)
    warnings: tuple[Notice, ...] = ()
    versions: Mapping[str, str] = field(default_factory=_versions)

    @property
    def posterior_rows(self) -> Mapping[str, Estimate]:
        return self.posterior or {}

    @property
    def ml_rows(self) -> Mapping[str, MlEstimate]:
        return self.ml.parameters if self.ml else {}

    @property
    def sequence_loci(self) -> list[SequenceLocus]:
        return [locus for locus in self.loci if isinstance(locus, SequenceLocus)]

    @property
    def is_unphased(self) -> bool:
        """Whether every locus is of diploids."""
        return bool(self.sequence_loci) and all(locus.gene_copies for locus in self.sequence_loci)

    def as_json(self) -> dict[str, Json]:
        entries = to_json(replace(self, warnings=tuple(dict.fromkeys(self.warnings))))
        kept = _KEPT_AS_NULL[self.analysis]
        return {key: value for key, value in entries.items() if value is not None or key in kept}
