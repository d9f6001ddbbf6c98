"""Is the population growing? The posterior probability, the Bayes factor and the likelihood-ratio test."""

import math
from collections.abc import Mapping

import numpy as np

from bayescoal.data.arrays import FloatArray
from bayescoal.ml.fitted import SurfaceResult
from bayescoal.ml.result import MLResult
from bayescoal.model.parameters import ANCESTRAL_THETA, THETA, G
from bayescoal.model.priors import Prior
from bayescoal.run.evidence import bayes_factor
from bayescoal.run.results.evidence import BayesFactor, Conclusion, Growth
from bayescoal.run.sampling.draws import effective_draws

_STRENGTHS = ((150, "very strong"), (20, "strong"), (3, "moderate"))
"""Kass and Raftery's (1995) steps."""


def growth_evidence(
    ml: MLResult | None,
    draws: Mapping[str, FloatArray] | None,
    priors: Mapping[str, Prior],
    *,
    loci: int,
    same_model: bool = True,
    converged: bool = True,
) -> Growth | None:
    """Weigh a change in size against constant size; None if neither method estimated a change.

    `draws` are shaped (chain, draw). Without `same_model` the posterior has parameters that the ML
    surface lacks, so the Bayes factor comes from the draws alone. Draws that have not `converged`
    give their figures, but no conclusion.
    """
    change, test = _change(draws or {}), None if ml is None else ml.null_test
    if change is None and test is None:
        return None
    probability = error = factor = None
    resolution = 0.0
    if change is not None:
        grows = (change > 0).astype(float)
        probability = float(grows.mean())
        # Draws that all have one sign show only that the other is rarer than one in as many.
        resolution = 1 / effective_draws(change)
        spread = math.sqrt(grows.var() / effective_draws(grows))
        error = max(spread, resolution)
        factor = _bayes_factor(ml if same_model else None, change, priors) if G.name in priors else None
    p_value = None if test is None else test.p_value
    if probability is not None:
        grown = probability > 0.5
        # The sign may be certain under a prior that has only one, so the factor decides where there is one.
        doubt = max(min(probability, 1 - probability), resolution)
        clear = converged and doubt < 0.025 and (factor is None or factor.log10 >= math.log10(3))
    else:
        grown = isinstance(ml, SurfaceResult) and ml.peak.top.point[1] > 0
        # With few loci the χ² test rejects too often, always towards growth.
        clear = p_value is not None and p_value < (0.01 if loci < 5 else 0.05)
    conclusion: Conclusion = "unsettled" if not clear else "growth" if grown else "decline"
    detail = _figures(probability, resolution, factor, p_value)
    statement = _statement(conclusion, detail, factor, loci, converged or probability is None)
    return Growth(
        probability_of_growth=probability,
        probability_mc_error=error,
        bayes_factor=factor,
        likelihood_ratio=test,
        conclusion=conclusion,
        statement=statement,
    )


def _change(draws: Mapping[str, FloatArray]) -> FloatArray | None:
    """Return draws of a number that is positive if the population has grown."""
    if G.name in draws:
        return np.asarray(draws[G.name])
    if THETA.name in draws and ANCESTRAL_THETA.name in draws:
        return np.asarray(draws[THETA.name]) - np.asarray(draws[ANCESTRAL_THETA.name])
    return None


def _bayes_factor(ml: MLResult | None, g: FloatArray, priors: Mapping[str, Prior]) -> BayesFactor | None:
    """Return the more precise of the two estimates, or else the higher of two lower bounds."""
    found = [bayes_factor.from_draws(g, priors[G.name])]
    if isinstance(ml, SurfaceResult) and G.name in ml.peak.space.free:
        found.insert(0, bayes_factor.from_surface(ml.peak, priors, g))
    return min(
        filter(None, found),
        key=lambda one: (one.at_least, -one.log10 if one.at_least else one.mc_error),
        default=None,
    )


def _figures(
    probability: float | None, resolution: float, factor: BayesFactor | None, p_value: float | None
) -> str:
    figures = []
    if probability is not None:
        figures.append(f"P(growth) {_probability_text(probability, resolution)}")
    if factor is not None:
        number = _factor_text(factor.log10)
        figures.append(f"Bayes factor against constant size {'at least ' if factor.at_least else ''}{number}")
    if p_value is not None:
        figures.append(f"likelihood-ratio p {f'= {p_value:.2g}' if p_value > 1e-6 else '< 1e-6'}")
    return f" ({'; '.join(figures)})" if figures else ""


def _probability_text(probability: float, resolution: float) -> str:
    least = min(math.ceil(1000 * resolution), 500) / 1000
    if probability > 1 - least:
        return f"> {1 - least:.3g}"
    return f"< {least:.3g}" if probability < least else f"= {probability:.3f}"


def _factor_text(log10: float) -> str:
    if log10 >= 6:
        return f"1e{math.floor(log10)}"
    return f"{10**log10:,.0f}" if log10 >= 1 else f"{10**log10:.2g}"


def _statement(conclusion: str, detail: str, factor: BayesFactor | None, loci: int, converged: bool) -> str:
    if not converged:
        return f"These draws do not yet settle whether the size has changed{detail}. Run the chains longer."
    if conclusion == "unsettled":
        subject = "One locus cannot" if loci == 1 else f"These {loci} loci do not"
        return (
            f"{subject} settle whether the size has changed{detail}. More unlinked loci would help far "
            "more than more sequences or sites."
        )
    odds = 10 ** min(factor.log10, 9) if factor else 0
    strength = next((f"{word} " for least, word in _STRENGTHS if odds >= least), "")
    caveat = " One locus cannot tell this from selection at that locus." if loci == 1 else ""
    return f"There is {strength}evidence of {conclusion}{detail}.{caveat}"
