"""Chains that can be stopped, saved and continued, which `pm.sample` cannot do.

They run the same step, on threads: the kernel releases the GIL, and nothing has to be copied or
compiled again. A chain's draws depend on the seed alone, not on the threads or on where it paused.
"""

import json
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_fn

from bayescoal.bayes.arviz_compat import trace_from_groups
from bayescoal.bayes.compat import default_steps, seed_step
from bayescoal.bayes.recording import BatchFunction
from bayescoal.bayes.step import GenealogyStep, clashing_names, labelled_draws
from bayescoal.bayes.target import Point, is_latent, is_tree
from bayescoal.bayes.trace import GENEALOGIES, as_dataset
from bayescoal.data.arrays import Trace
from bayescoal.data.errors import InputError

Arrays = dict[str, np.ndarray]
_BATCH_BYTES = 16e6
_GENEALOGY_BYTES, _MOST_GENEALOGIES = 100e6, 2000


class _Walker:
    """One chain. Discrete variables get PyMC's steps, started afresh at each draw to leave no state."""

    def __init__(
        self, step: GenealogyStep, others: list[Any], point: Point, rng: np.random.Generator
    ) -> None:
        self.step, self.point = step, point
        self._others = [(other, other.sampling_state) for other in others]
        step.begin_chain(rng)

    def advance(self, count: int, tuning: bool) -> Arrays:
        """Return every value variable and statistic, with draws on the first axis."""
        self.step.tune = tuning
        if not self._others:
            return self._own_draws(count)
        parts = []
        for _ in range(count):
            for other, fresh in self._others:
                other.sampling_state = fresh
                seed_step(other, np.random.default_rng(self.step.rng.integers(2**63)))
                other.stop_tuning()
                self.point, _ = other.step(self.point)
            parts.append({name: value[None] for name, value in self.point.items()} | self._own_draws(1))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def holding(self, values: Point) -> "_Walker":
        rng = np.random.default_rng(copy(self.step.rng.bit_generator).random_raw(2))
        return _Walker(
            self.step.holding(values), [other for other, _ in self._others], self.point | values, rng
        )

    def _own_draws(self, count: int) -> Arrays:
        arrays = labelled_draws(self.step, self.point, count)
        self.point = self.step.point_reached
        return arrays


