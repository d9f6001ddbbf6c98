"""Each locus in a summary, for each kind of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bayescoal.classical.records import AgeRange, DateRange, LocusStatistics
from bayescoal.data.records import OPTIONAL
from bayescoal.ml.records import ClosedForm, Trend
from bayescoal.run.results.posterior import Estimate


@dataclass(frozen=True)
class SegmentSummary:
    name: str
    sites: int
    model: str


@dataclass(frozen=True, kw_only=True)
class SequenceLocus(LocusStatistics):
    """`posterior` is that of this locus alone."""

    relative_size: float
    relative_rate: float
    segments: tuple[SegmentSummary, ...]
    posterior: Mapping[str, Estimate] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class TreeLocus:
    name: str
    sequences: int
    tmrca: float
    tree_length: float
    relative_size: float
    relative_rate: float
    closed_form: ClosedForm
    trend: Trend | None
    dates: DateRange | None = field(default=None, metadata=OPTIONAL)
    ages: AgeRange | None = field(default=None, metadata=OPTIONAL)
    root_age: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class SnpLocus:
    """Watterson's and the pairwise estimate are per site, and hold only if no SNP was selected away."""

    name: str
    sequences: int
    sites: float | None
    segregating_sites: float
    watterson: float | None = None
    pi: float | None = None
