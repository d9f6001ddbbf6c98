"""Redraw the populations of a few connected nodes, and the paths around them, with the tree held.

Target: the structured coalescent given the tree. The nodes are chosen by the tree alone, so the ratio is
that of `priors.patches`. Changing several at once lets a whole clade, or the root's surroundings, cross to
another population without passing through histories with extra migrations.
"""

from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.random_numbers import accepts, below, uniform
from bayescoal.kernel.priors.patches import MOST_NODES, redraw
from bayescoal.kernel.records.locus import LocusState

_SHARE_AT_THE_ROOT = 0.25


@apart("populations")
def recolour(locus: LocusState) -> bool:
    tree, stream, structure, patch = locus.tree, locus.stream, locus.structure, locus.structure.patch
    at_root = uniform(stream) < _SHARE_AT_THE_ROOT
    patch.nodes[0] = tree.root if at_root else tree.tips + below(stream, tree.tips - 1)
    size, count, place = 1 + int(MOST_NODES * uniform(stream) ** 2), 1, 0
    while place < count:
        for side in range(2):
            child = tree.right[patch.nodes[place]] if side else tree.left[patch.nodes[place]]
            if child >= tree.tips and count < size:
                patch.nodes[count] = child
                count += 1
        place += 1
    patch.node_count = count
    return accepts(stream, redraw(patch, structure.paths, structure.populations, tree, stream), 1.0)
