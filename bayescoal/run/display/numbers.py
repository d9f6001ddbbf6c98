"""Numbers, intervals and estimates in writing."""

import math
import re

from bayescoal.ml.records import ClosedForm, MlEstimate
from bayescoal.run.results.posterior import Moments, Quantiles
from bayescoal.run.results.units import ConvertedEstimate

Row = Quantiles | MlEstimate | ConvertedEstimate | ClosedForm
"""A posterior median or an estimate, with its 95% limits."""
NO_LIMITS = "no limits"


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "none"
    short = f"{value:.{digits}g}"
    if 1000 <= abs(float(short)) < 1e7 and abs(value) >= 10 ** (digits - 1) - 0.5:
        return f"{float(short):,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", short)


def counted(count: float, noun: str, plural: str | None = None) -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def p_value(value: float) -> str:
    return "p < 1e-6" if value < 1e-6 else f"p = {number(value, 2)}"


def centre(row: Row) -> float | None:
    return row.median if isinstance(row, Quantiles) else row.estimate


def is_fixed(row: Row) -> bool:
    return isinstance(row, MlEstimate) and row.fixed


def limits(lower: float | None, upper: float | None, digits: int = 3) -> str:
    if not lower and upper is None:
        return NO_LIMITS
    if lower is None:
        return f"below {number(upper, digits)}"
    if upper is None:
        return f"above {number(lower, digits)}"
    return f"{number(lower, digits)} to {number(upper, digits)}"


def estimate(row: Row | None, least_digits: int = 3) -> str:
    if row is None:
        return ""
    value = centre(row)
    if is_fixed(row):
        return f"{number(value)} (fixed)"
    if value is None and row.lower is None and row.upper is None:
        return "undetermined"
    if isinstance(row, MlEstimate) and row.profiled is False:
        return number(value)
    digits = max(_digits([row.lower, value, row.upper]), least_digits)
    return f"{number(value, digits)} ({limits(row.lower, row.upper, digits)})"


def date(row: Row | None) -> str:
    """Write an estimate of a date at least to the year, and without commas."""
    return estimate(row, least_digits=4).replace(",", "")


def mean(row: Moments) -> str:
    """Write a posterior mean with as many digits as its median has."""
    return "none" if row.mean is None else number(row.mean, _digits([row.lower, row.mean, row.upper]))


def _digits(values: list[float | None]) -> int:
    """Three digits, or as many more as resolve a tenth of a narrow interval."""
    known = [value for value in values if value is not None]
    if not (width := max(known) - min(known)):
        return 3
    return min(max(math.floor(math.log10(max(map(abs, known)))) + 2 - math.floor(math.log10(width)), 3), 7)
