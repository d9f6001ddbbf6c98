"""A parametric bootstrap of the whole ML procedure.

With few loci the estimate of g is biased upwards (Kuhner et al. 1998), and the likelihood ratio is
not χ². Data like the user's are therefore simulated, at constant size and at the estimate, and fitted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescoal.data.alignment import MISSING
from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.records import Json, to_json
from bayescoal.ml.estimator import Seed, solve
from bayescoal.ml.fitted import SurfaceResult
from bayescoal.ml.loci import DrivenLocus
from bayescoal.ml.problem import Problem
from bayescoal.ml.result import MLResult
from bayescoal.ml.schedules import Adaptive
from bayescoal.ml.workers import Workers, each
from bayescoal.model.ancestry import Ancestry, FullTree
from bayescoal.model.demography import Epochs
from bayescoal.model.parameters import G
from bayescoal.run.evidence.medians import median
from bayescoal.run.results.evidence import ParametricBootstrap
from bayescoal.simulation.genealogies import joined_tree

_MOST_ATTEMPTS = 2000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Each replicate's results. g is infinite without a finite maximum, and NaN without a variable site.

    Statistics are twice the log-likelihood ratio against constant size, with the sign of g.
    """

    g: float
    statistic: float
    g_under_null: FloatArray
    statistic_under_null: FloatArray
    g_under_estimate: FloatArray

    @property
    def g_corrected(self) -> float | None:
        """The g whose estimates have the observed one as their median.

        The bias is measured at 0 and at the estimate. It is taken as linear between, and constant beyond.
        """
        if not math.isfinite(self.g):
            return None
        truths = np.array([0.0, self.g])
        medians = np.array([_median(self.g_under_null), _median(self.g_under_estimate)])
        if not np.isfinite(medians).all():
            return None
        order = np.argsort(medians)
        return float(self.g - np.interp(self.g, medians[order], (medians - truths)[order]))

    def summary(self) -> Json:
        return to_json(self.typed)

    @property
    def typed(self) -> ParametricBootstrap:
        count, corrected = len(self.g_under_null), self.g_corrected
        p_value = (1 + int(np.sum(np.abs(self.statistic_under_null) >= abs(self.statistic)))) / (count + 1)
        every = np.concatenate([self.g_under_null, self.g_under_estimate])
        statement = f"In {count} replicates at constant size, the calibrated p-value is {p_value:.2g}"
        statement += ", the least that so few can give." if p_value * (count + 1) < 1.5 else "."
        if corrected is not None:
            statement += f" Corrected for its median bias, g is {corrected:.4g} rather than {self.g:.4g}."
        else:
            statement += " Too many fits have no finite maximum for g to be corrected."
        return ParametricBootstrap(
            replicates=count,
            g_corrected=corrected,
            g_corrected_mc_error=None if corrected is None else _median_error(self.g_under_estimate),
            median_bias=None if corrected is None else self.g - corrected,
            p_value=p_value,
            p_value_growth=(1 + int(np.sum(self.statistic_under_null >= self.statistic))) / (count + 1),
            p_mc_error=math.sqrt(p_value * (1 - p_value) / count),
            no_finite_maximum=int(np.isinf(every).sum()),
            undetermined=int(np.isnan(every).sum()),
            statement=statement,
        )

    def arrays(self) -> dict[str, FloatArray]:
        names = ("g_under_null", "statistic_under_null", "g_under_estimate")
        return {name: getattr(self, name) for name in names if len(getattr(self, name))}

    @property
    def notices(self) -> list[Notice]:
        every = np.concatenate([self.g_under_null, self.g_under_estimate])
        if (share := 1 - np.isfinite(every).mean()) < 0.25:
            return []
        message = (
            f"{share:.0%} of the bootstrap's fits had no finite estimate of g, so data like these say "
            "little about it. Add loci, or rely on the posterior."
        )
        return [Notice("bootstrap_mostly_infinite", message)]


