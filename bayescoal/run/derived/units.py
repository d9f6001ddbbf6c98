"""Θ, g and times in individuals, generations and years."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescoal.data.arrays import FloatArray
from bayescoal.data.records import Json, to_json
from bayescoal.ml.records import MlEstimate
from bayescoal.model.parameters import ANCESTRAL_THETA, THETA, G
from bayescoal.model.units import INHERITANCE, Units
from bayescoal.run.results.posterior import Moments, Quantiles
from bayescoal.run.results.units import ConvertedEstimate, RealUnits

CONVINCING = 0.975
"""Growth or decline is stated as such when the 95% interval of g leaves out 0."""
ANCESTRAL_SIZE = "ancestral_size"
_SHARES = [0.5, 0.025, 0.975]

Draws = Mapping[str, ArrayLike | None]


def convert(
    units: Units,
    *,
    theta: ArrayLike | None = None,
    g: ArrayLike | None = None,
    tmrca: ArrayLike | None = None,
    sizes: Draws | None = None,
    times: Draws | None = None,
) -> dict[str, FloatArray]:
    """Convert draws one by one, into whatever `units` allows.

    `sizes` and `times` name further Θs and times. Times are in substitutions per site at relative
    rate 1, so divide a locus's own TMRCA by its relative rate first.
    """
    real = {}
    if "generation" in units.rates:
        every_size = {"effective_size": theta, **(sizes or {})}
        real = {name: units.individuals(value) for name, value in every_size.items() if value is not None}
    for unit, rate in units.rates.items():
        if g is not None:
            real[f"growth_per_{unit}"] = np.asarray(g, dtype=float) * rate
        for name, time in {"tmrca": tmrca, **(times or {})}.items():
            if time is not None:
                real[f"{name}_{unit}s"] = np.asarray(time, dtype=float) / rate
    return real


def real_units(units: Units, **draws: Any) -> Json:
    """Summarise posterior draws, given as to `convert`, for JSON, with a "statement" in words.

    A doubling time is given if the median g is positive, and a halving time if it is negative.
    A draw of the other sign never doubles (or halves), so the upper limit may be None.
    """
    return to_json(posterior_in_real_units(units, **draws))


def labelled(units: Units) -> RealUnits:
    """Return a record that says what the units are, and has no estimate yet."""
    return RealUnits(
        mutation_rate=units.mutation_rate,
        per=units.per,
        generation_time=units.generation_time,
        inheritance=units.inheritance,
        individuals=INHERITANCE[units.inheritance][1],
    )


def posterior_in_real_units(
    units: Units,
    *,
    theta: ArrayLike | None = None,
    g: ArrayLike | None = None,
    tmrca: ArrayLike | None = None,
    sizes: Draws | None = None,
    times: Draws | None = None,
) -> RealUnits:
    converted = convert(units, theta=theta, g=g, tmrca=tmrca, sizes=sizes, times=times)
    quantities: dict[str, Quantiles] = {name: _describe(values) for name, values in converted.items()}
    limits = {name: np.array([row.median, row.lower, row.upper]) for name, row in quantities.items()}
    for name, row in _doubling_times(limits).items():
        median, lower, upper = to_json(row)
        quantities[name] = Quantiles(median=median, lower=lower, upper=upper)
    growing = None if g is None else float(np.mean(np.asarray(g) > 0))
    sentences = [_size_sentence(units, quantities), _growth_sentence(units, quantities, growing)]
    sentences += [
        _change_sentence(theta, (sizes or {}).get(ANCESTRAL_SIZE)),
        _ancestor_sentence(units, quantities),
    ]
    return replace(labelled(units), quantities=quantities, statement=" ".join(filter(None, sentences)))


def ml_in_real_units(units: Units, ml: Mapping[str, MlEstimate]) -> dict[str, ConvertedEstimate]:
    """Convert estimates and their limits. What does not exist stays None."""
    theta, g, ancestral = (
        np.array([row.estimate, row.lower, row.upper], dtype=float) if (row := ml.get(each.name)) else None
        for each in (THETA, G, ANCESTRAL_THETA)
    )
    rows = convert(units, theta=theta, g=g, sizes={ANCESTRAL_SIZE: ancestral})
    return {name: ConvertedEstimate(*to_json(row)) for name, row in (rows | _doubling_times(rows)).items()}


def _describe(values: FloatArray) -> Moments:
    median, lower, upper = np.quantile(values, _SHARES).tolist()
    return Moments(median=median, lower=lower, upper=upper, mean=float(values.mean()), sd=float(values.std()))


def _doubling_times(rows: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    """Carry over the growth rate's centre and limits: ln 2/r has no mean, but falls steadily as r rises."""
    found = {}
    for unit in ("generation", "year"):
        growth = rows.get(f"growth_per_{unit}")
        if growth is not None and abs(growth[0]) > 0:
            name, rates = ("doubling", growth[[0, 2, 1]]) if growth[0] > 0 else ("halving", -growth)
            found[f"{name}_time_{unit}s"] = np.log(2) / np.where(rates > 0, rates, np.nan)
    return found


