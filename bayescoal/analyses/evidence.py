"""Is the population growing? The posterior probability, the Bayes factor and the likelihood-ratio test."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayescoal.analyses import bayes_factor
from bayescoal.analyses.priors import Prior
from bayescoal.ml.autocorrelation import autocorrelation_time
from bayescoal.ml.fitted import SurfaceResult
from bayescoal.ml.result import MLResult
from bayescoal.values.parameters import FloatArray

_STRENGTHS = ((150, "very strong"), (20, "strong"), (3, "moderate"))
"""Kass and Raftery's (1995) steps."""


@dataclass(frozen=True)
class Evidence:
    """`conclusion` is "growth", "decline" or "unsettled". What could not be measured is None."""

    probability_of_growth: float | None
    probability_mc_error: float | None
    bayes_factor: dict[str, Any] | None
    likelihood_ratio: dict[str, float] | None
    conclusion: str
    statement: str

    def summary(self) -> dict[str, Any]:
        return asdict(self)


def growth_evidence(
    ml: MLResult | None,
    draws: Mapping[str, FloatArray] | None,
    priors: Mapping[str, Prior],
    *,
    loci: int,
    same_model: bool = True,
) -> Evidence | None:
    """Weigh a change in size against constant size; None if neither method estimated a change.

    `draws` are shaped (chain, draw). Without `same_model` the posterior has parameters that the ML
    surface lacks, so the Bayes factor comes from the draws alone.
    """
    change, test = _change(draws or {}), None if ml is None else ml.constant_size
    if change is None and test is None:
        return None
    probability = error = factor = None
    if change is not None:
        grows = (change > 0).ravel().astype(float)
        probability = float(grows.mean())
        error = math.sqrt(grows.var() * autocorrelation_time(grows - probability) / grows.size)
        factor = _bayes_factor(ml if same_model else None, change, priors) if "g" in priors else None
    p_value = None if test is None else test["p_value"]
    if probability is not None:
        grown = probability > 0.5
        # The sign may be certain under a prior that has only one, so the factor decides where there is one.
        clear = abs(probability - 0.5) > 0.475 and (factor is None or factor["log10"] >= math.log10(3))
    else:
        grown = isinstance(ml, SurfaceResult) and ml.peak.top.point[1] > 0
        # With few loci the χ² test rejects too often, always towards growth.
        clear = p_value is not None and p_value < (0.01 if loci < 5 else 0.05)
    conclusion = "unsettled" if not clear else "growth" if grown else "decline"
    statement = _statement(conclusion, probability, factor, p_value, loci)
    return Evidence(probability, error, factor, test, conclusion, statement)


def _change(draws: Mapping[str, FloatArray]) -> FloatArray | None:
    """Return draws of a number that is positive if the population has grown."""
    if "g" in draws:
        return np.asarray(draws["g"])
    if "theta" in draws and "ancestral_theta" in draws:
        return np.asarray(draws["theta"]) - np.asarray(draws["ancestral_theta"])
    return None


def _bayes_factor(ml: MLResult | None, g: FloatArray, priors: Mapping[str, Prior]) -> dict[str, Any] | None:
    """Return the more precise of the two estimates, or else the higher of two lower bounds."""
    found = [bayes_factor.from_draws(g, priors["g"])]
    if isinstance(ml, SurfaceResult) and "g" in ml.peak.space.free:
        found.insert(0, bayes_factor.from_surface(ml.peak, priors, g))
    return min(
        filter(None, found),
        key=lambda one: (one["at_least"], -one["log10"] if one["at_least"] else one["mc_error"]),
        default=None,
    )


def _statement(
    conclusion: str,
    probability: float | None,
    factor: dict[str, Any] | None,
    p_value: float | None,
    loci: int,
) -> str:
    figures = []
    if probability is not None:
        shown = (
            "> 0.999" if probability > 0.999 else "< 0.001" if probability < 0.001 else f"= {probability:.3f}"
        )
        figures.append(f"P(growth) {shown}")
    if factor is not None:
        log10 = factor["log10"]
        number = (
            f"{10**log10:,.0f}" if 2 <= log10 < 6 else f"{10**log10:.2g}" if log10 < 2 else f"1e{log10:.0f}"
        )
        figures.append(f"Bayes factor against constant size {'at least ' * factor['at_least']}{number}")
    if p_value is not None:
        figures.append(f"likelihood-ratio p {f'= {p_value:.2g}' if p_value > 1e-6 else '< 1e-6'}")
    detail = f" ({'; '.join(figures)})" if figures else ""
    if conclusion == "unsettled":
        subject = "One locus cannot" if loci == 1 else f"These {loci} loci do not"
        return (
            f"{subject} settle whether the size has changed{detail}. More unlinked loci would help far "
            "more than more sequences or sites."
        )
    odds = 10 ** min(factor["log10"], 9) if factor else 0
    strength = next((f"{word} " for least, word in _STRENGTHS if odds >= least), "")
    caveat = " One locus cannot tell this from selection at that locus." if loci == 1 else ""
    return f"There is {strength}evidence of {conclusion}{detail}.{caveat}"
