"""Metropolis–Hastings chains whose proposals are independent of where they are.

Such proposals are weighed thousands at a time, and nothing has to be compiled.
"""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from bayescoal.data.arrays import FloatArray
from bayescoal.run.background import shared_out
from bayescoal.snp.bayes.density import Density
from bayescoal.snp.bayes.proposal import Proposal

STATS = ("lp", "acceptance_rate")
_PROPOSALS_IN_A_DRAW, _DRAWS_IN_A_BLOCK = 8, 300


@dataclass
class _Chain:
    """It moves in whole blocks, so that its draws do not depend on where it pauses."""

    rng: np.random.Generator
    log_weight: float = -np.inf
    rows: list[FloatArray] = field(default_factory=list)
    """For each draw: its point, and then its `STATS`."""

    def extended(self, proposal: Proposal, draws: int) -> Self:
        while len(self.rows) < draws:
            self._add_block(proposal)
        return self

    def _add_block(self, proposal: Proposal) -> None:
        points, logs, weights = proposal.draw(_PROPOSALS_IN_A_DRAW * _DRAWS_IN_A_BLOCK, self.rng)
        allowances = self.rng.exponential(size=len(points)).tolist()
        here, accepted = self.rows[-1][:-1] if self.rows else None, 0
        for place, (weight, allowance) in enumerate(zip(weights.tolist(), allowances, strict=True)):
            if weight + allowance > self.log_weight:
                here, self.log_weight, accepted = np.append(points[place], logs[place]), weight, accepted + 1
            if (place + 1) % _PROPOSALS_IN_A_DRAW == 0 and here is not None:
                self.rows.append(np.append(here, accepted / _PROPOSALS_IN_A_DRAW))
                accepted = 0


class SnpChains:
    """`completed` counts each chain's draws, the first `tune` of which are dropped."""

    def __init__(self, density: Density, *, chains: int, tune: int, seed: int, cores: int | None) -> None:
        self._density, self._tune, self._cores = density, tune, cores
        self._chains = [_Chain(rng) for rng in np.random.default_rng(seed).spawn(chains)]
        began = time.perf_counter()
        self._proposal = Proposal(density)
        self.completed, self.sampling_seconds = 0, time.perf_counter() - began

    @property
    def draws(self) -> int:
        return max(0, self.completed - self._tune)

    def advance(self, iterations: int) -> None:
        goal, began = self.completed + iterations, time.perf_counter()
        if any(len(chain.rows) < goal for chain in self._chains):
            tasks = [partial(chain.extended, self._proposal, goal) for chain in self._chains]
            self._chains = shared_out(tasks, self._cores)
        self.completed = goal
        self.sampling_seconds += time.perf_counter() - began

    def values(self) -> dict[str, FloatArray]:
        """Return the parameters and the `STATS`, each shaped (chain, draw)."""
        rows = np.concatenate([chain.rows[self._tune : self.completed] for chain in self._chains])
        values = self._density.parameters(rows[:, : -len(STATS)])
        values |= dict(zip(STATS, rows[:, -len(STATS) :].T, strict=True))
        return {name: column.reshape(len(self._chains), -1) for name, column in values.items()}
