"""Which pairs of sites fit no one tree: the four-gamete test, for haplotypes or unphased genotypes.

It asks nothing of the tree's shape or times, so it holds for dated and structured samples too.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayescoal.classical.genotypes import alphabetical_copies
from bayescoal.classical.variation import Variation
from bayescoal.data.alignment import MISSING
from bayescoal.data.arrays import BoolArray, Codes

MOST_SEQUENCES = 300
MOST_VARIABLE_SITES = 1000
"""The work grows with the square of these, so larger alignments are sampled."""
TRIAL_SITES = 200

Doses = NDArray[np.float32]
"""`[row, site]`: the share of the row's gene copies that have the site's rarer base, or NaN if unread."""


class SitePairs:
    """The well-read sites of an alignment, and the conflicts among those with two bases."""

    def __init__(self, codes: Codes, unphased: bool = False) -> None:
        self._rng = np.random.default_rng(0)
        if len(codes) > MOST_SEQUENCES:
            codes = codes[self._rng.permutation(len(codes))[:MOST_SEQUENCES]]
        copies = alphabetical_copies(codes) if unphased else codes
        whole = Variation(copies)
        sites = self._examined_sites(whole)
        self.codes = copies if len(sites) == codes.shape[1] else copies[:, sites]
        self.variation = variation = whole if self.codes is copies else Variation(self.codes)

        has_two_bases = np.count_nonzero(variation.counts, axis=0) == 2
        self.sites_with_more_bases = int(np.count_nonzero(~has_two_bases))
        columns = variation.columns[:, has_two_bases]
        doses = np.where(columns == MISSING, np.nan, columns != variation.consensus[has_two_bases])
        self._doses: Doses = ((doses[::2] + doses[1::2]) / 2 if unphased else doses).astype(np.float32)
        self._is_informative = np.count_nonzero(variation.counts[:, has_two_bases] > 1, axis=0) == 2
        self.positions = sites[variation.positions[has_two_bases][self._is_informative]]
        """The columns at which both bases occur twice or more. Only these can conflict."""
        informative = self._doses[:, self._is_informative]
        self.conflicts = _conflicts(informative, informative)

    def _examined_sites(self, variation: Variation) -> NDArray[np.intp]:
        # Sites read in few sequences have had less chance to vary, which would pass for a low rate.
        depths = np.sort(variation.depth)
        sites = np.flatnonzero(variation.depth >= 0.8 * depths[9 * len(depths) // 10])
        if variation.segregating_sites <= MOST_VARIABLE_SITES:
            return sites
        count = len(sites) * MOST_VARIABLE_SITES // variation.segregating_sites
        return np.sort(self._rng.permutation(sites)[:count])

    @cached_property
    def set_aside(self) -> BoolArray:
        """Which of `positions` must go for the rest to fit one tree. The most conflicted goes first."""
        remaining = self.conflicts.sum(axis=0)
        aside = np.zeros(len(remaining), dtype=bool)
        while remaining.max(initial=0) > 0:
            worst = remaining.argmax()
            remaining -= self.conflicts[worst]
            remaining[worst], aside[worst] = 0, True
        return aside

    @property
    def repeated_sites(self) -> int:
        """How many sites are seen to have changed more than once."""
        return self.sites_with_more_bases + int(self.set_aside.sum())

    def conflict_chance(self) -> float:
        """Return the chance that a site which changes twice between the same two bases shows a conflict.

        The compatible sites are a sample of the tree's branches, in proportion to their lengths. So two
        of them, drawn at random and overlaid, make a site that changed twice.
        """
        is_compatible = np.ones(len(self._is_informative), dtype=bool)
        is_compatible[self._is_informative] = ~self.set_aside
        witnesses = self._doses[:, is_compatible & self._is_informative]
        if not witnesses.size:
            return 0.0
        drawn = self._rng.choice(np.flatnonzero(is_compatible), (2, min(TRIAL_SITES, 8 * len(is_compatible))))
        first, second = (np.fmax(self._doses[:, each], 0) for each in drawn)
        is_nested = (first >= second).all(axis=0) | (second >= first).all(axis=0)
        twice = np.where(is_nested, abs(first - second), np.minimum(first + second, 1))
        twice[np.isnan(self._doses[:, drawn[0]])] = np.nan
        return float(_conflicts(twice, witnesses).any(axis=1).mean())


def _conflicts(first: Doses, second: Doses) -> BoolArray:
    """Say for each site of `first` and each of `second` whether all four gametes are certain to occur.

    A row that is heterozygous at both sites proves none.
    """
    found = np.ones((first.shape[1], second.shape[1]), dtype=bool)
    for has_one, only_one in _carriers(first):
        for has_other, only_other in _carriers(second):
            found &= has_one.T @ only_other + only_one.T @ has_other > 0
    return found


def _carriers(doses: Doses) -> list[tuple[Doses, Doses]]:
    """For each of the two bases, return which rows have it, and which have nothing else."""
    pairs = [(doses > 0, doses == 1), (doses < 1, doses == 0)]
    return [(has.astype(np.float32), only.astype(np.float32)) for has, only in pairs]
