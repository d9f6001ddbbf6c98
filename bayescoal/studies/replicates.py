"""One replicate of a study: simulate the data, then apply each estimator to them."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayescoal.classical.estimators import locus_statistics
from bayescoal.classical.records import LocusStatistics
from bayescoal.data.spectrum import SnpDesign, Spectrum
from bayescoal.ml.estimator import maximum_likelihood
from bayescoal.ml.loci import HeldClock
from bayescoal.ml.peak import REGION_DROP
from bayescoal.ml.result import MLResult
from bayescoal.model.histories.exponential import ExponentialGrowth
from bayescoal.model.parameters import KAPPA, THETA, G
from bayescoal.model.substitution import F84
from bayescoal.run.evidence.bootstrap import bootstrap
from bayescoal.run.sampling.draws import Table
from bayescoal.snp.analysis.posterior import sample_snp_posterior
from bayescoal.snp.likelihood import tally
from bayescoal.snp.ml.fit import fit_spectrum
from bayescoal.snp.simulation import simulate_snps
from bayescoal.studies.plan import ESTIMATORS, Cell, Plan, SnpCell

Row = dict[str, Any]
OK = "ok"
NO_MAXIMUM = "no_finite_maximum"
NOT_CONVERGED = "not_converged"
FAILED = "failed"
PARTS = ("estimate", "lower", "upper")
LEVEL = 0.05
_Z = 1.959964
_PYTENSOR = threading.Lock()
"""A Dask worker may run several tasks on threads, and PyTensor cannot build graphs on two at once."""


def columns(plan: Plan) -> list[str]:
    values = [f"{name}_{part}" for name in plan.parameters for part in PARTS]
    verdicts = ["rejects_constant", "truth_in_region"]
    return [*plan.axes, "replicate", "estimator", "status", *values, *verdicts, "redrawn", "message"]


def run_replicate(plan: Plan, cell: Cell, number: int, estimators: Sequence[str]) -> list[Row]:
    """Return a row for each estimator. One that fails gets a row too, with the reason."""
    replicate = (_Snps if isinstance(cell, SnpCell) else _Sequences)(plan, cell, number)
    rows = []
    for name in estimators:
        try:
            found = {"status": OK, **getattr(replicate, name)()}
        except Exception as error:
            found = {"status": FAILED, "message": " ".join(f"{type(error).__name__}: {error}".split())[:300]}
        place = {**cell._asdict(), "replicate": number, "estimator": name}
        rows.append({**place, "redrawn": replicate.redrawn, **found})
    return rows


class _Replicate:
    """Each estimator is the method of its name."""

    def __init__(self, plan: Plan, cell: Any, number: int) -> None:
        self.plan, self.cell, self.number, self.redrawn = plan, cell, number, 0

    def seed(self, purpose: str) -> int:
        """Depend on the cell's values, not on its place: other cells and estimators then change nothing."""
        values = (np.array(self.cell, dtype="<f8") + 0.0).view("<u4").tolist()
        key = (*values, self.number, ("data", *ESTIMATORS).index(purpose))
        return int(np.random.SeedSequence(self.plan.seed, spawn_key=key).generate_state(1, np.uint64)[0] >> 1)

    def _from_draws(self, table: Table, converged: bool) -> Row:
        row: Row = {"status": OK if converged else NOT_CONVERGED}
        for name in self.plan.parameters:
            row |= _values(name, table[name].median, table[name].lower, table[name].upper)
        return row


