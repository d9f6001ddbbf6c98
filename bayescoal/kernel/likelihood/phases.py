"""Set the tips' bases to a phase, and keep that phase in the chain's table."""

from bayescoal.data.arrays import FloatArray
from bayescoal.data.heterozygotes import BITS_IN_A_CELL
from bayescoal.kernel.likelihood.parsimony import sets_of
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.records.locus import LocusState


@compiled
def flip(locus: LocusState, group: int) -> None:
    """Swap a group's bases between its individual's two tips. The nodes above are left as they were."""
    phase, columns, tip = locus.phase, locus.pruning.columns, 2 * locus.phase.owner[group]
    phase.bits[group] ^= 1
    first, second = (
        offset(locus.pruning.codes, tip * columns),
        offset(locus.pruning.codes, (tip + 1) * columns),
    )
    for place in range(phase.columns.starts[group], phase.columns.starts[group + 1]):
        column = phase.columns.items[place]
        first[column], second[column] = second[column], first[column]
    ones, others = (
        sets_of(locus, locus.guide.sets_below, tip),
        sets_of(locus, locus.guide.sets_below, tip + 1),
    )
    for place in range(phase.guide_sites.starts[group], phase.guide_sites.starts[group + 1]):
        site = phase.guide_sites.items[place]
        for cell in range(4 * (site >> 6), 4 * (site >> 6) + 4):
            difference = (ones[cell] ^ others[cell]) & 1 << (site & 63)
            ones[cell] ^= difference
            others[cell] ^= difference


@apart("phase")
def read_phase(locus: LocusState, table: FloatArray) -> None:
    for group in range(locus.phase.columns.count):
        bit = locus.phase.table_bit[group]
        if int(table[bit // BITS_IN_A_CELL]) >> bit % BITS_IN_A_CELL & 1 != locus.phase.bits[group]:
            flip(locus, group)


@apart("phase")
def write_phase(locus: LocusState, table: FloatArray) -> None:
    for group in range(locus.phase.columns.count):
        cell, bit = divmod(locus.phase.table_bit[group], BITS_IN_A_CELL)
        table[cell] = (int(table[cell]) if bit else 0) | locus.phase.bits[group] << bit
