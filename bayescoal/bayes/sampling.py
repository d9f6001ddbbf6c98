"""`pm.sample` with the fastest compound step for a coalescent model."""

import logging
import os
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_fns_per_chain
from pymc.stats.convergence import log_warnings, run_convergence_checks
from pymc.util import get_random_generator
from pytensor.graph.traversal import ancestors

from bayescoal.bayes.arviz_compat import groups_of, trace_from_groups
from bayescoal.bayes.recording import BatchedTrace
from bayescoal.bayes.sequence_variable import SequencesRV
from bayescoal.bayes.step import GenealogyStep
from bayescoal.bayes.target import Point, depends_on, is_latent, is_tree
from bayescoal.bayes.threaded_step import GenealogyStepAhead, can_run_ahead
from bayescoal.bayes.trace import GENEALOGIES, as_dataset
from bayescoal.data.cores import usable_cores
from bayescoal.data.errors import InputError
from bayescoal.kernel.readiness import is_compiled

_log = logging.getLogger("pymc")
# Random walks suit a few parameters. More than this, away from the trees, are better off with NUTS.
_MOST_DISTANT_PARAMETERS = 12
# With fewer coalescences, PyMC takes longer to pass a draw between processes than the step to make it.
_ROWS_WORTH_A_PROCESS = 50
_USUAL_CORES = 4


