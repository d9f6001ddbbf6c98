"""Sites without any mutation on the tree, whose likelihood depends on the tree's length alone."""

import math

from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.sites.site_model import SiteModel


@apart("narrowing")
def tabulate_quiet(locus: LocusState, segment: SiteModel) -> float:
    """Fill `narrowing.log_quiet`, and return the log-likelihood of the sites that were drawn as quiet."""
    tree, own, length, result = locus.tree, locus.narrowing, 0.0, 0.0
    for edge in range(2 * tree.tips - 1):
        if edge != tree.root:
            length += (tree.height[tree.parent[edge]] - tree.height[edge]) * tree.pace[edge]
    for base in range(4):
        at_root = math.log(segment.frequencies[base])
        for category in range(segment.categories):
            cell = 4 * category + base
            own.log_quiet[cell] = at_root + segment.diagonal[base] * segment.rates[category] * length
            result += own.quiet_sites[cell] * own.log_quiet[cell]
    return result


@apart("narrowing")
def quiet_rate(locus: LocusState, segment: SiteModel) -> float:
    """Return the rate at which the quiet sites, all together, would mutate."""
    rate = 0.0
    for cell in range(4 * segment.categories):
        rate -= locus.narrowing.quiet_sites[cell] * segment.rates[cell >> 2] * segment.diagonal[cell & 3]
    return rate
