"""Signs that a spectrum is not what the model takes it for."""

import numpy as np
from scipy import special

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import Notice
from bayescoal.run.results.snps import GoodnessOfFit
from bayescoal.snp.likelihood import Tally, observed_and_expected

RARE_SHORTFALL = 0.7
"""The rarest class is suspect below this share of what constant size predicts."""
SIGNIFICANT = 0.005
LEAST_EXPECTED = 5.0


def rare_variant_notices(data: Tally) -> list[Notice]:
    """Warn if the rarest class in use is too small, as filters and discovery panels leave it."""
    design = data.cells.design
    classes, observed, expected = observed_and_expected(data, 1 / data.cells.pairs)
    observed, expected, classes = observed[classes > 0], expected[classes > 0], classes[classes > 0]
    if len(classes) < 2:
        return []
    # Whatever the history, an unconditional spectrum falls from each class to the next.
    must_fall = design.panel is None and not design.min_frequency
    if must_fall and _too_few(observed[0], observed[0] + observed[1], 0.5):
        reason = (
            f"fewer than the {observed[1]:,.0f} with {classes[1]}, which no history of one population gives"
        )
    elif observed[0] < RARE_SHORTFALL * expected[0] and _too_few(
        observed[0], data.snps, expected[0] / data.snps
    ):
        reason = f"where constant size gives {expected[0]:,.0f}; only a sharp decline would explain that"
    else:
        return []
    message = (
        f"{data.spectrum.name}: rare variants look filtered out. {observed[0]:,.0f} SNPs have {classes[0]} "
        f"{'copy' if classes[0] == 1 else 'copies'}, {reason}. Unmodelled ascertainment hides growth: "
        "describe it with --min-frequency, --mask or --panel."
    )
    return [Notice("rare_variants_missing", message)]


def _too_few(count: float, total: float, share: float) -> bool:
    """Test the lower tail of the binomial, which betainc extends to fractional counts."""
    return bool(count < total and special.betainc(total - count, count + 1, 1 - share) < SIGNIFICANT)


def goodness_of_fit(
    observed: FloatArray, expected: FloatArray, parameters: int, inflation: float
) -> GoodnessOfFit:
    """Pearson's test, with neighbouring classes pooled until each expects five SNPs."""
    starts, gathered = [0], 0.0
    for index, snps in enumerate(expected, 1):
        if (gathered := gathered + snps) >= LEAST_EXPECTED:
            starts, gathered = [*starts, index], 0.0
    seen, wanted = (np.add.reduceat(values, starts[:-1] or [0]) for values in (observed, expected))
    statistic, freedom = float(((seen - wanted) ** 2 / wanted).sum()), len(seen) - 1 - parameters
    return GoodnessOfFit(
        statistic=statistic,
        degrees_of_freedom=max(freedom, 0),
        p_value=float(special.chdtrc(freedom, statistic / inflation)) if freedom > 0 else None,
        misplaced_share=float(np.abs(seen - wanted).sum() / (2 * seen.sum())),
    )


def misfit_notices(fit: GoodnessOfFit, demography: str) -> list[Notice]:
    if fit.p_value is None or fit.p_value >= 0.001 or fit.misplaced_share <= 0.01:
        return []
    message = (
        f"The {demography} history does not describe this spectrum: {fit.misplaced_share:.1%} of the SNPs "
        f"are in other classes than it predicts (χ² {fit.statistic:,.0f} on {fit.degrees_of_freedom} "
        "degrees of freedom). Look at the residuals; try the other --demography, and check for filters, "
        "population structure and, if unfolded, --mispolarisation."
    )
    return [Notice("poor_spectrum_fit", message)]
