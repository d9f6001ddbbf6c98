"""The answer that a likelihood surface gives."""

import math
from dataclasses import replace
from functools import cached_property

from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import Notice
from bayescoal.ml import grids
from bayescoal.ml.family import axis_of, from_coordinate
from bayescoal.ml.peak import Peak
from bayescoal.ml.problem import Problem
from bayescoal.ml.records import ConstantSize, Weights
from bayescoal.ml.result import Interval, MLResult
from bayescoal.ml.schedules import Adaptive
from bayescoal.ml.surface import SUPPORTED, Local
from bayescoal.model.parameters import G, describe

_NOTABLE_ERROR = 0.2
"""The Monte Carlo error, in standard errors, that deserves a warning."""
_NOTABLE_DROP_ERROR = 0.5


class SurfaceResult(MLResult):
    def __init__(self, problem: Problem, genealogies: int, peak: Peak) -> None:
        super().__init__(problem, genealogies)
        self.peak = peak

    @property
    def finite_maximum(self) -> bool:
        return self.peak.finite

    @property
    def statement(self) -> str | None:
        if self.finite_maximum:
            return None
        bounds = [bound for name in self.peak.space.free if (bound := self._one_sided(name))]
        if bounds:
            return f"{self._cause()} At 95%, the data say only that {' and '.join(bounds)}."
        if self.peak.unbounded and self.null_test:
            return (
                f"{self._cause()} It grows without bound, so there are no limits either. "
                f"At constant size, Θ is {self.null_test.theta:.3g}."
            )
        return self._cause()

    @property
    def support(self) -> Weights | None:
        if self.peak.surface.exact:
            return None
        at_limits = min((limit.support for limit in self.peak.limits()), default=None)
        return Weights(self.peak.top.support, at_limits)

    @cached_property
    def null_test(self) -> ConstantSize | None:
        if (null := self.peak.null) is None:
            return None
        if self.peak.unbounded:
            return ConstantSize(theta=math.exp(null.point[0]))
        statistic = max(2 * (self.peak.top.value - null.value), 0.0)
        return ConstantSize(
            theta=math.exp(null.point[0]),
            statistic=statistic,
            p_value=math.erfc(math.sqrt(statistic / 2)),
            mc_error=2 * math.sqrt(self.peak.drop_variance(null).sum()),
        )

    @property
    def notices(self) -> list[Notice]:
        notices = []
        if statement := self.statement:
            notices.append(Notice("no_finite_maximum", f"{statement} Add loci, or use the posterior."))
        remedy = "Use the adaptive schedule."
        if isinstance(schedule := self.problem.schedule, Adaptive):
            longer = replace(schedule, max_genealogies=5 * schedule.max_genealogies)
            remedy = f"Allow more genealogies with --schedule {longer}, or use the posterior."
        if weak := self._unsupported():
            message = (
                f"Fewer than {SUPPORTED:.0f} genealogies carry the weight at {' and '.join(weak)}. The "
                f"surface falls too fast there, so the true intervals are probably wider. {remedy}"
            )
            notices.append(Notice("ml_weights_unsupported", message))
        if (error := self._relative_error()) > _NOTABLE_ERROR:
            message = (
                f"The Monte Carlo error of the maximum-likelihood estimate is {error:.2f} standard errors, "
                f"so another seed would give a noticeably different one. {remedy}"
            )
            notices.append(Notice("ml_imprecise", message))
        elif (error := self._drop_error()) > _NOTABLE_DROP_ERROR and not weak:
            message = (
                f"The log-likelihood at the limits has a Monte Carlo error of {error:.2f}, so another seed "
                f"would give noticeably different intervals. {remedy}"
            )
            notices.append(Notice("ml_imprecise", message))
        return notices

    def arrays(self) -> dict[str, FloatArray]:
        profiles = {f"profile_{name}": grids.profile_curve(self.peak, name) for name in self.peak.space.free}
        return profiles | (grids.surface_grid(self.peak) if self.peak.space.line is None else {})

    def _estimate(self, name: str) -> float | None:
        # One parameter may be well determined while the other goes to infinity.
        if self.peak.finite or (self.problem.family.change_time and None not in self.interval(name)):
            return _value(name, self.peak.top)
        return None

    def _interval(self, name: str, drop: float) -> Interval:
        return _value(name, self.peak.limit(name, -1, drop)), _value(name, self.peak.limit(name, 1, drop))

    def _mc_error(self, name: str) -> float | None:
        if not self.peak.finite:
            return None
        error = math.sqrt(self.peak.estimate_variance(name).sum())
        return error if name == G.name else error * math.exp(axis_of(name) @ self.peak.top.point)

    def _log_likelihood(self, point: FloatArray) -> float:
        return float(self.peak.surface.row(point[1], point[:1])[0][0] - self.peak.top.value)

    def _relative_error(self) -> float:
        peak = self.peak
        names = peak.space.free if peak.finite else ()
        errors = [math.sqrt(peak.estimate_variance(name).sum()) / peak.standard_error(name) for name in names]
        return max(errors, default=0.0)

    def _drop_error(self) -> float:
        return math.sqrt(max((self.peak.drop_variance(end).sum() for end in self.peak.limits()), default=0))

    def _unsupported(self) -> list[str]:
        places = {"the maximum": self.peak.top if self.peak.finite else None}
        for name in self.peak.space.free:
            places[f"the lower limit of {describe(name).symbol}"] = self.peak.limit(name, -1)
            places[f"the upper limit of {describe(name).symbol}"] = self.peak.limit(name, 1)
        places["constant size"] = self.peak.null
        return [place for place, local in places.items() if local is not None and local.support < SUPPORTED]

    def _one_sided(self, name: str) -> str | None:
        match self.interval(name):
            case (float() as lower, None):
                return f"{describe(name).symbol} is above {lower:.3g}"
            case (None, float() as upper):
                return f"{describe(name).symbol} is below {upper:.3g}"
            case (float() as lower, float() as upper):
                return f"{describe(name).symbol} is between {lower:.3g} and {upper:.3g}"
        return None

    def _cause(self) -> str:
        family, sides = self.problem.family, self.peak.open_sides
        if not sides or self.problem.is_saturated:
            cause = "it keeps rising with Θ, because the sequences differ as much as unrelated ones"
        elif len(sides) == 2:
            cause = "the data say nothing about one side of the change time"
        elif family.has_second_size:
            cause = f"it keeps rising as the ratio of today's Θ to the ancestral one {_moves(sides[0])}"
        elif sides == (1,) and family.name == "exponential":
            reason = "there is only one pair" if self.problem.is_one_pair else "the genealogy is star-like"
            cause = f"it keeps rising as g grows, because {reason}"
        else:
            cause = f"it keeps rising as g {_moves(sides[0])}"
        return f"The likelihood has no finite maximum: {cause}."


def _moves(side: int) -> str:
    return "grows" if side > 0 else "falls"


def _value(name: str, local: Local | None) -> float | None:
    return None if local is None else from_coordinate(name, float(axis_of(name) @ local.point))
