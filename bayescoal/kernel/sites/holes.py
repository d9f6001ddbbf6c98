"""Constant patterns with missing data. Along a genome, each differs from the last at very few tips."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayescoal.data.alignment import BASES, MISSING
from bayescoal.data.arrays import BoolArray, Codes, IntArray


@dataclass(frozen=True, eq=False)
class Holes:
    """Patterns in the order of their first sites. Those with the same missing tips make one step.

    Step s flips `flipped[first_flip[s]:first_flip[s + 1]]` between read and missing, beginning with all read,
    and then holds the patterns from `first_pattern[s]` to `first_pattern[s + 1]`.
    """

    base: IntArray
    counts: IntArray
    flipped: IntArray
    first_flip: IntArray
    first_pattern: IntArray

    @classmethod
    def of(cls, codes: Codes, counts: IntArray) -> Self:
        is_missing = np.ascontiguousarray(codes.T == MISSING)
        pattern, flipped = np.nonzero(np.diff(is_missing, axis=0, prepend=False))
        steps, first_flip = np.unique(pattern, return_index=True)
        base = np.searchsorted(BASES, codes.min(axis=0, initial=MISSING))
        return cls(base, counts, flipped, np.append(first_flip, len(flipped)), np.append(steps, len(counts)))


def is_holed(codes: Codes) -> BoolArray:
    """Say which patterns have one base wherever they are read, and are not read everywhere."""
    lowest, is_missing = codes.min(axis=0), codes == MISSING
    return np.isin(lowest, BASES) & ((codes == lowest) | is_missing).all(axis=0) & is_missing.any(axis=0)
