"""Priors written as text, such as `log-uniform:1e-5,10`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError

FAMILIES = {
    "uniform": "LOWER,UPPER",
    "log-uniform": "LOWER,UPPER",
    "normal": "MEAN,SD",
    "log-normal": "MEAN_OF_LOG,SD_OF_LOG",
    "laplace": "CENTRE,SCALE",
    "asinh-normal": "SCALE,SD",
}
"""With `asinh-normal`, asinh(x/SCALE) is normal about 0: flat near 0, with log-normal tails."""


@dataclass(frozen=True)
class Prior:
    """A proper prior on one number. With `positive`, a family that reaches below 0 is cut off there."""

    family: str
    first: float
    second: float
    positive: bool = False

    def __str__(self) -> str:
        return f"{self.family}:{self.first:.12g},{self.second:.12g}"

    @property
    def bounds(self) -> tuple[float, ...]:
        """The limits that the prior imposes, beyond those of the parameter itself."""
        limits = (self.first, self.second) if self.family.endswith("uniform") else ()
        return tuple(limit for limit in limits if limit > 0 or not self.positive)

    def widened(self, factor: float) -> Self:
        """Return the prior with its width multiplied by `factor`; limits of `uniform` scale about 0."""
        if self.family == "uniform":
            return replace(self, first=self.first * factor, second=self.second * factor)
        if self.family == "log-uniform":
            stretch = (self.second / self.first) ** ((factor - 1) / 2)
            return replace(self, first=self.first / stretch, second=self.second * stretch)
        if self.family == "asinh-normal":
            return replace(self, first=self.first * factor)
        return replace(self, second=self.second * factor)

    def scaled(self, factor: float) -> Self:
        """Return the prior of the parameter times `factor`."""
        if self.family == "log-normal":
            return replace(self, first=self.first + math.log(factor))
        return replace(
            self,
            first=self.first * factor,
            second=self.second * (1 if self.family == "asinh-normal" else factor),
        )

    def rounded(self, wider: float = 0.0) -> "Prior":
        """Return a default as it is printed, with this much more SD."""
        if self.family == "log-normal":
            return log_normal(math.exp(self.first), self.second + wider)
        return asinh_normal(self.first, self.second + wider) if self.family == "asinh-normal" else self

    def log_density(self, value: ArrayLike) -> FloatArray:
        distribution, cut = self._scipy
        if self.family == "laplace":  # SciPy takes the log of the density, which underflows in the tails
            density = -np.abs(np.subtract(value, self.first)) / self.second - math.log(2 * self.second)
        else:
            density = distribution.logpdf(value)
        return np.where(self.positive & (np.asarray(value) < 0), -np.inf, density - np.log1p(-cut))

    def cdf(self, value: ArrayLike) -> FloatArray:
        distribution, cut = self._scipy
        return np.maximum(distribution.cdf(value) - cut, 0) / (1 - cut)

    def quantile(self, share: ArrayLike) -> FloatArray:
        distribution, cut = self._scipy
        return distribution.ppf(cut + np.asarray(share) * (1 - cut))

    @cached_property
    def _scipy(self) -> tuple[Any, float]:
        """Return the uncut distribution, and the probability that is cut off."""
        from scipy import stats

        a, b = self.first, self.second
        distribution = {
            "uniform": lambda: stats.uniform(a, b - a),
            "log-uniform": lambda: stats.loguniform(a, b),
            "normal": lambda: stats.norm(a, b),
            "log-normal": lambda: stats.lognorm(b, scale=math.exp(a)),
            "laplace": lambda: stats.laplace(a, b),
            "asinh-normal": lambda: stats.johnsonsu(0, 1 / b, scale=a),
        }[self.family]()
        return distribution, float(distribution.cdf(0)) if self.positive else 0.0

    def variable(self, name: str, start: float | None = None, length: int | None = None) -> Any:
        """Add the prior to the current PyMC model, and return the variable called `name`.

        The sampler moves `<name>_raw`, which is of order one whatever the data's scale. The constants
        are shared variables, so that the compiled prior is reused for other values. Chains begin as
        near to `start` as the prior allows, or at its median. `length` makes a vector.
        """
        import pymc as pm
        import pytensor.tensor as pt
        from pytensor import shared

        a, b = shared(np.float64(self.first)), shared(np.float64(self.second))
        near = np.clip(self.cdf(start), 0.001, 0.999) if start is not None else 0.5
        shape = () if length is None else (length,)
        label = f"{name}_raw"
        keywords = {"initval": np.full(shape, self._standardised(float(self.quantile(near)))), "shape": shape}
        if self.family.endswith("uniform"):
            raw = pm.Uniform(label, 0.0, 1.0, **keywords)
        elif self.positive and self.family != "log-normal":
            uncut = pm.Normal.dist(0.0, 1.0) if self.family == "normal" else pm.Laplace.dist(0.0, 1.0)
            raw = pm.Truncated(label, uncut, lower=-a / b, **keywords)
        else:
            raw = (pm.Laplace if self.family == "laplace" else pm.Normal)(label, 0.0, 1.0, **keywords)
        value = {
            "uniform": lambda: a + (b - a) * raw,
            "log-uniform": lambda: a * pt.exp(pt.log(b / a) * raw),
            "log-normal": lambda: pt.exp(a + b * raw),
            "asinh-normal": lambda: a * pt.sinh(b * raw),
        }.get(self.family, lambda: a + b * raw)
        return pm.Deterministic(name, value())

    def _standardised(self, value: float) -> float:
        if self.family.endswith("uniform"):
            return float(self.cdf(value))
        if self.family == "asinh-normal":
            return math.asinh(value / self.first) / self.second
        return ((math.log(value) if self.family == "log-normal" else value) - self.first) / self.second


def log_normal(median: float, sd: float) -> Prior:
    """Defaults are rounded, so that the prior that is printed is exactly the one that is used."""
    return Prior("log-normal", round(math.log(median), 2), sd, positive=True)


def asinh_normal(scale: float, sd: float) -> Prior:
    return Prior("asinh-normal", float(f"{scale:.3g}"), sd)


def parse_prior(text: str, name: str, *, positive: bool = False) -> Prior:
    """Read `family:first,second` as the prior on the parameter called `name`."""
    where = f"The prior on {name}, {text!r}"
    family, _, numbers = str(text).partition(":")
    family = family.strip().lower().replace("_", "-").replace("logu", "log-u").replace("logn", "log-n")
    if family not in FAMILIES:
        forms = ", ".join(f"{known}:{arguments}" for known, arguments in FAMILIES.items())
        raise InputError(f"{where}, is not known. Write one of {forms}.")
    try:
        first, second = map(float, numbers.replace("−", "-").split(","))
    except ValueError:
        raise InputError(f"{where}, needs two numbers: {family}:{FAMILIES[family]}.") from None
    prior = Prior(family, first, second, positive)
    if fault := _fault(prior):
        raise InputError(f"{where}: {fault}.")
    return prior


def _fault(prior: Prior) -> str | None:
    family, first, second = prior.family, prior.first, prior.second
    if not (math.isfinite(first) and math.isfinite(second)):
        return "both numbers must be finite, so that the prior is proper"
    if family.endswith("uniform") and first >= second:
        return "the lower limit must be below the upper"
    if not family.endswith("uniform") and second <= 0:
        return "the second number is a width, and must be above 0"
    if family in ("log-uniform", "asinh-normal") and first <= 0:
        return "the first number must be above 0"
    if family == "log-normal" and abs(first) > 100:
        return "the first number is the mean of the natural logarithm; give the log of your value"
    if prior.positive and family == "asinh-normal":
        return "this parameter is positive; use log-normal"
    if prior.positive and first < 0 and family != "log-normal":
        return "this parameter is positive, so the first number cannot be negative"
    return None
