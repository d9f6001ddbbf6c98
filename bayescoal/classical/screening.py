"""Warnings about an alignment: the mistakes in preparing data that bias Θ and g."""

from collections.abc import Callable, Sequence

import numpy as np

from bayescoal.classical import outliers
from bayescoal.classical.compatibility import SitePairs
from bayescoal.classical.genotypes import looks_unphased, two_base_codes
from bayescoal.classical.homoplasy import homoplasy
from bayescoal.classical.recombination import chance_without_recombination
from bayescoal.classical.variation import Variation
from bayescoal.data.alignment import MISSING, Alignment
from bayescoal.data.arrays import Codes, IntArray
from bayescoal.data.errors import Notice
from bayescoal.formats.escape import listing
from bayescoal.model.substitution import SubstitutionModel

MOST_SEQUENCES = 300
"""The checks that compare all pairs look at a random subset of a larger sample."""
VARIABLE_SHARE = 0.95
ONE_STEP_LINKS = 4
HOMOPLASY_CHANCE = 0.05
RECOMBINATION_CHANCE = 0.03

_StrayCheck = Callable[[Codes, np.ndarray], tuple[IntArray, Notice] | None]


def screen(
    alignment: Alignment, model: SubstitutionModel | None = None, is_structured: bool = False
) -> list[Notice]:
    """Return warnings about the data, beyond the reader's own in `alignment.notices`.

    Homoplasy is judged against `model`, whose parameters must be numbers, or else against one rate
    at the data's own ts/tv ratio.
    """
    # Without their constant sites all sequences look unrelated and no model fits; one warning says so.
    stripped = _variable_sites_only(alignment.codes)
    checks: list[_StrayCheck] = [_nearly_missing] if stripped else [_nearly_missing, _misaligned]
    # An outgroup is judged by the coalescent of one population, sampled at one time.
    is_dated = alignment.samples[0].time is not None
    checks += [] if stripped or is_structured or is_dated else [_outgroup]
    codes, found = _strays(alignment, checks)
    if len(codes) >= 2:
        rng = np.random.default_rng(0)
        subset = codes[rng.permutation(len(codes))[:MOST_SEQUENCES]]
        found += (
            []
            if alignment.unphased
            else [None if is_dated else _duplicates_removed(codes, subset), _unphased(codes)]
        )
        if not stripped:
            pairs = SitePairs(subset, alignment.unphased or looks_unphased(subset))
            found.append(_recombination(pairs) or _excess_homoplasy(pairs, model))
    notices = filter(None, [stripped, *found])
    return [Notice(notice.code, f"{alignment.name}: {notice.message}") for notice in notices]


def _strays(alignment: Alignment, checks: Sequence[_StrayCheck]) -> tuple[Codes, list[Notice | None]]:
    """Name the sequences that do not belong, and return the rest, so that one fault is one warning."""
    codes, names = alignment.codes, np.array(alignment.names, dtype=object)
    found: list[Notice | None] = []
    for check in checks:
        if len(codes) >= 2 and (result := check(codes, names)):
            found.append(result[1])
            codes, names = np.delete(codes, result[0], axis=0), np.delete(names, result[0])
    return codes, found


def _nearly_missing(codes: Codes, names: np.ndarray) -> tuple[IntArray, Notice] | None:
    if not len(rows := outliers.nearly_missing(codes)):
        return None
    return rows, Notice(
        "sequence_mostly_missing",
        f"nearly all of {listing(names[rows])} is missing. Such a sequence adds little and slows the "
        "sampler, and may be a failed read or another gene. Check it, or drop it with --exclude.",
    )


def _misaligned(codes: Codes, names: np.ndarray) -> tuple[IntArray, Notice] | None:
    if not (stretches := outliers.misaligned(codes, Variation(codes))):
        return None
    rows = np.array(list(stretches))
    first, last = stretches[rows[0]]
    return rows, Notice(
        "sequence_misaligned",
        f"a stretch of {listing(names[rows])} differs from the other sequences at most sites (columns "
        f"{first} to {last}{' in the first' if len(rows) > 1 else ''}). "
        "Each false difference counts as a mutation "
        "and distorts Θ and g. Realign, check the strand, or drop it with --exclude.",
    )


