"""A PyMC model, with what is needed to read its draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescoal.analyses.priors import Prior
from bayescoal.values.demography import Epochs
from bayescoal.values.errors import Notice

Values = Callable[[str], np.ndarray]
"""Returns a variable's draws, shaped (chain, draw, ...)."""


@dataclass
class Design:
    """`parameters` are the variables to report, and `trees` says where each locus's genealogy is.

    An entry of `trees` is a Coalescent's name and a place in it. `histories` takes the draws and which
    of them are wanted, counted chain after chain.
    """

    model: Any
    parameters: list[str]
    trees: list[tuple[str, int]]
    histories: Callable[[Values, Sequence[int]], list[Epochs]] | None = None
    priors: dict[str, Prior] = field(default_factory=dict)
    other_priors: dict[str, str] = field(default_factory=dict)
    has_sequences: bool = True
    notices: list[Notice] = field(default_factory=list)

    def prior_texts(self) -> dict[str, str]:
        return {name: str(prior) for name, prior in self.priors.items()} | self.other_priors

    def usual_tune(self) -> int:
        """A proposal's covariance takes longer to learn with more parameters."""
        dimensions = sum(np.prod([n or 1 for n in rv.type.shape]) for rv in self._continuous())
        return int(min(300 + 100 * max(dimensions - 2, 0), 2000))

    def _continuous(self) -> list[Any]:
        trees = {name for name, _ in self.trees}
        return [rv for rv in self.model.free_RVs if rv.name not in trees]


def flat(draws: np.ndarray) -> np.ndarray:
    """Put chain after chain."""
    return draws.reshape(-1, *draws.shape[2:])