def bootstrap(
    ml: MLResult,
    replicates: int,
    *,
    seed: Seed = None,
    executor: Workers = None,
    progress: Callable[[int, int], None] | None = None,
) -> Bootstrap:
    """Simulate and fit `replicates` data sets at constant size, and as many at the estimate.

    They keep the data's samples, lengths, missing cells and substitution models. `progress` is called
    with the number of fits done and the total.
    """
    if G.name not in ml.problem.family.parameters or G.name in ml.problem.fixed:
        raise InputError("The bootstrap corrects and tests g, which this fit does not estimate.")
    if not isinstance(ml, SurfaceResult) or ml.peak.unbounded:
        raise InputError("The bootstrap needs a likelihood ratio against constant size, and there is none.")
    if not isinstance(replicates, int | np.integer) or replicates < 1:
        raise InputError(f"The number of replicates must be a whole number above 0, not {replicates!r}.")
    problem, peak = ml.problem, ml.peak
    if isinstance(schedule := problem.schedule, Adaptive):
        # Only ranks and medians are used, and Monte Carlo error adds little to the spread between data sets.
        problem = replace(problem, schedule=Adaptive(3 * schedule.precision, schedule.max_genealogies, False))
    truths = [peak.null, peak.top] if peak.finite else [peak.null]
    histories = [problem.family.history(truth.point).epochs() for truth in truths if truth is not None]
    # Both truths share their random numbers, so that the difference between their biases is precise.
    seeds = np.random.default_rng(seed).integers(2**63, size=replicates).tolist() * len(histories)
    tasks = [history for history in histories for _ in range(replicates)]
    fits = []
    for fit in each(executor, _replicate, [problem] * len(tasks), tasks, seeds):
        fits.append(fit)
        if progress:
            progress(len(fits), len(tasks))
    g, statistics = np.array(fits).T
    return Bootstrap(*_outcome(ml), g[:replicates], statistics[:replicates], g[replicates:])


def _replicate(problem: Problem, history: Epochs, seed: int) -> tuple[float, float]:
    rng = np.random.default_rng(seed)
    trees = [
        replace(
            tree,
            table=_finite_tree(
                Ancestry(history.for_locus(tree.relative_size, tree.relative_rate), tree.tip_heights), rng
            ).table,
        )
        for tree in problem.genealogies
    ]
    loci = [_simulated_like(locus, history, rng) for locus in problem.loci]
    return _outcome(solve(replace(problem, loci=loci, genealogies=trees), rng))


def _outcome(ml: MLResult) -> tuple[float, float]:
    if not isinstance(ml, SurfaceResult) or ml.peak.null is None or len(ml.peak.open_sides) == 2:
        return math.nan, 0.0
    peak = ml.peak
    g = math.inf * peak.open_sides[0] if peak.open_sides else float(peak.top.point[1])
    return g, math.copysign(2 * max(peak.top.value - ml.peak.null.value, 0.0), g)


def _finite_tree(ancestry: Ancestry, rng: np.random.Generator) -> FullTree:
    if (tree := joined_tree(ancestry, rng, _MOST_ATTEMPTS)) is not None:
        return tree
    raise InputError(
        "The estimated decline is so steep that simulated lineages never meet, so it cannot be "
        "bootstrapped. Fit an expansion or a stepwise history instead."
    )


def _simulated_like(locus: DrivenLocus, history: Epochs, rng: np.random.Generator) -> DrivenLocus:
    from bayescoal.simulation.sequences import evolve

    first = locus.first
    tree = _finite_tree(locus.tips.under(history.for_locus(first.relative_size, first.relative_rate)), rng)
    rows = {name: row for row, name in enumerate(first.names)}
    segments = []
    for segment, model in zip(locus.segments, locus.models, strict=True):
        table, heights = tree.in_substitutions(
            locus.tips.tip_heights, segment.relative_rate / first.relative_rate
        )
        codes = evolve(table, model, segment.sites, rng, segment.frequencies(), heights)
        codes = codes[::2] | codes[1::2] if segment.unphased else codes
        codes = codes[[rows[name] for name in segment.names]]
        codes[segment.codes == MISSING] = MISSING
        segments.append(replace(segment, codes=codes, phase_sets=()))
    return replace(locus, segments=tuple(segments))


def _median(estimates: FloatArray) -> float:
    known = estimates[~np.isnan(estimates)]
    with np.errstate(invalid="ignore"):
        return float(np.median(known)) if known.size else math.nan


def _median_error(estimates: FloatArray) -> float | None:
    _, error = median(estimates[~np.isnan(estimates)])
    return error if math.isfinite(error) else None
