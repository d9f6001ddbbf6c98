"""Every difference between PyMC 5 and PyMC 6."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.step_methods.compound import BlockedStep

_HAS_SETUP_CHAIN = hasattr(BlockedStep, "setup_chain")

# PyMC 6 compiles with Numba and warns of operations that call back into Python. Ours do so by design.
warnings.filterwarnings(
    "ignore", "Numba will use object mode to run (CoalescentRV|Sequence|TreeDensity|PhaseRV)"
)


class ChainAwareStep(BlockedStep):
    """A step whose `begin_chain` is called before each chain, under either name that PyMC uses."""

    def begin_chain(self, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def set_rng(self, rng: np.random.Generator) -> None:
        self.begin_chain(rng)

    def setup_chain(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        self.begin_chain(rng)


def seed_step(step: Any, rng: np.random.Generator) -> None:
    if _HAS_SETUP_CHAIN:
        step.setup_chain(rng, 0, 1)
    else:
        step.set_rng(rng)


def random_variable(op: Any, *parameters: Any, size: Any = None) -> Any:
    """Apply a random operation with a generator of its own."""
    return op.make_node(pytensor.shared(np.random.default_rng()), size, *parameters).default_output()


def default_steps(model: pm.Model, given: list[Any], point: dict[str, Any]) -> list[Any]:
    """Return the steps that PyMC would add to these."""
    from pymc.sampling.mcmc import assign_step_methods

    _, selected = assign_step_methods(model, given)
    return [kind(vars=chosen, model=model, initial_point=point) for kind, chosen in selected.items()]
