"""What the classical statistics count in an alignment. Gaps and ambiguity codes are missing data."""

from functools import cached_property

import numpy as np

from bayescoal.data.alignment import BASES, MISSING
from bayescoal.data.arrays import BoolArray, Codes, FloatArray, IntArray

_CALLED = np.full(MISSING + 1, MISSING, dtype=np.uint8)
_CALLED[BASES] = BASES


def is_called(codes: Codes) -> BoolArray:
    """Say which codes are one definite base."""
    return (codes & (codes - 1)) == 0


class Variation:
    """The variable sites of `Alignment.codes`, and how many sequences were read at every site."""

    def __init__(self, codes: Codes) -> None:
        counts = np.array([(codes == base).sum(axis=0, dtype=np.int32) for base in BASES], dtype=np.int64)
        self.sequences = len(codes)
        self.depth: IntArray = counts.sum(axis=0)
        """The number of sequences with a definite base, at every site."""
        self.positions: IntArray = np.flatnonzero(counts.max(axis=0) < self.depth)
        """Where the variable sites are."""
        self.counts: IntArray = counts[:, self.positions]
        """`counts[base, variable site]`."""
        self.columns: Codes = _CALLED[codes[:, self.positions]]
        """`columns[sequence, variable site]`: a base's code, or `MISSING`."""
        self.consensus: Codes = BASES[self.counts.argmax(axis=0)]
        """The commonest base at each variable site."""

    @property
    def segregating_sites(self) -> int:
        return len(self.positions)

    @cached_property
    def usable_sites(self) -> int:
        """The number of sites at which variation could be seen: those read in two sequences or more."""
        return int(np.count_nonzero(self.depth > 1))

    @cached_property
    def typical_depth(self) -> int:
        """The sample size that formulas for complete data are given."""
        return round(float(self.depth[self.depth > 1].mean())) if self.usable_sites else 2

    @cached_property
    def mean_differences(self) -> float:
        """The sum over sites of the chance that two sequences read there differ."""
        depth = self.depth[self.positions]
        return float(((depth**2 - (self.counts**2).sum(axis=0)) / (depth * (depth - 1))).sum())

    @cached_property
    def singletons(self) -> IntArray:
        """For each sequence, the number of variable sites at which it alone has its base."""
        lone = BASES @ (self.counts == 1).astype(np.uint8)
        return np.count_nonzero((self.columns & lone) == self.columns, axis=1)

    @cached_property
    def haplotype_counts(self) -> IntArray:
        """How many sequences have each haplotype. Missing data alone never make a new one."""
        if not self.segregating_sites:
            return np.array([self.sequences])
        rows = np.ascontiguousarray(self.columns).view(f"V{self.segregating_sites}").ravel()
        _, first, copies = np.unique(rows, return_index=True, return_counts=True)
        distinct = self.columns[first]
        missing = np.count_nonzero(distinct == MISSING, axis=1)
        if not missing.any():
            return copies
        order = np.lexsort((-copies, missing))
        return _merge_compatible(distinct[order], copies[order], self.consensus)

    def differences(self, first: IntArray, second: IntArray) -> IntArray:
        """Count the sites that differ in each pair of sequences, among those read in both."""
        return np.count_nonzero((self.columns[first] & self.columns[second]) == 0, axis=1)

    def distances(self) -> IntArray:
        """Return `differences` for all pairs, as a square matrix."""
        read = (self.columns != MISSING).astype(np.float32)
        total = read @ read.T
        for base in BASES:
            holds = (self.columns == base).astype(np.float32)
            total -= holds @ holds.T
        return total.astype(np.int64)


def _merge_compatible(rows: Codes, copies: IntArray, consensus: Codes) -> IntArray:
    """Give each row in turn to the commonest haplotype so far that it could be, or start a new one."""
    haplotypes = np.empty(rows.shape[::-1], dtype=np.uint8)
    counts = np.zeros(len(rows), dtype=np.int64)
    found = 0
    for row, number in zip(rows, copies, strict=True):
        # A row's few departures from the consensus rule out nearly every haplotype cheaply.
        telling = np.flatnonzero((row & consensus) == 0)
        near = np.flatnonzero((haplotypes[telling, :found] & row[telling, None]).all(axis=0))
        matches = near[(haplotypes[:, near] & row[:, None]).all(axis=0)]
        if len(matches):
            chosen = matches[counts[matches].argmax()]
            haplotypes[:, chosen] &= row
        else:
            chosen, found = found, found + 1
            haplotypes[:, chosen] = row
        counts[chosen] += number
    return counts[:found]


def harmonic_numbers(sequences: int, power: int = 1) -> FloatArray:
    """Return Watterson's sums, Σ 1/i^power over i < n, for each sample size n from 0 to `sequences`."""
    return np.concatenate([[0.0, 0.0], np.cumsum(np.arange(1.0, sequences) ** -power)])