def sample(
    draws: int = 1000,
    *,
    tune: int = 500,
    chains: int | None = None,
    cores: int | None = None,
    model: pm.Model | None = None,
    genealogy_megabytes: float = 256,
    **options: Any,
) -> Any:
    """Call `pm.sample`, with the parameters and genealogies moving together in compiled code.

    Other options go to `pm.sample`; variables given a `step` there are left to it. If keeping every
    genealogy would take more than `genealogy_megabytes`, they are thinned into the group
    `genealogies` instead of `posterior`. Parameters are never thinned. The chains run on threads
    where they can, and otherwise in PyMC's processes; the draws are the same.
    """
    model = pm.modelcontext(model)
    threads = cores or min(_USUAL_CORES, usable_cores())
    # A batch system's limit on the cores changes the wait, and not the number of chains.
    chains = chains or max(2, cores or min(_USUAL_CORES, os.cpu_count() or 1))
    rows = sum(rv.owner.op.layout.table.ends[-1] for rv in model.free_RVs if is_tree(rv))
    processes = 1 if cores is None and 0 < rows < _ROWS_WORTH_A_PROCESS else threads
    options |= {"tune": tune, "chains": chains, "cores": processes, "model": model}
    steps = options.pop("step", None) or []
    steps = list(steps) if isinstance(steps, list | tuple) else [steps]
    if not any(map(is_tree, model.basic_RVs)):
        return pm.sample(draws, step=steps or None, **options)
    # PyMC 5 lists an observed variable again after each pm.sample_posterior_predictive.
    list.__init__(model.observed_RVs, dict.fromkeys(model.observed_RVs))
    if not is_compiled():
        _log.info("Compiling the genealogy sampler. This happens once and takes about half a minute.")
    # The model's own start may be impossible, which is why a user gives `initvals`.
    initvals = options.get("start") or options.get("initvals")  # PyMC 5 still takes the older name
    starters = make_initial_point_fns_per_chain(model=model, overrides=initvals, chains=chains)
    point = starters[0](0)
    if own := _left_to_move(model, point, steps):
        steps.insert(
            0, GenealogyStep(own, model=model, initial_point=point, threads=max(1, threads // chains))
        )
        steps[0].disperses = not initvals
    _drop_idle_options(options, has_other_steps=len(own) < len(model.value_vars))

    trees = [rv.name for rv in model.free_RVs if is_latent(rv)]
    megabytes = chains * sum(point[name].nbytes for name in trees) / 1e6
    plain = options.get("callback") is None and options.get("trace") is None
    keeper = None
    if (tune + draws) * megabytes > genealogy_megabytes:
        if (options.get("idata_kwargs") or {}).get("log_likelihood"):
            raise InputError(
                f"Log-likelihoods need every genealogy, and those take {(tune + draws) * megabytes:.4g} MB. "
                "Raise genealogy_megabytes above that, or make fewer draws."
            )
        stride = max(1, int(np.ceil(draws * megabytes / genealogy_megabytes)))
        keeper = options["callback"] = _TreeKeeper(trees, tune, stride, options.get("callback"))
        wanted = options.get("var_names") or [rv.name for rv in model.unobserved_RVs]
        options["var_names"] = [name for name in wanted if name not in trees]
    if plain:
        options["trace"] = BatchedTrace.of(model, options.pop("var_names", None), point)
    checks = options.pop("compute_convergence_checks", True) and not options.get("quiet")
    options["compute_convergence_checks"] = False
    # Chains that run ahead keep all their draws until PyMC asks, so their trees must fit the budget.
    at_once = min(threads, chains)
    unhindered = plain and (at_once == 1 or (keeper is None and options.get("mp_ctx") is None))
    if unhindered and own and can_run_ahead(steps[0], model):
        trace = _sample_ahead(steps[0], starters, draws, at_once, options)
    else:
        trace = pm.sample(draws, step=steps or None, **options)
    if not options.get("return_inferencedata", True):
        return trace

    groups = groups_of(trace)
    if "data_log_likelihood" in groups["sample_stats"] and "data_log_likelihood" not in groups["posterior"]:
        groups["posterior"]["data_log_likelihood"] = groups["sample_stats"]["data_log_likelihood"]
    if keeper is not None:
        _log.warning(
            f"To save memory, one genealogy in {keeper.stride} is kept, in the group {GENEALOGIES!r}. "
            "pm.sample_posterior_predictive will not find them there, and will draw new ones."
        )
        groups[GENEALOGIES] = keeper.dataset(model)
    if checks:
        # R-hat means nothing for the numbers of a tree's nodes, so its statistics stand in for it.
        _check_convergence(groups | {"posterior": groups["posterior"].drop_vars(trees, errors="ignore")})
    return trace_from_groups(groups)


def _drop_idle_options(options: dict[str, Any], has_other_steps: bool) -> None:
    if options.get("var_names"):
        # It is a statistic of the step, and is always copied into the posterior.
        options["var_names"] = [
            name for name in options["var_names"] if name != "data_log_likelihood"
        ] or None
    for name in () if has_other_steps else ("target_accept", "nuts"):
        if options.pop(name, None) is not None:
            _log.warning(
                f"{name} has no effect: it is for NUTS, and the genealogy step moves every variable."
            )


def _check_convergence(groups: dict[str, xr.Dataset]) -> None:
    """A check that fails must not cost the draws."""
    varying = [
        SimpleNamespace(name=name) for name, draws in groups["posterior"].items() if draws.min() < draws.max()
    ]
    try:
        if varying:
            checked = SimpleNamespace(free_RVs=varying, deterministics=[])
            log_warnings(run_convergence_checks(trace_from_groups(groups), checked))
    except (ValueError, TypeError, KeyError) as error:
        _log.warning(f"Convergence could not be checked ({error}). Use az.summary on the trace.")


def _sample_ahead(
    step: GenealogyStep, starters: list[Any], draws: int, threads: int, options: dict[str, Any]
) -> Any:
    # Derived from the seed as `pm.sample` derives them, so that processes would give the same draws.
    rngs = get_random_generator(options.get("random_seed")).spawn(len(starters))
    starts = [(starter(rng.integers(2**30)), rng) for starter, rng in zip(starters, rngs, strict=True)]
    settings = {"model": options["model"], "tune": options["tune"], "draws": draws, "threads": threads}
    ahead = GenealogyStepAhead(step.vars, step=step, starts=starts, **settings)
    if threads > 1 and not options.get("quiet"):
        _log.info(f"The chains run on {threads} threads, and PyMC collects their draws chain by chain.")
    try:
        return pm.sample(draws, step=ahead, **options | {"cores": 1})
    finally:
        ahead.stop()


def _left_to_move(model: pm.Model, point: Point, steps: list[Any]) -> list[Any]:
    """Return the suited variables that have no step yet, or none if the steps have taken every tree."""
    taken = {value for step in steps for value in step.vars}
    if all(model.rvs_to_values[rv] in taken for rv in model.basic_RVs if is_tree(rv)):
        return []
    return [value for value in suited_variables(model, point) if value not in taken]


def suited_variables(model: pm.Model, point: Point) -> list[Any]:
    """Return the value variables that `GenealogyStep` samples better than PyMC's own steps."""
    trees = [rv for rv in model.free_RVs if is_latent(rv)]
    uses = [rv for rv in model.basic_RVs if is_tree(rv) or isinstance(rv.owner.op, SequencesRV)]
    inputs = set(ancestors([each for rv in uses for each in rv.owner.inputs], blockers=model.free_RVs))
    continuous = [
        rv
        for rv in model.free_RVs
        if not depends_on([rv], trees) and model.rvs_to_values[rv].dtype == "float64"
    ]
    distant = sum(point[model.rvs_to_values[rv].name].size for rv in continuous if rv not in inputs)
    chosen = [rv for rv in continuous if rv in inputs or distant <= _MOST_DISTANT_PARAMETERS]
    return [model.rvs_to_values[rv] for rv in trees + chosen]


class _TreeKeeper:
    """A `pm.sample` callback that keeps every `stride`-th genealogy."""

    def __init__(self, names: list[str], tune: int, stride: int, callback: Any) -> None:
        self.names, self.stride = names, stride
        self._tune, self._callback = tune, callback
        self._kept: dict[int, list[list[np.ndarray]]] = {}

    def __call__(self, trace: Any, draw: Any) -> None:
        if not draw.tuning and (draw.draw_idx - self._tune) % self.stride == 0:
            self._kept.setdefault(draw.chain, []).append([draw.point[name].copy() for name in self.names])
        if self._callback is not None:
            self._callback(trace=trace, draw=draw)

    def dataset(self, model: pm.Model) -> xr.Dataset:
        chains = [self._kept[number] for number in sorted(self._kept)]
        count = min(map(len, chains))
        arrays = {
            name: np.array([[tables[at] for tables in chain[:count]] for chain in chains])
            for at, name in enumerate(self.names)
        }
        return as_dataset(arrays, model, self.stride)
