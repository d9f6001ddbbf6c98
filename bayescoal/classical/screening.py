"""Warnings about an alignment: the mistakes in preparing data that bias Θ and g."""

import numpy as np

from bayescoal.classical import outliers
from bayescoal.classical.homoplasy import homoplasy
from bayescoal.classical.variation import Variation
from bayescoal.formats.escape import listing
from bayescoal.values.alignment import CODE_OF_BYTE, MISSING, Alignment
from bayescoal.values.errors import Notice
from bayescoal.values.parameters import Codes, IntArray
from bayescoal.values.substitution import SubstitutionModel

MOST_SEQUENCES = 300
"""The checks that compare all pairs look at a random subset of a larger sample."""
VARIABLE_SHARE = 0.95
EXPECTED_DUPLICATES = 3.0
HETEROZYGOUS_SHARE = 0.1
HOMOPLASY_CHANCE = 0.005

_IS_TWO_BASES = np.isin(np.arange(MISSING + 1), CODE_OF_BYTE[list(b"RYSWKM")])


def screen(alignment: Alignment, model: SubstitutionModel | None = None) -> list[Notice]:
    """Return warnings about the data, beyond the reader's own in `alignment.notices`.

    Homoplasy is judged against `model`, whose parameters must be numbers, or else against one rate
    at the data's own ts/tv ratio.
    """
    codes, found = _strays(alignment)
    if len(codes) >= 2:
        rng = np.random.default_rng(0)
        subset = codes[rng.permutation(len(codes))[:MOST_SEQUENCES]]
        # Without its constant sites no alignment fits the model, and one warning says so.
        found.append(_variable_sites_only(codes) or _excess_homoplasy(subset, model, rng))
        found += [_duplicates_removed(codes, subset), _unphased(codes)]
    return [Notice(notice.code, f"{alignment.name}: {notice.message}") for notice in found if notice]


def _strays(alignment: Alignment) -> tuple[Codes, list[Notice | None]]:
    """Name the sequences that do not belong, and return the rest, so that one fault is one warning."""
    codes, names = alignment.codes, np.array(alignment.names, dtype=object)
    found: list[Notice | None] = []
    for check in (_nearly_missing, _misaligned, _outgroup):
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
        f"{first} to {last}{' in the first' * (len(rows) > 1)}). Each false difference counts as a mutation "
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
    return Notice(
        "variable_sites_only",
        f"{variable} of {read} sites vary, so the constant sites were probably left out. Θ per site is "
        "then far too high and g too near 0. Give --full-length or --constant-sites, or the whole alignment.",
    )


def _duplicates_removed(codes: Codes, subset: Codes) -> Notice | None:
    """Ask whether close relatives are so common that some should be identical.

    The differences along the links of a spanning tree are a mixture of Poisson counts whatever the
    history, so the links of one and two differences bound those of none from below (Chao 1984).
    """
    if len({row.tobytes() for row in codes}) < len(codes):
        return None
    none, one, two = np.bincount(_spanning_links(subset), minlength=3)[:3]
    if (expected := one * (one - 1) / (2 * (two + 1))) < EXPECTED_DUPLICATES * (none + 1):
        return None
    return Notice(
        "duplicates_removed",
        f"all {len(codes)} sequences are distinct, yet so many differ at only one site that {expected:.0f} "
        "or more should be copies of another. If duplicates were removed, Θ and g come out too high. Give "
        "one sequence for each sampled copy, or their numbers with --haplotype-counts.",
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
    """Ask whether two-base codes are too common, beside the sample's diversity, to be doubtful reads."""
    each = np.count_nonzero(_IS_TWO_BASES[codes], axis=1)
    if each.sum() < 3 or np.count_nonzero(each) < 2:
        return None
    if each.mean() < HETEROZYGOUS_SHARE * Variation(codes).mean_differences:
        return None
    return Notice(
        "unphased_heterozygotes",
        f"{np.count_nonzero(each)} sequences hold {each.sum()} two-base codes (R, Y, S, W, K, M), as unphased "
        "diploids do. They are read as one uncertain base, which hides variation and lowers Θ. Phase the "
        "data into two sequences for each individual, or give the genotypes to `bayescoal snp`.",
    )


def _excess_homoplasy(
    codes: Codes, model: SubstitutionModel | None, rng: np.random.Generator
) -> Notice | None:
    result = homoplasy(codes, model, rng)
    if result is None or result.observed < 1.5 * result.expected or result.chance > HOMOPLASY_CHANCE:
        return None
    remedy = (
        "Allow for rate variation among sites"
        if model is None or model.rates.count == 1
        else ("The model's rate variation is not enough: allow for more")
    )
    return Notice(
        "excess_homoplasy",
        f"about {result.observed} of {result.variable} variable sites examined changed more than once, where "
        f"the model explains {result.expected:.1f}. Rate variation or recombination does this, and either "
        f"imitates growth. {remedy}, and keep to a stretch without recombination.",
    )