class _Sequences(_Replicate):
    @cached_property
    def data(self) -> Any:
        from bayescoal.simulation.loci import simulate

        theta, g, sequences, sites, loci = self.cell
        plan, history = self.plan, self.plan.structured([ExponentialGrowth(theta, g)], theta)
        sampling = plan.sampling(sequences, plan.populations if plan.structure else 1)
        data = simulate(
            history, sequences, sites, F84(plan.ts_tv), loci=loci, seed=self.seed("data"), **sampling
        )
        self.redrawn = data.discarded
        return data

    def watterson(self) -> Row:
        return _pooled([(each.watterson, each.watterson_se) for each in self._statistics])

    def pairwise(self) -> Row:
        return _pooled([(each.pi, each.pi_se) for each in self._statistics])

    def genealogy(self) -> Row:
        known = maximum_likelihood(self.data.genealogies, demography=self.plan.demography, each_locus=False)
        return self._from_likelihood(known)

    def ml(self) -> Row:
        if self.plan.intervals:
            return self._from_likelihood(self._fitted)
        ml = self._fitted
        row: Row = {"status": OK if ml.finite_maximum else NO_MAXIMUM}
        for name, estimate in ml.estimates.items():
            row[f"{name}_estimate"] = _limits(ml, name)[0] if estimate is None else estimate
        if G.name in self.plan.parameters:
            p_value = ml.null_test.p_value if ml.null_test else None
            row["rejects_constant"] = int(p_value is not None and p_value <= LEVEL)
        return row

    def posterior(self) -> Row:
        with _PYTENSOR:
            from bayescoal.run.sampling.posterior import sample_posterior

            posterior = sample_posterior(self.data.alignments, self.plan.settings(self.seed("posterior")))
        row = self._from_draws(posterior.table, posterior.convergence.converged)
        if G.name in self.plan.parameters:
            row["rejects_constant"] = int(not row["g_lower"] <= 0 <= row["g_upper"])
        return row

    def bootstrap(self) -> Row:
        if not self._fitted.finite_maximum:
            return {"status": NO_MAXIMUM, "g_estimate": _limits(self._fitted, G.name)[0]}
        done = bootstrap(self._fitted, self.plan.bootstrap or 0, seed=self.seed("bootstrap")).typed
        row = {"rejects_constant": int(done.p_value <= LEVEL)}
        corrected = done.g_corrected
        return row | ({"status": NO_MAXIMUM} if corrected is None else {"g_estimate": corrected})

    @cached_property
    def _statistics(self) -> list[LocusStatistics]:
        return [locus_statistics(alignment) for alignment in self.data.alignments]

    @cached_property
    def _fitted(self) -> MLResult:
        plan = self.plan
        starts = {name: getattr(plan, f"start_{name}", None) for name in plan.parameters}
        return maximum_likelihood(
            self.data.alignments,
            F84(plan.ts_tv),
            demography=plan.demography,
            schedule=plan.ml_schedule(),
            start={name: value for name, value in starts.items() if value is not None},
            each_locus=False,
            seed=self.seed("ml"),
            mutation_rate=HeldClock(plan.mutation_rate, plan.rate_spread),
        )

    def _from_likelihood(self, ml: MLResult) -> Row:
        row: Row = {"status": OK if ml.finite_maximum else NO_MAXIMUM}
        for name in ml.estimates:
            row |= _values(name, *_limits(ml, name))
        if G.name not in self.plan.parameters:
            return row
        row["rejects_constant"] = int(not row["g_lower"] <= 0 <= row["g_upper"])
        if row["theta_estimate"] == 0:
            # Invariant data bound Θ only at a fixed g.
            return row | {"theta_upper": math.inf}
        truth = ml.log_likelihood(theta=self.cell.theta, g=self.cell.g)
        return row | {"truth_in_region": int(truth >= -REGION_DROP)}


def _pooled(loci: list[tuple[float, float]]) -> Row:
    """Average the loci's estimates of Θ, each given with its standard error."""
    estimates, errors = np.array(loci).T
    estimate, reach = float(estimates.mean()), _Z * float(np.linalg.norm(errors)) / len(errors)
    return _values(THETA.name, estimate, max(estimate - reach, 0.0), estimate + reach)


def _limits(ml: MLResult, name: str) -> tuple[float, float, float]:
    """Return the estimate and its limits. Without a maximum it lies at the open end, if there is just one."""
    least = -math.inf if name == G.name else 0.0
    estimate, (lower, upper) = ml.estimates[name], ml.interval(name)
    if estimate is None:
        estimate = {(True, False): least, (False, True): math.inf}.get(
            (lower is None, upper is None), math.nan
        )
    return estimate, least if lower is None else lower, math.inf if upper is None else upper


class _Snps(_Replicate):
    @cached_property
    def data(self) -> Spectrum:
        kappa, sequences, snps, panel = self.cell
        design = SnpDesign(panel=panel or None)
        return simulate_snps(
            ExponentialGrowth(2, kappa), sequences, snps, design=design, seed=self.seed("data")
        )

    @property
    def _assumed(self) -> SnpDesign:
        return SnpDesign(panel=None if self.plan.ignore_panel else self.cell.panel or None)

    def ml(self) -> Row:
        fit = fit_spectrum(self.data, "exponential", self._assumed)
        row = _values(KAPPA.name, fit.estimates[KAPPA.name], *fit.intervals[KAPPA.name])
        status = OK if math.isfinite(row["kappa_estimate"]) else NO_MAXIMUM
        return row | {"status": status, "rejects_constant": int(fit.p_value() <= LEVEL)}

    def posterior(self) -> Row:
        priors = {KAPPA.name: self.plan.snp_priors()[KAPPA.name]}
        settings = self.plan.settings(self.seed("posterior"))
        done = sample_snp_posterior(tally(self.data, self._assumed), priors, settings)
        return self._from_draws(done.table, done.convergence.converged)


def _values(name: str, *values: Any) -> Row:
    return {f"{name}_{part}": float(value) for part, value in zip(PARTS, values, strict=True)}
