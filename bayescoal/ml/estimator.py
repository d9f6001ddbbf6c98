"""Maximum likelihood of Θ and g, by the importance sampling of Kuhner, Yamato and Felsenstein."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayescoal.data.alignment import Alignment
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import Genealogy
from bayescoal.data.records import from_json, to_json
from bayescoal.ml.adaptive import run_until_stable
from bayescoal.ml.closed_form import closed_form
from bayescoal.ml.family import Family
from bayescoal.ml.fitted import SurfaceResult
from bayescoal.ml.journal import Arrays, Journal
from bayescoal.ml.loci import HeldClock, as_loci, is_one_slow_locus, pooled_watterson, star_height
from bayescoal.ml.peak import Peak
from bayescoal.ml.problem import Problem
from bayescoal.ml.records import OwnEstimates
from bayescoal.ml.result import MLResult
from bayescoal.ml.run import Means, Run, follow_schedule
from bayescoal.ml.schedules import Adaptive, Schedule, as_schedule
from bayescoal.ml.space import Space, checked_values
from bayescoal.ml.surface import SUPPORTED, Surface
from bayescoal.ml.workers import Workers, each
from bayescoal.model.parameters import G

Seed = int | np.random.SeedSequence | np.random.Generator | None
Progress = Callable[[int], None] | None
_STRAY_FOLDS = 6.0


def maximum_likelihood(
    loci: Alignment | Genealogy | Sequence[Alignment | Sequence[Alignment]] | Sequence[Genealogy],
    model: Any = None,
    *,
    demography: str = "exponential",
    change_time: float | None = None,
    schedule: str | Schedule | Adaptive = "adaptive",
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    each_locus: bool = True,
    seed: Seed = None,
    executor: Workers = None,
    progress: Progress = None,
    mutation_rate: float | HeldClock | None = None,
    _journal: Journal | None = None,
) -> MLResult:
    """Estimate Θ (per site) and g (per unit of expected substitutions per site) by maximum likelihood.

    `loci` is an alignment or a list of unlinked ones, in which an inner list holds linked segments.
    Known genealogies may be given instead; their likelihood is exact and no chain is run.
    `model` is one substitution model (F84 with ts/tv 2 by default) or one for each locus, held fixed.

    `demography` is "exponential", "constant", or, with `change_time` in expected substitutions per
    site, "stepwise", "expansion" or "two-stage". `start` and `fixed` map `theta`, `g` or
    `ancestral_theta` to values. `schedule` is "adaptive", "1998", "1995", "1995-table1",
    "1995-table2", a `Schedule` or an `Adaptive`. With `each_locus`, each of several loci is also
    fitted alone. Dated sequences need `mutation_rate`, per site and year, which is held.

    `executor` is a `concurrent.futures.Executor` or a function like `map`. It shares out the loci and
    does not change the result. `progress` is called with the number of genealogies sampled so far.
    """
    data = list(loci) if isinstance(loci, list | tuple) else [loci]
    if not data:
        raise InputError("No locus was given; maximum likelihood needs at least one.")
    family = Family(demography, change_time)
    trees = [entry for entry in data if isinstance(entry, Genealogy)]
    known = len(trees) == len(data)
    problem = Problem(
        []
        if known
        else as_loci(
            data, model, mutation_rate if isinstance(mutation_rate, HeldClock) else HeldClock(mutation_rate)
        ),
        trees,
        family,
        as_schedule(schedule),
        checked_values(family, "starting", start),
        checked_values(family, "fixed", fixed),
    )
    if len(problem.fixed) == len(family.parameters):
        raise InputError(f"Nothing is left to estimate with {' and '.join(problem.fixed)} fixed; free one.")
    joint, separate = np.random.default_rng(seed).spawn(2)
    means = Means(None if known else executor, progress or (lambda drawn: None), _journal or Journal())
    result = solve(problem, joint, means)
    if each_locus and problem.count > 1:
        _add_own_estimates(result, separate, means)
    return result


def _add_own_estimates(result: MLResult, rng: np.random.Generator, means: Means) -> None:
    parts, rngs, drawn = _single_loci(result.problem), rng.spawn(result.problem.count), result.genealogies

    def work(places: list[int]) -> Iterator[Arrays]:
        return each(means.workers, _own_estimate, [parts[n] for n in places], [rngs[n] for n in places])

    # Whatever would change a locus's own estimate changes the joint one too.
    causes = [f"{number} {result.estimates} {parts[0].schedule}".encode() for number in range(len(parts))]
    for row, genealogies in means.journal.recalled(causes, work):
        result.own_estimates.append(from_json(OwnEstimates, json.loads(str(row))))
        drawn += int(genealogies)
        means.progress(drawn)


def solve(problem: Problem, rng: np.random.Generator, means: Means | None = None) -> MLResult:
    """Return the joint estimate over the problem's loci."""
    if problem.genealogies:
        return SurfaceResult(problem, 0, _exact_peak(problem))
    if not any(locus.variable_sites for locus in problem.loci):
        if not all(locus.is_plain for locus in problem.loci):
            raise InputError(
                "No site is variable, so dated sequences have no ML estimate. Sequence more sites."
            )
        # Imported here so that known genealogies do not wait for Numba.
        from bayescoal.ml.invariant import InvariantResult

        return InvariantResult(problem, rng)
    family, schedule, space = problem.family, problem.schedule, _sampled_space(problem)
    # The 1998 paper's start.
    start = space.start(pooled_watterson(problem.loci), 1.0, problem.start)
    can_run_away = space.line is None and family.name == "exponential"
    endless = can_run_away and (problem.is_one_pair or problem.is_saturated)
    moves = schedule.moves if isinstance(schedule, Schedule) else "all"
    copies = 2 if isinstance(schedule, Adaptive) and is_one_slow_locus(problem.loci) else 1
    run = Run(
        problem.loci, family, moves, rng, means or Means(), carried=_suits_carrying(problem), copies=copies
    )
    if isinstance(schedule, Adaptive):
        peak = run_until_stable(run, space, start, schedule, endless)
    else:
        surface = follow_schedule(run, space, start, schedule)
        # A fixed schedule cannot follow star-like data to infinity, but is seen to be on its way there.
        stray = surface.drivers[-1, 1] * star_height(problem.loci) > _STRAY_FOLDS
        endless |= bool(can_run_away and stray and not any(locus.shared_sites for locus in problem.loci))
        peak = Peak(surface, space, surface.drivers[-1], endless)
    return SurfaceResult(problem, run.drawn, peak)


