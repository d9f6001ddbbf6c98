"""One Markov chain over genealogies and parameters, as Python sees it."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayescoal.kernel import stages
from bayescoal.kernel.locus import MOVES, Locus, LocusSpec
from bayescoal.kernel.numerics import Stream
from bayescoal.kernel.state import Block, State
from bayescoal.values.parameters import FloatArray, IntArray

STATISTICS = ("data_log_likelihood", *(f"accept_{move}" for move in MOVES))
# Below this many coalescences, handing stages to threads costs more than it saves.
_ROWS_FOR_THREADS = 600


class Draws(NamedTuple):
    positions: FloatArray
    tables: FloatArray
    statistics: FloatArray


class Chain:
    """Write `state.table`, `state.position` and `state.context` (or the constants), `load`, then `draw`.

    `model` is the address of a C function (position, context, values) that fills the first
    `outputs` values: the log density of everything but trees and sequences, then whatever the
    loci's indices point to.
    """

    def __init__(
        self,
        specs: list[LocusSpec],
        values: FloatArray,
        *,
        model: int = 0,
        outputs: int = 0,
        dimension: int = 0,
        context: int = 0,
    ) -> None:
        *first_rows, rows = np.cumsum([0] + [spec.tips - 1 for spec in specs]).tolist()
        self.loci = [Locus(spec, first) for spec, first in zip(specs, first_rows, strict=True)]
        self.state = State(
            loci=self.loci,
            locus_count=len(specs),
            table=np.zeros((rows, 3)),
            rows=rows,
            stream=Stream(),
            model=model,
            context=np.zeros(context),
            dimension=dimension,
            position=np.zeros(dimension),
            new_position=np.zeros(dimension),
            outputs=outputs,
            values=values.copy(),
            new_values=values.copy(),
            models_vary=any(index.min() < outputs for spec in specs for index in spec.model_indices),
        )
        self.threads = 1
        self._draws = Draws(*np.empty((3, 0)))
        self.set_blocks([])

    def set_blocks(self, blocks: list[Block]) -> None:
        self.state.blocks, self.state.block_count = blocks, len(blocks)

    def set_script(self, body: list[int]) -> None:
        """Set the stages between a draw's seeding and its recording."""
        script = np.array([stages.SEED, *body, stages.RECORD])
        self.state.script, self.state.stages = script, len(script)

    def evaluate(self) -> FloatArray:
        """Call the model's function at the current position, and return all the values."""
        if self.state.model:
            stages.run(self.state, stages.EVALUATE, 0, 0)
        return self.state.values

    def load(self) -> float:
        """Rebuild every cache, and return the log posterior density."""
        log_density = self.evaluate()[0] if self.state.model else 0.0
        stages.run(self.state, stages.SET_MODELS, 0, len(self.loci))
        stages.run(self.state, stages.LOAD, 0, len(self.loci))
        return float(log_density + sum(locus.log_prior + locus.log_likelihood for locus in self.loci))

    def draw(self, seeds: IntArray) -> Draws:
        """Make one draw for each seed. The next call overwrites the result."""
        state, count = self.state, len(seeds)
        if count != len(self._draws.positions):
            shapes = [(state.dimension,), state.table.shape, (len(STATISTICS),)]
            self._draws = Draws(*(np.empty((count, *shape)) for shape in shapes))
            state.positions, state.tables, state.statistics = self._draws
            state.seeds = np.empty(count, dtype=np.int64)
        state.seeds[:] = seeds
        if self.threads > 1 and len(self.loci) > 1 and len(state.table) >= _ROWS_FOR_THREADS:
            self._draw_on_threads(count)
        else:
            stages.run(state, stages.DRAWS, 0, count)
        return self._draws

    def _draw_on_threads(self, count: int) -> None:
        """Every locus has its own random stream, so the draws do not depend on the sharing."""
        starts = [locus.first_row for locus in self.loci]
        cuts = np.searchsorted(starts, np.linspace(0, self.state.rows, self.threads + 1)).tolist()
        mine, *others = pairwise(cuts)
        self.state.draw = 0
        with ThreadPoolExecutor(len(others)) as pool:
            for stage in self.state.script.tolist() * count:
                shared = others if stage >= stages.SET_MODELS else []
                pending = [pool.submit(stages.run, self.state, stage, *part) for part in shared]
                stages.run(self.state, stage, *mine)
                for future in pending:
                    future.result()


def draw_seeds(rng: np.random.Generator, count: int) -> IntArray:
    return rng.bit_generator.random_raw(count).view(np.int64)
