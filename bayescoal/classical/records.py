"""What was read of a locus, and its classical statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bayescoal.data.records import OPTIONAL
from bayescoal.data.samples import Sample


@dataclass(frozen=True)
class Efficiency:
    """The variance of ML from the true genealogy, over that of each estimate."""

    watterson: float
    pairwise: float


@dataclass(frozen=True)
class DateRange:
    earliest: float
    latest: float
    uncertain: int


@dataclass(frozen=True)
class AgeRange:
    youngest: float
    oldest: float
    uncertain: int


def sampling_range(samples: Sequence[Sample]) -> tuple[DateRange | None, AgeRange | None]:
    if not (times := [sample.time for sample in samples if sample.time is not None]):
        return None, None
    ends = [end for time in times for end in (time.earliest, time.latest) if math.isfinite(end)]
    uncertain = sum(not time.is_exact for time in times)
    if times[0].is_calendar:
        return DateRange(min(ends), max(ends), uncertain), None
    return None, AgeRange(0.0 - max(ends), 0.0 - min(ends), uncertain)


@dataclass(frozen=True, kw_only=True)
class LocusStatistics:
    """Estimates are per site. What is undefined is None, as is whatever needs the haplotypes of diploids."""

    name: str
    sequences: int
    sites: int
    usable_sites: int
    missing_share: float
    segregating_sites: int
    watterson: float
    watterson_se: float
    pi: float
    pi_se: float
    mean_differences: float
    haplotypes: int | None = None
    haplotype_diversity: float | None = None
    tajimas_d: float | None
    fus_fs: float | None = None
    r2: float | None = None
    efficiency: Efficiency
    gene_copies: int | None = field(default=None, metadata=OPTIONAL)
    heterozygous_sites: int | None = field(default=None, metadata=OPTIONAL)
    dates: DateRange | None = field(default=None, metadata=OPTIONAL)
    ages: AgeRange | None = field(default=None, metadata=OPTIONAL)