def _exact_peak(problem: Problem) -> Peak:
    family = problem.family
    surface = Surface.of_genealogies(family, problem.genealogies)
    height = max(tree.tmrca / tree.relative_rate for tree in problem.genealogies)
    theta = closed_form(problem.genealogies).estimate
    space = Space.around(family, problem.fixed, height, 25 if family.has_second_size else 250, 1e6 * theta)
    return Peak(surface, space, space.start(theta, 0.0, {}))


def _sampled_space(problem: Problem) -> Space:
    """Follow growth until a genealogy's inner branches are too short to expect a mutation on them."""
    mutations = sum(locus.variable_sites for locus in problem.loci)
    folds = 10 if problem.family.has_second_size else min(max(20 * mutations, 60), 300)
    return Space.around(problem.family, problem.fixed, star_height(problem.loci), folds, 1000.0)


def _suits_carrying(problem: Problem) -> bool:
    """Carried weights cost more, and pay where mutations are few or the genealogy is nearly a star."""
    loci = problem.loci
    if not isinstance(problem.schedule, Adaptive) or problem.family.change_time or len(loci) > 10:
        return False
    if not all(locus.is_plain for locus in loci):
        return False
    mutations = sum(locus.variable_sites for locus in loci)
    if mutations > 0.25 * sum(part.sites for locus in loci for part in locus.segments):
        return False
    events = sum(locus.first.copies - 1 for locus in loci)
    # Three sequences cannot share a mutation, whatever their genealogy.
    can_tell = problem.is_one_pair or max(locus.first.copies for locus in loci) > 3
    star_like = can_tell and sum(locus.shared_sites for locus in loci) <= max(6, 0.1 * mutations)
    grows = G.name in problem.family.parameters and G.name not in problem.fixed
    return mutations < 0.35 * events or (grows and star_like and mutations <= 12 * events)


def _single_loci(problem: Problem) -> list[Problem]:
    """A locus's own estimate is for comparison, so it is run to a lower precision than the joint one."""
    if isinstance(schedule := problem.schedule, Adaptive):
        budget = min(max(schedule.max_genealogies // problem.count, 3000), schedule.max_genealogies)
        problem = replace(problem, schedule=Adaptive(2.5 * schedule.precision, budget, schedule.intervals))
    return [replace(problem, loci=[locus]) for locus in problem.loci] + [
        replace(problem, genealogies=[tree]) for tree in problem.genealogies
    ]


def _own_estimate(problem: Problem, rng: np.random.Generator) -> Arrays:
    result = solve(problem, rng)
    least = result.support.at_limits if result.support else None
    row = OwnEstimates(
        name=(problem.loci or problem.genealogies)[0].name,
        parameters=result.parameters,
        finite_maximum=result.finite_maximum,
        limits_supported=least is None or least >= SUPPORTED,
    )
    return [np.array(json.dumps(to_json(row))), np.array(result.genealogies)]