def _outgroup(codes: Codes, names: np.ndarray) -> tuple[IntArray, Notice] | None:
    if not (result := outliers.outgroup(codes, Variation(codes))):
        return None
    rows, distance, widest = result
    return rows, Notice(
        "sequence_distant",
        f"{listing(names[rows])}: as distant as an outgroup, differing from the consensus at {distance:.1%} "
        f"of sites or more, while the rest differ among themselves at up to about {widest:.1%}. Another "
        "species or population inflates Θ and hides growth. If that is the cause, use --exclude.",
    )


def _variable_sites_only(codes: Codes) -> Notice | None:
    lowest = codes.min(axis=0)
    variable = np.count_nonzero(((codes != lowest) & (codes != MISSING)).any(axis=0))
    read = np.count_nonzero(np.count_nonzero(codes != MISSING, axis=0) > 1)
    if variable < max(VARIABLE_SHARE * read, 3):
        return None
    # Unaligned sequences vary everywhere too, but with three or four bases at most sites.
    if np.count_nonzero(np.count_nonzero(Variation(codes).counts, axis=0) > 2) > 0.6 * read:
        return None
    return Notice(
        "variable_sites_only",
        f"{variable} of {read} sites vary, so the constant sites were probably left out. Θ per site is "
        "then far too high and g too near 0. Give --full-length or --constant-sites, or the whole alignment.",
    )


def _duplicates_removed(codes: Codes, subset: Codes) -> Notice | None:
    """Ask whether close relatives are so common that some should be identical.

    Long sequences and strong growth make all haplotypes distinct, but then few are one step apart.
    """
    if len({row.tobytes() for row in codes}) < len(codes):
        return None
    # Sequences that differ only in what they lack may well be duplicates that were kept.
    none, one = np.bincount(_spanning_links(subset), minlength=2)[:2]
    if one < ONE_STEP_LINKS * (none + 1):
        return None
    return Notice(
        "duplicates_removed",
        f"all {len(codes)} sequences are distinct, yet at least {one} pairs differ at only one site, so some "
        "should be identical. If duplicates were removed, Θ and g come out too high. Give one sequence for "
        "each sampled copy, or their numbers with --haplotype-counts.",
    )


def _spanning_links(codes: Codes) -> IntArray:
    """Return the numbers of differences along a minimum spanning tree of the sequences."""
    distances = Variation(codes).distances()
    nearest, outside = distances[0, 1:], np.arange(1, len(codes))
    links = []
    while len(outside):
        joins = nearest.argmin()
        links.append(nearest[joins])
        nearest = np.delete(np.minimum(nearest, distances[outside[joins], outside]), joins)
        outside = np.delete(outside, joins)
    return np.array(links)


def _unphased(codes: Codes) -> Notice | None:
    if not looks_unphased(codes):
        return None
    each = two_base_codes(codes)
    return Notice(
        "unphased_heterozygotes",
        f"{np.count_nonzero(each)} sequences hold {each.sum()} two-base codes (R, Y, S, W, K, M), as "
        "unphased diploids do. Each is read as one uncertain base, which hides variation and lowers Θ. If "
        "each sequence is one diploid individual, give --unphased.",
    )


def _recombination(pairs: SitePairs) -> Notice | None:
    if (chance := chance_without_recombination(pairs)) > RECOMBINATION_CHANCE:
        return None
    return Notice(
        "recombination",
        f"distant sites conflict more often than neighbours do (p ≤ {chance:.2g}), as after recombination. "
        "It imitates growth, and rate variation is no cure. Use shorter loci, or `bayescoal snp`.",
    )


def _excess_homoplasy(pairs: SitePairs, model: SubstitutionModel | None) -> Notice | None:
    result = homoplasy(pairs, model)
    if not result.is_excessive(HOMOPLASY_CHANCE):
        return None
    remedy = (
        "Allow for rate variation (--gamma estimate)"
        if model is None or model.rates.count == 1
        else ("The model's rate variation is not enough: allow for more")
    )
    return Notice(
        "excess_homoplasy",
        f"about {result.observed} of {result.variable} variable sites examined changed more than once, where "
        f"the model explains {result.expected:.1f}. Their places show no sign of recombination, so "
        f"rate variation is the likelier cause; either imitates growth. {remedy}.",
    )
