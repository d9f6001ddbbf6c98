"""Aligned DNA sequences from one locus."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescoal.data.arrays import Codes, FloatArray, require
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.samples import Sample, samples_named

LETTERS = "?ACMGRSVTWYHKDBN"
"""The IUPAC letter of each code. A code is the set of possible bases: A = 1, C = 2, G = 4, T = 8."""
BASES = np.array([1, 2, 4, 8], dtype=np.uint8)
MISSING = 15
FREQUENCY_FLOOR = 0.01

CODE_OF_BYTE = np.zeros(256, dtype=np.uint8)
"""The code of each ASCII character, or 0 if it is not DNA. Gaps count as missing."""
for _letter, _code in [*zip(LETTERS[1:], range(1, 16), strict=True), ("U", 8), *((c, 15) for c in "?-X~*")]:
    CODE_OF_BYTE[[ord(_letter), ord(_letter.lower())]] = _code
BASE_COUNT = np.array([code.bit_count() for code in range(MISSING + 1)], dtype=np.uint8)
"""How many bases each code allows."""


@dataclass(frozen=True)
class PhaseSet:
    """Two or more heterozygous sites of one unphased row, whose phase relative to each other is known.

    One of the row's two copies has `bases` (as codes) at `sites` (counted from 0), and the other has the
    rest. Which copy that is, is not known. A site is in at most one of its row's sets.
    """

    name: str
    sites: tuple[int, ...]
    bases: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """One locus: `codes[sequence, site]`, with a different name for every sequence.

    `relative_size` and `relative_rate` say how this locus's number of gene copies and its mutation
    rate compare with those to which Θ and g refer. `samples` has each sequence's time and population, and
    follows `names`. If `unphased`, each row is one diploid, whose heterozygous sites are two-base codes;
    `phase_sets` has whatever is known of their phase. `notices` are warnings from reading, and `remarks` say
    how the input was understood.
    """

    names: tuple[str, ...]
    codes: Codes
    name: str = "locus"
    relative_size: float = 1.0
    relative_rate: float = 1.0
    notices: tuple[Notice, ...] = ()
    samples: tuple[Sample, ...] = ()
    unphased: bool = False
    phase_sets: tuple[PhaseSet, ...] = ()
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", samples_named(self.names, self.samples))
        if self.codes.ndim != 2 or len(self.names) != len(self.codes):
            raise InputError(f"{self.name}: give one name and one row of codes for each sequence.")
        if self.copies < 2 or self.sites < 1:
            raise InputError(
                f"{self.name}: found {self.sequences} sequence(s) of {self.sites} sites; "
                "a locus needs at least two sequences and one site."
            )
        if self.codes.dtype != np.uint8 or self.codes.min() < 1 or self.codes.max() > MISSING:
            raise InputError(f"{self.name}: codes must be uint8 from 1 to 15; use Alignment.from_strings.")
        if len(set(self.names)) < len(self.names):
            raise InputError(f"{self.name}: sequence names must differ; use Alignment.from_strings.")
        require(f"{self.name}: relative_size", self.relative_size, above=0)
        require(f"{self.name}: relative_rate", self.relative_rate, above=0)

    @classmethod
    def from_strings(
        cls, sequences: Sequence[str], names: Sequence[str] | None = None, name: str = "locus"
    ) -> Self:
        """Build an alignment from IUPAC strings. Repeated names get a numeric suffix."""
        labels = distinct_names([f"s{i}" for i in range(len(sequences))] if names is None else names)
        if len(labels) != len(sequences):
            raise InputError(f"{name}: {len(sequences)} sequences but {len(labels)} names; give one each.")
        sites = Counter(map(len, sequences)).most_common(1)[0][0] if sequences else 0
        for label, text in zip(labels, sequences, strict=True):
            if len(text) != sites:
                raise InputError(
                    f"{name}: sequence {label!r} ends at column {len(text)}, but the others end at "
                    f"column {sites}. Align the sequences first."
                )
        codes = np.empty((len(sequences), sites), dtype=np.uint8)
        for row, label, text in zip(codes, labels, sequences, strict=True):
            row[:] = CODE_OF_BYTE[np.minimum(np.frombuffer(text.encode("utf-32-le", "replace"), "<u4"), 255)]
            if not row.all():
                column = int(row.argmin())
                raise InputError(
                    f"{name}: sequence {label!r}, column {column + 1}: {text[column]!r} is not a DNA "
                    "character. Use A, C, G, T, IUPAC codes, or N, ? or - for missing data."
                )
        return cls(labels, codes, name)

    @property
    def sequences(self) -> int:
        return self.codes.shape[0]

    @property
    def copies(self) -> int:
        """The number of gene copies, which are the genealogy's tips."""
        return self.sequences * (2 if self.unphased else 1)

    @property
    def sites(self) -> int:
        return self.codes.shape[1]

    def strings(self) -> list[str]:
        """Return the sequences as IUPAC text, with N for gaps and missing data."""
        letters = np.frombuffer(LETTERS.encode(), dtype=np.uint8)
        return [letters[row].tobytes().decode() for row in self.codes]

    def frequencies(self) -> FloatArray:
        """Return the observed shares of A, C, G and T, each at least 0.01."""
        return empirical_frequencies(self.codes)

    def with_constant_sites(self, counts: int | Sequence[int]) -> Self:
        """Append the constant sites left out of the file: counts of A, C, G and T, or their total.

        A total is shared out by the alignment's own base frequencies.
        """
        if np.any(np.asarray(counts) < 0) or np.shape(counts) not in {(), (4,)}:
            raise InputError(f"{self.name}: constant sites must be one count or four, none negative.")
        each = np.asarray(counts)
        if each.ndim == 0:
            each = np.diff(np.rint(np.cumsum(self.frequencies()) * each), prepend=0)
        columns = np.repeat(BASES, each.astype(np.int64))
        constant = np.broadcast_to(columns, (self.sequences, len(columns)))
        return replace(self, codes=np.hstack([self.codes, constant]))

    def __repr__(self) -> str:
        return f"<Alignment {self.name!r}: {self.sequences} sequences × {self.sites} sites>"


def empirical_frequencies(codes: Codes) -> FloatArray:
    """Count unambiguous bases. The floor keeps a model defined when a base never appears."""
    counts = np.array([np.count_nonzero(codes == base) for base in BASES], dtype=float)
    if not counts.any():
        return np.full(4, 0.25)
    rare = counts < FREQUENCY_FLOOR * counts.sum()
    return np.where(rare, FREQUENCY_FLOOR, counts / counts[~rare].sum() * (1 - FREQUENCY_FLOOR * rare.sum()))


def distinct_names(names: Iterable[str]) -> tuple[str, ...]:
    """Keep the first use of each name, and number the later ones name_2, name_3, ..."""
    given = list(names)
    taken = set(given)
    uses: Counter[str] = Counter()
    distinct = []
    for name in given:
        uses[name] += 1
        label = name
        if uses[name] > 1:
            while (label := f"{name}_{uses[name]}") in taken:
                uses[name] += 1
            taken.add(label)
        distinct.append(label)
    return tuple(distinct)


def shared_bases(codes: Codes) -> Codes:
    """Return, for each site, the bases that every sequence could have. With none, it must have mutated."""
    return np.bitwise_and.reduce(codes, axis=0)
