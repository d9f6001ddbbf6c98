"""Classical estimates of Θ per site, in the locus's own units, and the summary of a locus.

Each site counts with the sequences that have a definite base there, so no site or sequence is
dropped for a gap. With complete data these are the textbook formulas.
"""

from dataclasses import replace

import numpy as np

from bayescoal.classical.genotypes import two_base_codes
from bayescoal.classical.neutrality import fus_fs, r2, tajimas_d
from bayescoal.classical.records import Efficiency, LocusStatistics, sampling_range
from bayescoal.classical.variation import Variation, harmonic_numbers
from bayescoal.data.alignment import Alignment
from bayescoal.data.heterozygotes import gene_copies
from bayescoal.data.records import Json, to_json


def watterson(alignment: Alignment) -> float:
    """Return Watterson's estimate of Θ per site, from the number of segregating sites."""
    return _watterson(Variation(gene_copies(alignment).codes))


def pairwise(alignment: Alignment) -> float:
    """Return π, the mean share of sites at which two sequences differ."""
    return _pairwise(Variation(gene_copies(alignment).codes))


def efficiencies(sequences: int) -> Efficiency:
    """Return the variance of ML from the true genealogy over that of each estimate.

    These are equations 19 and 24 of Felsenstein (1992), for very long sequences.
    """
    n = sequences
    a1, a2 = harmonic_numbers(n)[n], harmonic_numbers(n, 2)[n]
    return Efficiency(float(a1**2 / ((n - 1) * a2)), 9 * n / (2 * (n**2 + n + 3)))


def locus_summary(alignment: Alignment) -> Json:
    """Return what was read and every classical statistic, ready for JSON. What is undefined is None.

    Of unphased diploids that includes whatever needs haplotypes.
    """
    return to_json(locus_statistics(alignment))


def locus_statistics(alignment: Alignment) -> LocusStatistics:
    variation, n = Variation(gene_copies(alignment).codes), alignment.copies
    dates, ages = sampling_range(alignment.samples)
    found = LocusStatistics(
        name=alignment.name,
        sequences=alignment.sequences,
        sites=alignment.sites,
        usable_sites=variation.usable_sites,
        missing_share=float(1 - variation.depth.mean() / n),
        segregating_sites=variation.segregating_sites,
        watterson=_watterson(variation),
        watterson_se=_watterson_se(variation),
        pi=_pairwise(variation),
        pi_se=_pairwise_se(variation),
        mean_differences=variation.mean_differences,
        tajimas_d=tajimas_d(variation),
        efficiency=efficiencies(n),
        dates=dates,
        ages=ages,
    )
    if alignment.unphased:
        return replace(found, gene_copies=n, heterozygous_sites=int(two_base_codes(alignment.codes).sum()))
    copies = variation.haplotype_counts
    return replace(
        found,
        haplotypes=len(copies),
        haplotype_diversity=float(1 - (copies * (copies - 1)).sum() / (n * (n - 1))),
        fus_fs=fus_fs(n, len(copies), variation.mean_differences),
        r2=r2(variation),
    )


def _watterson(variation: Variation) -> float:
    if not variation.segregating_sites:
        return 0.0
    return float(variation.segregating_sites / harmonic_numbers(variation.sequences)[variation.depth].sum())


def _pairwise(variation: Variation) -> float:
    return variation.mean_differences / max(variation.usable_sites, 1)


def _watterson_se(variation: Variation) -> float:
    """Watterson (1975): mutation and drift at constant size, without recombination."""
    n, theta = variation.typical_depth, _watterson(variation)
    a1, a2 = harmonic_numbers(n)[n], harmonic_numbers(n, 2)[n]
    return float(np.sqrt(theta / (a1 * max(variation.usable_sites, 1)) + a2 * (theta / a1) ** 2))


def _pairwise_se(variation: Variation) -> float:
    """Tajima (1983), under the same assumptions."""
    n, theta = variation.typical_depth, _pairwise(variation)
    from_mutation = (n + 1) / (3 * (n - 1)) * theta / max(variation.usable_sites, 1)
    return float(np.sqrt(from_mutation + 2 * (n**2 + n + 3) / (9 * n * (n - 1)) * theta**2))
