"""Allele counts at biallelic SNPs, and how those SNPs were found and recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayescoal.data.arrays import BoolArray, FloatArray, IntArray, Parameter, is_symbolic, require
from bayescoal.data.errors import InputError, Notice

MAX_SAMPLE_SIZE = 50_000


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """SNP frequencies in one population: `counts[i]` SNPs had `copies[i]` of `sizes[i]` gene copies.

    A row is a frequency class or a single SNP. The copies are those of the derived allele or, if
    `folded`, of either allele. `masked` lists copy numbers that the source marks as not to be used.
    `loci` (any integer labels) and `positions` (base pairs) say which SNPs may be linked.
    `skipped` counts the records of the source that were left out, by reason.
    """

    sizes: IntArray
    copies: IntArray
    counts: FloatArray
    folded: bool = True
    name: str = "snps"
    masked: tuple[int, ...] = ()
    callable_sites: float | None = None
    loci: IntArray | None = None
    positions: IntArray | None = None
    skipped: Mapping[str, float] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        columns = [self.sizes, self.copies, self.counts, self.loci, self.positions]
        if self.sizes.ndim != 1 or any(c is not None and c.shape != self.sizes.shape for c in columns):
            raise InputError(f"{self.name}: give one sample size, allele count and place for each SNP.")
        if len(self.sizes) == 0:
            raise InputError(f"{self.name}: there are no SNPs.")
        if self.sizes.min() < 2 or self.sizes.max() > MAX_SAMPLE_SIZE:
            raise InputError(f"{self.name}: sample sizes must be 2 to {MAX_SAMPLE_SIZE:,} gene copies.")
        if np.any((self.copies < 0) | (self.copies > self.sizes)):
            raise InputError(f"{self.name}: allele counts must be between 0 and the sample size.")
        if not np.all((self.counts >= 0) & (self.counts < 1e15)):
            raise InputError(f"{self.name}: numbers of SNPs must be between 0 and 1e15.")
        if self.callable_sites is not None:
            require(f"{self.name}: the number of callable sites", self.callable_sites, above=0)
            if self.callable_sites < self.snps:
                raise InputError(
                    f"{self.name}: {self.callable_sites:g} callable sites cannot hold {self.snps:g} SNPs. "
                    "Count every site at which a SNP could have been called, variable or not."
                )

    @classmethod
    def from_classes(cls, counts: ArrayLike, *, folded: bool = False, **details: Any) -> Self:
        """Build from the numbers of sites with 0, 1, ..., n copies. Pad a folded spectrum with zeros."""
        numbers = np.asarray(counts, dtype=float)
        if numbers.ndim != 1:
            raise InputError("A spectrum is one row of numbers, for 0, 1, ..., n copies.")
        return cls(
            np.full(len(numbers), len(numbers) - 1), np.arange(len(numbers)), numbers, folded, **details
        )

    @classmethod
    def from_snps(cls, copies: ArrayLike, sizes: ArrayLike, *, folded: bool = True, **details: Any) -> Self:
        """Build from each SNP's allele count and sample size. One size may stand for all."""
        found, called = _whole(copies), _whole(sizes)
        for key in ("loci", "positions"):
            if details.get(key) is not None:
                given = details[key]
                details[key] = np.unique(given, return_inverse=True)[1] if key == "loci" else _whole(given)
        called = np.full(found.shape, called) if called.ndim == 0 else called
        return cls(called, found, np.ones(found.shape), folded, **details)

    @property
    def sample_size(self) -> int:
        """The largest number of gene copies called at any SNP."""
        return int(self.sizes.max())

    @property
    def snps(self) -> float:
        """The number of SNPs that vary in the sample."""
        return float(self.counts[(self.copies > 0) & (self.copies < self.sizes)].sum())

    def classes(self) -> FloatArray:
        """Return the numbers of sites with 0, 1, ..., n copies (of the minor allele, if folded)."""
        copies = np.minimum(self.copies, self.sizes - self.copies) if self.folded else self.copies
        return np.bincount(copies, self.counts, self.sample_size + 1).astype(float)

    def __repr__(self) -> str:
        kind = "folded" if self.folded else "unfolded"
        return f"<Spectrum {self.name!r}: {self.snps:g} SNPs, up to {self.sample_size} copies, {kind}>"


