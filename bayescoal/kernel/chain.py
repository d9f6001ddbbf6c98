"""One Markov chain over genealogies and parameters, as Python sees it."""

from threading import Thread
from typing import NamedTuple

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel import stages
from bayescoal.kernel.lowlevel import parts
from bayescoal.kernel.lowlevel.random_numbers import Stream
from bayescoal.kernel.lowlevel.thread_team import form_team
from bayescoal.kernel.records.locus import MOVES, LocusState
from bayescoal.kernel.records.spec import LocusSpec
from bayescoal.kernel.records.state import Block, State

STATISTICS = ("data_log_likelihood", *(f"accept_{move}" for move in MOVES), "migration_cap_hits")
# With fewer coalescences to its share, a thread costs more than it saves.
_ROWS_WORTH_A_THREAD = 100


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
        parts.load(dict.fromkeys(feature for spec in specs for feature in spec.features))
        rows = max(spec.end_row for spec in specs)
        self.loci = [LocusState(spec) for spec in specs]
        self._work = np.cumsum([0] + [spec.tips - 1 for spec in specs])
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
            log_ratios=np.zeros(len(specs)),
            models_vary=any(index.min() < outputs for spec in specs for index in spec.model_indices),
        )
        self.threads = 1
        self._draws = Draws(*np.empty((3, 0)))
        [self._alone] = form_team([0, len(specs)])
        self._body: list[int] = []
        self.set_blocks([])

    def set_blocks(self, blocks: list[Block]) -> None:
        self.state.blocks = blocks
        self.set_script(self._body)

    def set_script(self, body: list[int]) -> None:
        """Set the stages between a draw's seeding and its recording."""
        self._body = body
        self._script = stages.script_of([stages.SEED, *body, stages.RECORD], self.state.blocks)

    def run(self, *chosen: int) -> None:
        """Run these stages once."""
        stages.run(self.state, self._alone, stages.script_of(list(chosen), self.state.blocks), 1)

    def evaluate(self) -> FloatArray:
        """Call the model's function at the current position, and return all the values."""
        if self.state.model:
            self.run(stages.EVALUATE)
        return self.state.values

    def load(self) -> float:
        """Rebuild every cache, and return the log posterior density."""
        log_density = self.evaluate()[0] if self.state.model else 0.0
        self.run(stages.SET_MODELS, stages.LOAD)
        return float(log_density + sum(locus.log_prior + locus.log_likelihood for locus in self.loci))

    def draw(self, seeds: IntArray) -> Draws:
        """Make one draw for each seed. The next call overwrites the result."""
        state, count = self.state, len(seeds)
        if count != len(self._draws.positions):
            shapes = [(state.dimension,), state.table.shape, (len(STATISTICS),)]
            self._draws = Draws(*(np.empty((count, *shape)) for shape in shapes))
            state.positions, state.tables, state.statistics = self._draws
            state.seeds = np.empty(count, dtype=np.int64)
        state.seeds[:], state.draw = seeds, 0
        threads = min(self.threads, len(self.loci), self._work[-1] // _ROWS_WORTH_A_THREAD)
        if threads > 1:
            self._draw_on_threads(count, threads)
        else:
            stages.run(state, self._alone, self._script, count)
        return self._draws

    def forget_draws(self) -> None:
        """Free the last batch, which matters when there are a thousand chains."""
        self._draws = Draws(*np.empty((3, 0)))
        self.state.positions, self.state.tables, self.state.statistics = self._draws

    def _draw_on_threads(self, count: int, threads: int) -> None:
        """Every locus has its own random stream, so the draws do not depend on the sharing."""
        cuts = np.searchsorted(self._work[:-1], np.linspace(0, self._work[-1], threads + 1)).tolist()
        leader, *members = form_team(cuts)
        helpers = [
            Thread(target=stages.run, args=(self.state, each, self._script[:0], 0)) for each in members
        ]
        try:
            for helper in helpers:
                helper.start()
            stages.run(self.state, leader, self._script, count)
        finally:
            leader.dismiss_helpers()
        for helper in helpers:
            helper.join()


def draw_seeds(rng: np.random.Generator, count: int) -> IntArray:
    return rng.bit_generator.random_raw(count).view(np.int64)
