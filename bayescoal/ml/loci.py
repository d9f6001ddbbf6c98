"""A locus as the estimator sees it: one or more linked segments, each with its substitution model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayescoal.classical.estimators import watterson
from bayescoal.data.alignment import BASES, Alignment, shared_bases
from bayescoal.data.arrays import is_symbolic
from bayescoal.data.errors import InputError
from bayescoal.data.heterozygotes import gene_copies
from bayescoal.data.samples import Calendar
from bayescoal.model.ancestry import Ancestry
from bayescoal.model.histories.constant import Constant
from bayescoal.model.substitution import F84, SubstitutionModel


@dataclass(frozen=True)
class HeldClock:
    """`rate` is per site and year. `ages` has the uncertain samples' years before the latest."""

    rate: float | None = None
    spread: float | None = None
    ages: Mapping[Any, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class DrivenLocus:
    """Segments that share one genealogy, which is measured in the first one's units."""

    segments: tuple[Alignment, ...]
    models: tuple[SubstitutionModel, ...]
    tips: Ancestry
    """The tips' heights and populations, and any relaxed clock. Its history is not used."""

    @cached_property
    def copies(self) -> list[Alignment]:
        """The segments with a row for each gene copy."""
        return [gene_copies(part) for part in self.segments]

    @property
    def is_plain(self) -> bool:
        return not self.tips.is_dated and self.tips.spread is None

    @property
    def first(self) -> Alignment:
        return self.segments[0]

    @property
    def name(self) -> str:
        return "+".join(segment.name for segment in self.segments)

    @cached_property
    def variable_sites(self) -> int:
        """The number of sites that cannot be explained without a mutation."""
        return sum(int(np.sum(shared_bases(part.codes) == 0)) for part in self.copies)

    @property
    def shared_sites(self) -> int:
        """The number of sites at which two bases are each found in more than one sequence."""
        common = [sum((part.codes == base).sum(axis=0) > 1 for base in BASES) for part in self.copies]
        return sum(int(np.count_nonzero(np.greater(bases, 1))) for bases in common)

    @property
    def mutation_rate(self) -> float:
        """Mutations per unit of time along one lineage, in the units to which Θ and g refer."""
        return sum(part.sites * part.relative_rate for part in self.segments)


def as_loci(data: Sequence[Any], model: Any, clock: HeldClock) -> list[DrivenLocus]:
    """Pair each locus, which is an alignment or a list of linked ones, with its models."""
    models = _one_each(F84() if model is None else model, len(data), "locus")
    loci = []
    for entry, own in zip(data, models, strict=True):
        segments = tuple(entry) if isinstance(entry, list | tuple) else (entry,)
        if not segments or not all(isinstance(segment, Alignment) for segment in segments):
            raise InputError(
                f"A locus must be an Alignment or a list of linked ones, not {entry!r}; read files with "
                "read_alignment or read_loci. Known genealogies cannot be mixed with alignments."
            )
        loci.append((segments, tuple(map(_held, _one_each(own, len(segments), "segment")))))
    calendar = Calendar.of(sample for segments, _ in loci for sample in segments[0].samples)
    return [DrivenLocus(segments, own, _tips(segments[0], calendar, clock)) for segments, own in loci]


def _tips(alignment: Alignment, calendar: Calendar | None, clock: HeldClock) -> Ancestry:
    heights = np.zeros(alignment.copies)
    if calendar is not None:
        if clock.rate is None:
            raise InputError(
                "These sequences are dated, so give mutation_rate=, per site and year, for ML to hold."
            )
        samples = gene_copies(alignment).samples
        if lacking := [
            each.name
            for each in samples
            if each.time and not each.time.is_exact and each.key not in clock.ages
        ]:
            raise InputError(
                f"ML needs exact dates, and {lacking[0]} has none. `fit` holds it at its posterior median."
            )
        ages = [
            clock.ages.get(each.key, age)
            for each, age in zip(samples, calendar.heights(samples), strict=True)
        ]
        heights = np.maximum(ages, 0) * clock.rate * alignment.relative_rate
    return Ancestry(Constant(1.0).epochs(), heights, spread=clock.spread)


def pooled_watterson(loci: Sequence[DrivenLocus]) -> float:
    """Return Watterson's estimate over all loci, in the units of Θ."""
    total = sum(watterson(part) * part.sites for locus in loci for part in locus.segments)
    return max(total, 0.1) / sum(locus.mutation_rate * locus.first.relative_size for locus in loci)


def star_height(loci: Sequence[DrivenLocus]) -> float:
    """Return the height of star-shaped genealogies that would carry as many mutations as the data show."""
    mutations = max(sum(locus.variable_sites for locus in loci), 1)
    return mutations / sum(locus.mutation_rate * locus.first.copies for locus in loci) + max(
        float(locus.tips.tip_heights.max()) / locus.first.relative_rate for locus in loci
    )


def _one_each(model: Any, count: int, unit: str) -> Sequence[Any]:
    if not isinstance(model, list | tuple):
        return [model] * count
    if len(model) != count:
        raise InputError(f"Give one substitution model, or one for each {unit} ({count}), not {len(model)}.")
    return model


def _held(model: object) -> SubstitutionModel:
    if not isinstance(model, SubstitutionModel):
        raise InputError(f"The model must be a substitution model such as F84(ts_tv=2), not {model!r}.")
    if is_symbolic([*vars(model).values(), *vars(model.rates).values()]):
        raise InputError(
            "Maximum likelihood holds the substitution model fixed; give numbers, not variables."
        )
    return model


def is_one_slow_locus(loci: Sequence[DrivenLocus]) -> bool:
    """Say whether a draw takes milliseconds, so that a second chain on another core repays its start."""
    classes = max(model.rates.count for model in loci[0].models)
    return len(loci) == 1 and loci[0].variable_sites * classes * loci[0].first.copies > 50_000
