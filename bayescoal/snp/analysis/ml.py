"""The ML fit of SNP frequencies as a summary in words and numbers, and as arrays for plots."""

import math

import numpy as np
import xarray as xr

from bayescoal.data.errors import Notice
from bayescoal.ml.records import ConstantSize, MlEstimate
from bayescoal.model.parameters import DELTA, KAPPA, TAU
from bayescoal.run.results.snps import SnpLikelihood
from bayescoal.snp.likelihood import observed_and_expected
from bayescoal.snp.ml.fit import SpectrumFit
from bayescoal.snp.ml.growth import kappa_at
from bayescoal.snp.ml.stepwise import StepwiseSurface

PLOTTED_DROP = 8.0
_NO_ESTIMATE = {
    "infinite": (
        "κ̂ = ∞: the likelihood rises without end, because the spectrum has at least as many rare variants "
        "as any growth gives. Report the lower limit alone, and check the rarest class for calling errors."
    ),
    "delta_zero": (
        "δ̂ = 0: the best fit is a population founded from almost nothing, with no variation older than "
        "the change. Report δ's upper limit, not an estimate."
    ),
    "delta_infinite": (
        "δ̂ = ∞: the best fit is a collapse from a size so large that no variation is newer than the "
        "change. Report δ's lower limit, not an estimate, and check that rare variants were not filtered out."
    ),
    "recent_ridge": (
        "There is no maximum: the likelihood rises along a ridge on which τ and δ fall to 0 together{ratio}. "
        "The data show only an excess of the rarest variants, which recent growth or calling errors give. "
        "Report the limits, not a point."
    ),
    "ancient_ridge": (
        "There is no maximum: the likelihood rises along a ridge on which τ and δ grow without end. The data "
        "show only an excess of common variants, which an old decline, population structure or "
        "ascertainment gives. Report the limits, not a point."
    ),
    "unidentified": (
        "Two frequency classes cannot determine both τ and δ: a whole ridge of values fits equally well. "
        "Report the limits, fit the exponential history, or use a larger sample."
    ),
}
_CONSTANT = {
    "exponential": (
        "κ̂ = 0: constant size fits better than any growth, so only the upper limit is informative. Decline "
        "(see --demography stepwise) and unmodelled ascertainment also give this."
    ),
    "stepwise": "δ̂ = 1: no change of size fits better than none, so τ is undetermined.",
}
_LONG_RIDGE = (
    "The likelihood has a long ridge: values of τ or δ many decades from the maximum fit about as well. "
    "Report the limits and the contours, not the point."
)


def ml_section(fit: SpectrumFit) -> tuple[SnpLikelihood, list[Notice]]:
    """Return summary["ml"]. The limit at the far end of a ridge is not an estimate, and is left out."""
    on_ridge = fit.status.endswith("_ridge")
    rows = {}
    for name, estimate in fit.estimates.items():
        lower, upper = fit.intervals[name]
        is_far_end = on_ridge and name in (TAU.name, DELTA.name)
        rows[name] = MlEstimate(estimate=None if is_far_end else estimate, lower=lower, upper=upper)
    ratio = _ridge_ratio(fit)
    notice = _notice(fit, ratio)
    test = ConstantSize(
        log_likelihood=fit.constant_log_likelihood, statistic=fit.statistic, p_value=fit.p_value()
    )
    section = SnpLikelihood(
        parameters=rows,
        demography=fit.demography,
        status=fit.status,
        finite_maximum=fit.status in ("interior", "constant", "delta_zero"),
        delta_over_tau=ratio,
        statement=notice.message if notice else None,
        log_likelihood=fit.log_likelihood,
        constant_size=None if fit.demography == "constant" else test,
    )
    return section, [notice] if notice else []


def _ridge_ratio(fit: SpectrumFit) -> float | None:
    straight = isinstance(fit.model, StepwiseSurface) and fit.model.uses_singletons
    return fit.best["delta_over_tau"] if straight and fit.status == "recent_ridge" else None


