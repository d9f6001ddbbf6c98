"""How a tree is carried along by new parameters. Each function fills `proposal.height`."""

import math

from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.simd import load, store
from bayescoal.kernel.priors.history import log_rate, rescale, unscale, unscale_four
from bayescoal.kernel.records.locus import LocusState


@compiled
def keep_rescaled_times(locus: LocusState) -> bool:
    """For undated tips, where the coalescent prior then cancels against the Jacobian.

    Say whether both this move and its reverse are possible.
    """
    tree, new, previous = locus.tree, locus.proposal, 0.0
    times, heights = offset(tree.rescaled, tree.tips), offset(new.height, tree.tips)
    for group in range((tree.tips + 2) // 4):
        store(heights, group, unscale_four(new.history, load(times, group)))
    for place in range(tree.tips - 1):
        height = new.height[tree.ranked[place]]
        if not height > previous:
            return False
        previous = height
    return previous < math.inf and unscale(locus.history, tree.rescaled[tree.root]) < math.inf


@compiled
def keep_rescaled_gaps(locus: LocusState) -> float:
    """For dated tips: each node keeps its distance, in rescaled time, from its older child.

    So no node falls below a tip. Return the log of the Jacobian, or −∞ if there is no such tree.
    """
    tree, new, log_jacobian = locus.tree, locus.proposal, 0.0
    for tip in range(tree.tips):
        new.rescaled[tip] = rescale(new.history, new.height[tip])
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        left, right = tree.left[node], tree.right[node]
        gap = tree.rescaled[node] - max(tree.rescaled[left], tree.rescaled[right])
        new.rescaled[node] = gap + max(new.rescaled[left], new.rescaled[right])
    times, heights = offset(new.rescaled, tree.tips), offset(new.height, tree.tips)
    for group in range((tree.tips + 2) // 4):
        store(heights, group, unscale_four(new.history, load(times, group)))
    for node in range(tree.tips, 2 * tree.tips - 1):
        log_jacobian += log_rate(locus.history, tree.height[node]) - log_rate(new.history, new.height[node])
    return log_jacobian if unscale(locus.history, tree.rescaled[tree.root]) < math.inf else -math.inf


@apart("populations")
def stretch_with_populations(locus: LocusState) -> float:
    """For several populations: stretch time like a rubber band, and return the log of the Jacobian.

    Time stays as it is up to the oldest tip, follows the split up to there, and beyond that grows with
    the ancestor's size or, for islands, with the geometric mean of theirs. Migration events move too.
    """
    tree, structure, migrations = locus.tree, locus.structure, locus.structure.migrations
    old, new = structure.populations, structure.new_populations
    anchor = tree.height[tree.ranked_tips[tree.tips - 1]]
    knee, new_knee = (old.split, new.split) if old.has_ancestor else (anchor, anchor)
    if new_knee < anchor:
        return -math.inf
    inner = (new_knee - anchor) / (knee - anchor) if old.has_ancestor else 1.0
    first, end, log_outer = old.count * old.has_ancestor, old.count + old.has_ancestor, 0.0
    for number in range(first, end):
        log_outer += (old.histories[number].log_rate[0] - new.histories[number].log_rate[0]) / (end - first)
    outer, inside, outside = math.exp(log_outer), 0, 0
    for event in range(tree.tips - 1 + migrations.count):
        is_node, place = event < tree.tips - 1, event - (tree.tips - 1)
        time = tree.height[tree.tips + event] if is_node else migrations.time[place]
        if time >= knee:
            time, outside = new_knee + (time - knee) * outer, outside + 1
        elif time > anchor:
            time, inside = anchor + (time - anchor) * inner, inside + 1
        if is_node:
            locus.proposal.height[tree.tips + event] = time
        else:
            migrations.new_time[place] = time
    return inside * math.log(inner) + outside * log_outer