def _whole(values: ArrayLike) -> IntArray:
    numbers = np.asarray(values, dtype=float)
    if not np.all((numbers == np.rint(numbers)) & (np.abs(numbers) < 2.0**62)):
        raise InputError("Allele counts, sample sizes and positions must be whole numbers.")
    return numbers.astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class SnpDesign:
    """How SNPs were found and which of them are used. The default is a folded, unconditional scan.

    `mispolarisation` is the chance that an unfolded SNP's ancestral allele is taken for the derived.
    `panel` is the number of gene copies in which a SNP had to vary to be discovered. They are part
    of the sample unless `panel_apart`; SNPs found apart may not vary in the sample, and
    `keep_monomorphic` says that the data hold all such SNPs. `mask` lists copy numbers to leave out,
    and `min_frequency` leaves out SNPs whose minor allele is rarer than that.
    """

    folded: bool = True
    mispolarisation: Parameter = 0.0
    panel: int | None = None
    panel_apart: bool = False
    keep_monomorphic: bool = False
    mask: tuple[int, ...] = ()
    min_frequency: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mask", tuple(np.unique(_whole(self.mask)).tolist()))
        require("Each masked class", self.mask, least=0)
        symbolic = is_symbolic(self.mispolarisation)
        for name, value in [
            ("rate of mispolarisation", 0 if symbolic else self.mispolarisation),
            ("minimum frequency", self.min_frequency),
        ]:
            if not 0 <= value <= 0.5:
                raise InputError(f"The {name} must be between 0 and 0.5, not {value}.")
        if self.folded and (symbolic or self.mispolarisation):
            raise InputError("Mispolarisation applies only to an unfolded spectrum: add --unfolded.")
        if self.panel is not None and not (self.panel % 1 == 0 and 2 <= self.panel <= MAX_SAMPLE_SIZE):
            raise InputError(f"A discovery panel has 2 to {MAX_SAMPLE_SIZE:,} gene copies, not {self.panel}.")
        if self.panel_apart and self.panel is None:
            raise InputError("Give the size of the panel that is apart from the sample, with --panel.")
        if self.keep_monomorphic and not self.panel_apart:
            raise InputError("Monomorphic SNPs can be kept only if they were found with --panel-apart.")

    @property
    def extra_copies(self) -> int:
        """The number of gene copies in the genealogy beyond those of the sample."""
        return int(self.panel) if self.panel and self.panel_apart else 0

    def class_of(self, copies: IntArray, sizes: IntArray | int) -> IntArray:
        """Return the frequency class in which these allele counts are recorded."""
        return np.minimum(copies, sizes - copies) if self.folded else copies

    def exclusions(self, copies: IntArray, sizes: IntArray | int) -> dict[str, BoolArray]:
        """Return, for each reason to leave SNPs out, the ones to which it applies."""
        minor = np.minimum(copies, sizes - copies)
        masked = minor < self.min_frequency * sizes - 1e-9
        if self.mask:
            masked |= np.isin(copies, self.mask) | (self.folded & np.isin(sizes - copies, self.mask))
        too_few = np.less(sizes, 0 if self.panel_apart else self.panel or 0)
        return {
            "monomorphic in the sample": (minor == 0) & (not self.keep_monomorphic),
            "fewer calls than the panel": np.broadcast_to(too_few, minor.shape),
            "masked class": masked,
        }

    def classes(self, size: int) -> IntArray:
        """Return the frequency classes in use for this sample size."""
        copies = np.arange(size // 2 + 1 if self.folded else size + 1)
        return copies[~np.any(list(self.exclusions(copies, size).values()), axis=0)]
