"""Change the phase at every heterozygous site, with the tree held.

Target: the posterior of the phase. Given the tree, sites are independent, so each is accepted by its own
likelihood and one pruning serves them all. A site's proposal is its own reverse: it flips one heterozygote,
or all of them, which moves a mutation to the clade of the same individuals' other copies.
Sites whose rates are correlated are left to `rephase`.
"""

from bayescoal.kernel.likelihood.phases import flip
from bayescoal.kernel.likelihood.pruning import pattern_log_likelihood, prune_all, root_likelihood
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.random_numbers import accepts, below, uniform
from bayescoal.kernel.records.locus import LocusState


@apart("phase")
def flip_sites(locus: LocusState) -> int:
    """Return how many sites of a ranked tree were changed."""
    phase, sites, stream, changed = locus.phase, locus.phase.sites, locus.stream, 0
    root_likelihood(locus)
    for site in range(sites.count):
        segment, first, end = (
            locus.segments[phase.site_segment[site]],
            sites.starts[site],
            sites.starts[site + 1],
        )
        phase.site_log_likelihood[site] = pattern_log_likelihood(locus, segment, phase.site_pattern[site])
        is_independent = segment.layers == 1 or segment.persistence == 0
        every, chosen = uniform(stream) < 0.5, first + below(stream, end - first)
        # A flip that is always accepted would only alternate, so now and then there is none.
        is_tried = is_independent and uniform(stream) < 0.9
        for place in range(first, end):
            phase.flipped[sites.items[place]] = is_tried and (every or place == chosen)
            if phase.flipped[sites.items[place]]:
                flip(locus, sites.items[place])
    prune_all(locus, False)
    for site in range(sites.count):
        now = pattern_log_likelihood(
            locus, locus.segments[phase.site_segment[site]], phase.site_pattern[site]
        )
        if accepts(stream, now - phase.site_log_likelihood[site], 1.0):
            changed += 1
            continue
        for place in range(sites.starts[site], sites.starts[site + 1]):
            if phase.flipped[sites.items[place]]:
                flip(locus, sites.items[place])
    locus.log_likelihood = prune_all(locus, False)
    return changed