def _notice(fit: SpectrumFit, ratio: float | None) -> Notice | None:
    if fit.demography == "constant":
        return None
    if fit.status == "constant":
        return Notice("estimate_at_boundary", _CONSTANT[fit.demography])
    if fit.status in _NO_ESTIMATE:
        code = "estimate_at_boundary" if fit.status == "delta_zero" else "no_finite_maximum"
        held = "" if ratio is None else f", with δ/τ = {ratio:.3g}"
        return Notice(code, _NO_ESTIMATE[fit.status].format(ratio=held))
    limits = [fit.intervals[name] for name in (TAU.name, DELTA.name) if name in fit.intervals]
    return (
        Notice("long_ridge", _LONG_RIDGE) if any(upper >= 1000 * lower for lower, upper in limits) else None
    )


def verdict(fit: SpectrumFit, p_value: float) -> str | None:
    """Say in words whether the population has changed size."""
    if fit.demography == "constant":
        return None
    p_text = "p < 1e-6" if p_value < 1e-6 else f"p = {p_value:.2g}"
    if p_value >= 0.05:
        change = "growth" if fit.demography == "exponential" else "a change of size"
        return f"The SNPs give no evidence of {change}: constant size is not rejected ({p_text})."
    lower, upper = fit.intervals.get(DELTA.name, (0, 0))
    change = "growth" if upper < 1 else "decline" if lower > 1 else "a change of size"
    return f"The SNPs point to {change}: constant size is rejected ({p_text})."


def datasets(fit: SpectrumFit) -> dict[str, xr.Dataset]:
    """Return the observed and fitted spectrum, and the log-likelihood less its maximum."""
    copies, observed, expected = observed_and_expected(fit.data, fit.times)
    constant = observed_and_expected(fit.data, 1 / fit.data.cells.pairs)[2]
    columns = {"observed": observed, "expected": expected, "constant": constant}
    found = {"spectrum": xr.Dataset({k: ("copies", v) for k, v in columns.items()}, {"copies": copies})}
    if fit.demography == "constant":
        return found
    low, high = fit.limits(PLOTTED_DROP)
    if isinstance(fit.model, StepwiseSurface):
        name, places = TAU.name, np.linspace(low, high, 200)
        values = np.exp(places)
        found["tau_delta_surface"] = _surface(fit, fit.model, low, high)
    else:
        # An open end is shown for twelve decades beyond the lower limit, or the estimate if there is one.
        anchor = kappa_at(np.array(fit.place if fit.status == "interior" else fit.limits(2)[0]))
        name, places = KAPPA.name, np.linspace(low, min(high, math.log1p(math.log1p(anchor) + 28)), 200)
        values = kappa_at(places)
    profile = fit.model.profile(places) - fit.log_likelihood
    return found | {f"ml_profile_{name}": xr.Dataset({"log_likelihood": (name, profile)}, {name: values})}


def _surface(fit: SpectrumFit, model: StepwiseSurface, low: float, high: float) -> xr.Dataset:
    deltas = model.region(low, high, fit.log_likelihood - PLOTTED_DROP)[DELTA.name]
    middle = fit.best[DELTA.name] if fit.status == "interior" else 1.0
    least, most = np.log(np.clip([deltas.min(), deltas.max()], 1e-6 * min(middle, 1), 1e4 * max(middle, 1)))
    least = min(least, most - 5) if deltas.min() == 0 else least
    most = max(most, least + 5) if np.isinf(deltas.max()) else most
    points = 160 if len(fit.data.counts) < 5000 else 50
    log_tau, log_delta = np.linspace(low, high, points), np.linspace(least, most, points)
    heights = model.surface(log_tau, log_delta) - fit.log_likelihood
    coords = {TAU.name: np.exp(log_tau), DELTA.name: np.exp(log_delta)}
    return xr.Dataset({"log_likelihood": ((DELTA.name, TAU.name), heights)}, coords)
