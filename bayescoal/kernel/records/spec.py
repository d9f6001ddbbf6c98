"""What a locus is, shared by all chains. Indices point into a chain's vector of values."""

from dataclasses import dataclass, field

from bayescoal.data.arrays import IntArray
from bayescoal.kernel.lowlevel.parts import Feature
from bayescoal.kernel.sites.patterns import Patterns


@dataclass(frozen=True, eq=False)
class StructureSpec:
    """`index` is what `set_populations` reads. The table has `room` rows for migration events."""

    populations: int
    has_ancestor: bool
    index: IntArray
    sampled_in: IntArray
    first_row: int
    room: int


@dataclass(frozen=True, eq=False)
class ClockSpec:
    """A relaxed clock. Beside each coalescence the table has a row with the paces of its two edges."""

    spread_index: int
    first_row: int


@dataclass(frozen=True, eq=False)
class LocusSpec:
    """`history_index` locates the epochs' starts, sizes and growth rates, then the locus's relative size
    and rate. `tip_index` locates the tips' heights, if they are dated. `model_indices` (see `SiteModel`)
    and `phase_rows` have one entry for each segment. Rows are those of the chain's table.
    """

    tips: int
    history_index: IntArray
    segments: list[Patterns] = field(default_factory=list)
    model_indices: list[IntArray] = field(default_factory=list)
    phase_rows: list[int] = field(default_factory=list)
    fixed: bool = False
    first_row: int = 0
    tip_index: IntArray | None = None
    clock: ClockSpec | None = None
    structure: StructureSpec | None = None
    narrows: bool = False
    """See `likelihood.narrowing`. It needs one segment, of independent sites without heterozygotes."""

    @property
    def features(self) -> list[Feature]:
        """The parts of the kernel that this locus needs."""
        needed: dict[Feature, bool] = {
            "moves": not self.fixed,
            "densities": True,
            "populations": self.structure is not None,
            "phase": any(patterns.heterozygotes for patterns in self.segments),
            "narrowing": self.narrows,
        }
        return [feature for feature, is_needed in needed.items() if is_needed]

    @property
    def first_columns(self) -> list[int]:
        """Where each segment's columns start, and then where they end."""
        starts = [0]
        for patterns in self.segments:
            starts.append(starts[-1] + patterns.columns)
        return starts

    @property
    def end_row(self) -> int:
        ends = [self.first_row + self.tips - 1]
        ends += [self.clock.first_row + self.tips - 1] if self.clock else []
        ends += [self.structure.first_row + self.structure.room] if self.structure else []
        for patterns, row in zip(self.segments, self.phase_rows, strict=True):
            ends.append(row + patterns.heterozygotes.rows if patterns.heterozygotes else 0)
        return max(ends)
