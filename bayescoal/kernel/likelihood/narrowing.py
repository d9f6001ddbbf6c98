"""Draw each site's rate category and whether it is quiet, that is, without any mutation on the tree.

This is a Gibbs step, and until `widen` the likelihood is that of the sequences together with what was drawn.
A site then needs one column and not one for each category. Quiet sites need none, which matters where
missing data make nearly every constant site a pattern of its own.

Holed sites have no columns until then, so such a locus must narrow before it prunes a path or is mapped.
"""

import math

from bayescoal.kernel.likelihood.holed_sites import holed_log_likelihood
from bayescoal.kernel.likelihood.pruning import TINY, partials_of, prune_all, rescalings_of, root_likelihood
from bayescoal.kernel.likelihood.quiet_sites import tabulate_quiet
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.random_numbers import pick, uniform
from bayescoal.kernel.lowlevel.simd import load, total
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.sites.site_model import SiteModel


@apart("narrowing")
def narrow(locus: LocusState) -> None:
    """For a ranked tree whose partials are current."""
    segment = locus.segments[0]
    root_likelihood(locus)
    if locus.holed.count and not locus.holed.is_current:
        holed_log_likelihood(locus, segment)
    _draw_categories(locus, segment)
    _draw_quiet_sites(locus, segment)
    _list_columns(locus, segment)
    _copy_tips(locus, segment)
    _exchange(locus, segment)
    locus.log_likelihood = prune_all(locus, False)


@apart("narrowing")
def widen(locus: LocusState) -> None:
    """Forget what was drawn. The tree must then be pruned afresh."""
    _exchange(locus, locus.segments[0])


@compiled
def _draw_categories(locus: LocusState, segment: SiteModel) -> None:
    own, weights = locus.narrowing, segment.work
    for pattern in range(own.all_patterns):
        holed, whole = pattern - segment.patterns, 0.0
        sites = segment.counts[pattern] if holed < 0 else locus.holed.counts[holed]
        if segment.layers == 1:
            own.drawn[pattern] = sites
            continue
        for layer in range(segment.layers):
            own.drawn[layer * own.all_patterns + pattern] = 0
            if holed < 0:
                weights[layer] = locus.pruning.column_likelihood[layer * segment.patterns + pattern]
            else:
                weights[layer] = locus.holed.likelihood[holed * segment.layers + layer]
            weights[layer] *= segment.probabilities[layer]
            whole += weights[layer]
        for _ in range(sites):
            layer = pick(weights, segment.layers, uniform(locus.stream) * whole)
            own.drawn[layer * own.all_patterns + pattern] += 1


@compiled
def _log_likelihood_of(locus: LocusState, segment: SiteModel, layer: int, pattern: int) -> float:
    if pattern >= segment.patterns:
        return math.log(locus.holed.likelihood[(pattern - segment.patterns) * segment.layers + layer])
    root, column = locus.tree.root, layer * segment.patterns + pattern
    likelihood = total(load(segment.frequencies, 0) * load(partials_of(locus, root), column))
    return math.log(likelihood) + rescalings_of(locus, root, column) * math.log(TINY)


@compiled
def _draw_quiet_sites(locus: LocusState, segment: SiteModel) -> None:
    own = locus.narrowing
    tabulate_quiet(locus, segment)
    for category in range(segment.categories):
        layer = category if segment.layers > 1 else 0
        for base in range(4):
            own.quiet_sites[4 * category + base] = 0
        for cell in range(own.cells[category], own.cells[category + 1]):
            pattern = cell - layer * own.all_patterns
            if not (own.may_be_quiet[pattern] and own.drawn[cell]):
                continue
            kind = 4 * category + own.base[pattern]
            surprise = _log_likelihood_of(locus, segment, layer, pattern) - own.log_quiet[kind]
            # Runs of quiet sites have geometric lengths.
            left, mutated = float(own.drawn[cell]), 0
            while surprise > 0:
                left -= math.floor(min(-math.log(uniform(locus.stream)) / surprise, left)) + 1
                if left < 0:
                    break
                mutated += 1
            own.quiet_sites[kind] += own.drawn[cell] - mutated
            own.drawn[cell] = mutated


@compiled
def _list_columns(locus: LocusState, segment: SiteModel) -> None:
    own, count = locus.narrowing, 0
    for category in range(segment.categories):
        first = count
        for column in range(first, first + 4):
            own.reference[column], own.counts[column], own.has_mutated[column] = column, 0, 0
        count = first + 4
        for cell in range(own.cells[category], own.cells[category + 1]):
            if own.drawn[cell]:
                pattern = cell % own.all_patterns
                own.source[count], own.reference[count] = pattern, first + own.base[pattern]
                own.counts[count], own.has_mutated[count] = own.drawn[cell], own.may_be_quiet[pattern]
                count += 1
        own.bounds[category + 1] = count
    own.columns = own.patterns = count
    own.column_words = (count + 63) >> 6


@compiled
def _copy_tips(locus: LocusState, segment: SiteModel) -> None:
    own, tips = locus.narrowing, locus.tree.tips
    for tip in range(tips):
        full = offset(own.all_codes, tip * own.all_patterns)
        codes = offset(own.codes, tip * own.columns)
        bits = offset(own.own_columns, (2 * tips - 2 + tip) * own.column_words)
        for word in range(own.column_words):
            bits[word] = 0
        for category in range(segment.categories):
            first = own.bounds[category]
            for column in range(first, first + 4):
                codes[column] = 1 << column - first
                bits[column >> 6] |= 1 << (column & 63)
            for column in range(first + 4, own.bounds[category + 1]):
                code = codes[column] = full[own.source[column]]
                # The root must have every column as its own, even one that equals its reference.
                is_own = code != codes[own.reference[column]] or (tip == 0 and own.has_mutated[column] != 0)
                bits[column >> 6] |= int(is_own) << (column & 63)


@compiled
def _exchange(locus: LocusState, segment: SiteModel) -> None:
    own, pruning = locus.narrowing, locus.pruning
    own.is_active = 1 - own.is_active
    own.columns, pruning.columns = pruning.columns, own.columns
    own.column_words, pruning.column_words = pruning.column_words, own.column_words
    own.codes, pruning.codes = pruning.codes, own.codes
    own.reference, pruning.reference = pruning.reference, own.reference
    own.own_columns, pruning.own_columns = pruning.own_columns, own.own_columns
    own.partials, pruning.partials = pruning.partials, own.partials
    own.rescalings, pruning.rescalings = pruning.rescalings, own.rescalings
    own.column_likelihood, pruning.column_likelihood = pruning.column_likelihood, own.column_likelihood
    own.patterns, segment.patterns = segment.patterns, own.patterns
    own.layers, segment.layers = segment.layers, own.layers
    own.bounds, segment.bounds = segment.bounds, own.bounds
    own.counts, segment.counts = segment.counts, own.counts