def _size_sentence(units: Units, quantities: Mapping[str, Quantiles]) -> str:
    if "generation" not in units.rates:
        return "Give a generation time to get the effective size."
    if "effective_size" not in quantities:
        return ""
    counted = INHERITANCE[units.inheritance][1]
    return f"The effective size today is about {_with_interval(quantities['effective_size'], counted)}."


def _growth_sentence(units: Units, quantities: Mapping[str, Quantiles], growing: float | None) -> str:
    unit = list(units.rates)[-1]
    doubling = quantities.get(f"doubling_time_{unit}s")
    time = doubling or quantities.get(f"halving_time_{unit}s")
    if growing is None or time is None:
        return ""
    if time.upper is not None and max(growing, 1 - growing) >= CONVINCING:
        trend = "grown, doubling" if doubling else "declined, halving"
        return f"The population has {trend} about every {_with_interval(time, f'{unit}s')}."
    growth = quantities[f"growth_per_{unit}"]
    both = f"The data allow both growth (probability {growing:.2f}) and decline"
    lower, upper = growth.lower or 0.0, growth.upper or 0.0
    if max(-lower, upper) > 0.05:  # beyond this a rate is no longer a percentage
        return f"{both}: the exponential rate per {unit} lies between {lower:+.3g} and {upper:+.3g}."
    return f"{both}: the change per {unit} lies between {100 * lower:+.2g}% and {100 * upper:+.2g}%."


def _change_sentence(theta: ArrayLike | None, ancestral: ArrayLike | None) -> str:
    """Say which way a stepwise history went."""
    if ancestral is None or theta is None:
        return ""
    ratio = np.divide(theta, ancestral)
    grown = float(np.mean(ratio > 1))
    if max(grown, 1 - grown) < CONVINCING:
        return f"The data allow both growth (probability {grown:.2f}) and decline."
    trend = "grown" if grown > 0.5 else "declined"
    return (
        f"The population has {trend} to about {_with_interval(_describe(ratio), 'times its earlier size')}."
    )


def _ancestor_sentence(units: Units, quantities: Mapping[str, Quantiles]) -> str:
    unit = list(units.rates)[-1]
    if (age := quantities.get(f"tmrca_{unit}s")) is None:
        return ""
    return f"The sample's common ancestor lived about {_with_interval(age, f'{unit}s ago')}."


def _with_interval(quantity: Quantiles, unit: str) -> str:
    median, lower, upper = (
        _rounded(each or 0.0) for each in (quantity.median, quantity.lower, quantity.upper)
    )
    return f"{median} {unit}" if lower == upper else f"{median} {unit} (95% interval {lower} to {upper})"


def _rounded(value: float) -> str:
    short = f"{value:.3g}"
    return f"{float(short):,.0f}" if 100 <= value < 1e12 else short
