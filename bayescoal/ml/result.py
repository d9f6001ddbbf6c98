"""A maximum-likelihood answer, in named parameters."""

from abc import ABC, abstractmethod

from bayescoal.data.arrays import FloatArray, require
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.records import Json, to_json
from bayescoal.ml.peak import INTERVAL_DROP
from bayescoal.ml.problem import Problem
from bayescoal.ml.records import ConstantSize, MaximumLikelihood, MlEstimate, OwnEstimates, Weights
from bayescoal.ml.space import checked_values
from bayescoal.model.demography import Demography

Interval = tuple[float | None, float | None]


class MLResult(ABC):
    """The estimates of Θ and g. Limits, errors and the surface are worked out when first asked for.

    An estimate or a limit that does not exist is None, and `statement` then says why.
    """

    def __init__(self, problem: Problem, genealogies: int) -> None:
        self.problem = problem
        self.genealogies = genealogies
        """How many genealogies were sampled, over all loci."""
        self.own_estimates: list[OwnEstimates] = []

    @property
    def estimates(self) -> dict[str, float | None]:
        fixed = self.problem.fixed
        return {
            name: fixed[name] if name in fixed else self._estimate(name)
            for name in self.problem.family.parameters
        }

    def interval(self, name: str, drop: float = INTERVAL_DROP) -> Interval:
        """Return the values at which the profile has dropped by `drop` log units: by default, 95% limits."""
        if name not in self.problem.family.parameters:
            raise InputError(f"No parameter {name!r}; there are {', '.join(self.problem.family.parameters)}.")
        require("The drop", drop, above=0)
        return (None, None) if name in self.problem.fixed else self._interval(name, drop)

    def log_likelihood(self, **values: float) -> float:
        """Return log L at these values, relative to the maximum. The joint 95% region is −3 and above."""
        family = self.problem.family
        values = self.problem.fixed | checked_values(family, "trial", values)
        if missing := [name for name in family.parameters if name not in values]:
            raise InputError(f"Give a value for {' and '.join(missing)}.")
        return self._log_likelihood(family.point(values))

    @property
    def history(self) -> Demography | None:
        """The fitted history, if there is a finite maximum."""
        family = self.problem.family
        values = {name: value for name, value in self.estimates.items() if value is not None}
        return family.history(family.point(values)) if self.finite_maximum else None

    @property
    def parameters(self) -> dict[str, MlEstimate]:
        rows = {}
        for name, estimate in self.estimates.items():
            lower, upper = self.interval(name)
            fixed = name in self.problem.fixed
            error = None if fixed or estimate is None else self._mc_error(name)
            rows[name] = MlEstimate(estimate=estimate, lower=lower, upper=upper, mc_error=error, fixed=fixed)
        return rows

    @property
    def typed(self) -> MaximumLikelihood:
        """Everything but the arrays, as frozen records."""
        return MaximumLikelihood(
            parameters=self.parameters,
            demography=self.problem.family.name,
            change_time=self.problem.family.change_time,
            schedule=str(self.problem.schedule) if self.problem.loci else None,
            genealogies=self.genealogies,
            finite_maximum=self.finite_maximum,
            statement=self.statement,
            weights=self.support,
            constant_size=self.null_test,
            loci=tuple(self.own_estimates),
        )

    def summary(self) -> Json:
        """Return everything but the arrays, as plain JSON values."""
        return to_json(self.typed)

    def parameter_rows(self) -> Json:
        return to_json(self.parameters)

    @property
    def loci(self) -> Json:
        """Each locus's own estimates and limits, in the same units as the joint ones."""
        return to_json(self.own_estimates)

    @property
    def weights(self) -> Json:
        """The effective number of genealogies at the maximum, and the least at any limit."""
        return to_json(self.support)

    @property
    def constant_size(self) -> Json:
        """The best constant Θ, and the likelihood-ratio test against it on one degree of freedom."""
        return to_json(self.null_test)

    def __repr__(self) -> str:
        lines = [f"<Maximum likelihood, {self.problem.family.name} history>"]
        for name, row in self.parameters.items():
            estimate, lower, upper = (
                "none" if value is None else f"{value:.4g}" for value in (row.estimate, row.lower, row.upper)
            )
            lines.append(f"  {name:<16}{estimate} " + ("(fixed)" if row.fixed else f"({lower} to {upper})"))
        return "\n".join(lines + [f"  {notice.message}" for notice in self.notices])

    @property
    def support(self) -> Weights | None:
        return None

    @property
    def null_test(self) -> ConstantSize | None:
        return None

    @property
    @abstractmethod
    def finite_maximum(self) -> bool: ...

    @property
    @abstractmethod
    def statement(self) -> str | None:
        """What the data do say, when there is no finite maximum."""

    @property
    @abstractmethod
    def notices(self) -> list[Notice]: ...

    @abstractmethod
    def arrays(self) -> dict[str, FloatArray]:
        """Return `profile_<name>`, with rows value, log L and support, and the `surface` on a grid."""

    @abstractmethod
    def _estimate(self, name: str) -> float | None: ...

    @abstractmethod
    def _interval(self, name: str, drop: float) -> Interval: ...

    @abstractmethod
    def _mc_error(self, name: str) -> float | None: ...

    @abstractmethod
    def _log_likelihood(self, point: FloatArray) -> float: ...
