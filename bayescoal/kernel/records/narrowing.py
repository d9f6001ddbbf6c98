"""The fewer columns that are left once each site's rate category, and whether it mutated, are drawn."""

import numpy as np

from bayescoal.data.alignment import BASES, shared_bases
from bayescoal.data.arrays import Codes, FloatArray, IntArray
from bayescoal.kernel.lowlevel.structs import Part
from bayescoal.kernel.records.pruning import aligned
from bayescoal.kernel.records.spec import LocusSpec


class HoledSites(Part):
    """The fields of `Holes`, and what their likelihood takes. They have no columns in `Pruning`."""

    count: int
    steps: int
    base: IntArray
    counts: IntArray
    flipped: IntArray
    first_flip: IntArray
    first_pattern: IntArray

    is_current: int
    likelihood: FloatArray  # [pattern, category]
    chances: FloatArray  # [edge, category, to, from]
    messages: FloatArray  # [edge, category, the pattern's base, the base at the edge's top]
    is_missing: IntArray
    waiting: IntArray  # [node]: how many of its children have yet to be brought up to date

    def __init__(self, spec: LocusSpec) -> None:
        super().__init__()
        if not spec.narrows:
            return
        holes, categories = spec.segments[0].parted.holes, spec.segments[0].layers
        super().__init__(count=len(holes.counts), steps=len(holes.first_flip) - 1, **vars(holes))
        self.likelihood = np.zeros(self.count * categories)
        self.chances, self.messages = (aligned(32 * spec.tips * categories) for _ in range(2))
        self.is_missing, self.waiting = np.zeros((2, 2 * spec.tips), dtype=np.int64)


class Narrowing(Part):
    """Each category has four constant columns as references, and then the columns that were drawn."""

    is_wanted: int
    is_active: int

    # Of all patterns, the holed ones last. A cell is a pattern in one layer.
    all_patterns: int
    all_codes: Codes  # [tip, pattern]
    base: IntArray  # the commonest
    may_be_quiet: IntArray  # every tip could have that base, and no other
    cells: IntArray  # [category]: where its cells start
    drawn: IntArray  # [cell]: how many sites, apart from quiet ones

    quiet_sites: FloatArray  # [category, base]
    log_quiet: FloatArray  # [category, base]: the log chance of that base at the root and no mutation
    source: IntArray  # [narrow column]: its pattern
    has_mutated: IntArray  # [narrow column]: it could be quiet, and is known not to be

    # These change places with their namesakes in `Pruning` and `SiteModel`.
    columns: int
    column_words: int
    codes: Codes
    reference: IntArray
    own_columns: IntArray
    partials: FloatArray
    rescalings: IntArray
    column_likelihood: FloatArray
    patterns: int
    layers: int
    bounds: IntArray
    counts: IntArray

    def __init__(self, spec: LocusSpec) -> None:
        super().__init__()
        if not spec.narrows:
            return
        [patterns], tips = spec.segments, spec.tips
        parted, categories = patterns.parted, len(patterns.bounds) - 1
        most = min(patterns.columns, len(patterns.of_site)) + 4 * categories
        self.is_wanted, self.layers, self.bounds = 1, 1, np.zeros(categories + 1, dtype=np.int64)
        self.all_patterns, self.all_codes, self.base = len(patterns.counts), parted.codes, parted.commonest
        self.may_be_quiet = shared_bases(parted.codes) == BASES[self.base]
        self.cells, self.drawn = patterns.bounds, np.zeros(patterns.columns, dtype=np.int64)
        self.quiet_sites, self.log_quiet = np.zeros((2, 4 * categories))
        self.source, self.has_mutated, self.reference, self.counts = np.zeros((4, most), dtype=np.int64)
        self.codes = np.zeros((2 * tips - 1) * most, dtype=np.uint8)
        self.own_columns = np.zeros((3 * tips - 2) * -(-most // 64), dtype=np.int64)
        self.partials = aligned(8 * (tips - 1) * most)
        self.rescalings = np.empty(2 * (tips - 1) * most, dtype=np.int64)
        self.column_likelihood = np.zeros(most)