class ChainSet:
    """`completed` counts each chain's iterations, tuning included; `draws` counts those kept."""

    def __init__(self, model: pm.Model, *, chains: int, tune: int, seed: int, cores: int) -> None:
        self.model, self.tune, self.cores = model, tune, cores
        self.completed, self.sampling_seconds = 0, 0.0
        rngs = [np.random.default_rng(each) for each in np.random.SeedSequence(seed).spawn(chains)]
        start = make_initial_point_fn(model=model)
        points = [start(int(rng.integers(2**30))) for rng in rngs]
        own = [value for value in model.value_vars if value.dtype == "float64"]
        step = GenealogyStep(own, model=model, initial_point=points[0], threads=max(1, cores // chains))
        if taken := clashing_names(step, model):
            raise InputError(f"The sampler's own statistics are called {taken}. Rename that in the model.")
        step.disperses, step.warns = True, False
        complete = len(own) == len(model.value_vars)
        self._walkers = [
            _Walker(
                step.twin() if number else step,
                [] if complete else default_steps(model, [step], point),
                point,
                rng,
            )
            for number, (point, rng) in enumerate(zip(points, rngs, strict=True))
        ]
        self._statistics = list(step.statistics)
        self._trees = [rv.name for rv in model.free_RVs if is_tree(rv)]
        named = [rv for rv in model.unobserved_RVs if not is_latent(rv)]
        self._names = [rv.name for rv in named]
        self._evaluate = BatchFunction(model, model.replace_rvs_by_values(named))
        self._draw_bytes = chains * sum(value.nbytes for value in points[0].values())
        self._kept: dict[str, list[np.ndarray]] = {}

    @property
    def draws(self) -> int:
        return max(0, self.completed - self.tune)

    def advance(self, iterations: int) -> None:
        """Run every chain on. Ctrl-C takes effect at the end of a batch, with the chains in step."""
        goal = self.completed + iterations
        with ThreadPoolExecutor(min(self.cores, len(self._walkers))) as pool:
            while self.completed < goal:
                tuning = self.completed < self.tune
                count = min(goal, self.tune) - self.completed if tuning else goal - self.completed
                count = max(1, min(count, int(_BATCH_BYTES / self._draw_bytes)))
                with _interrupts_deferred():
                    began = time.perf_counter()
                    running = [pool.submit(walker.advance, count, tuning) for walker in self._walkers]
                    batches = [future.result() for future in running]
                    if not tuning:
                        self._keep(
                            {name: np.stack([each[name] for each in batches]) for name in batches[0]}, count
                        )
                    self.completed += count
                    self.sampling_seconds += time.perf_counter() - began

    def holding(self, values: Point, tune: int) -> Self:
        """Return chains that go on from where these are, with some value variables held at these values."""
        other = copy(self)
        other.tune, other.completed, other.sampling_seconds, other._kept, other._trees = tune, 0, 0.0, {}, []
        other._walkers = [walker.holding(values) for walker in self._walkers]
        return other

    def _stride(self, draws: int) -> int:
        """Return the power of two by which this many draws' genealogies must be thinned."""
        most = max(2.0, min(_GENEALOGY_BYTES / self._draw_bytes, _MOST_GENEALOGIES / len(self._walkers)))
        return 2 ** max(0, int(np.ceil(np.log2(max(draws, 1) / most))))

    def _keep(self, batch: Arrays, count: int) -> None:
        old, new = self._stride(self.draws), self._stride(self.draws + count)
        chains = len(self._walkers)
        flat = {name: array.reshape(chains * count, *array.shape[2:]) for name, array in batch.items()}
        named = (array.reshape(chains, count, *array.shape[1:]).copy() for array in self._evaluate(flat))
        values = dict(zip(self._names, named, strict=True)) | {name: batch[name] for name in self._statistics}
        for name in self._trees:
            if new > old and name in self._kept:
                self._kept[name] = [self.values(name)[:, :: new // old].copy()]
            values[name] = batch[name][:, -self.draws % new :: new].copy()
        for name, array in values.items():
            self._kept.setdefault(name, []).append(array)

    def values(self, name: str) -> np.ndarray:
        """Return a variable or statistic as (chain, draw, ...). Genealogies are thinned."""
        if len(parts := self._kept[name]) > 1:
            parts[:] = [np.concatenate(parts, axis=1)]
        return parts[0]

    def trace(self) -> Trace:
        """Return the draws so far in ArviZ's container."""
        if not self.draws:
            raise RuntimeError("The chains are still tuning and have kept no draw.")
        likelihood = [name for name in self._statistics if name == "data_log_likelihood"]
        names = {"posterior": self._names + likelihood, "sample_stats": self._statistics}
        groups = {group: as_dataset({n: self.values(n) for n in names[group]}, self.model) for group in names}
        if self._trees:
            trees = {name: self.values(name) for name in self._trees}
            groups[GENEALOGIES] = as_dataset(trees, self.model, self._stride(self.draws))
        data = {variable.name: variable.get_value() for variable in self.model.data_vars}
        return trace_from_groups(groups | {"constant_data": as_dataset(data, self.model, None)})

    def checkpoint(self) -> Arrays:
        """Return all that `restore` needs, as plain arrays."""
        arrays = {"completed": np.array(self.completed), "seconds": np.array(self.sampling_seconds)}
        arrays |= {f"kept/{name}": self.values(name) for name in self._kept}
        for number, walker in enumerate(self._walkers):
            arrays |= {f"{number}/point/{name}": np.array(value) for name, value in walker.point.items()}
            arrays[f"{number}/rng"] = np.array(json.dumps(walker.step.rng.bit_generator.state))
            arrays[f"{number}/proposals"] = walker.step.proposals
        return arrays

    def restore(self, arrays: Arrays) -> None:
        for number, walker in enumerate(self._walkers):
            saved = {name: arrays.get(f"{number}/point/{name}") for name in walker.point}
            if any(value is None or value.shape != walker.point[name].shape for name, value in saved.items()):
                raise InputError("The checkpoint was made with another model or number of chains.")
            walker.point = {name: np.array(value) for name, value in saved.items()}
            walker.step.rng.bit_generator.state = json.loads(str(arrays[f"{number}/rng"]))
            # Proposals only affect speed, so those of a release that had other blocks are dropped.
            if len(proposals := arrays[f"{number}/proposals"]) == len(walker.step.proposals):
                walker.step.proposals = proposals
        self.completed, self.sampling_seconds = int(arrays["completed"]), float(arrays["seconds"])
        self._kept = {key.removeprefix("kept/"): [arrays[key]] for key in arrays if key.startswith("kept/")}


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    received: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if received:
        previous(*received[0])
