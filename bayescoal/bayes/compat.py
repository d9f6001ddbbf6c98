"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

import warnings
from typing import Any

import arviz
import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.step_methods.compound import BlockedStep

_HAS_SETUP_CHAIN = hasattr(BlockedStep, "setup_chain")
_USES_DATATREE = int(arviz.__version__.split(".")[0]) >= 1

# PyMC 6 compiles with Numba and warns of operations that call back into Python. Ours do so by design.
warnings.filterwarnings(
    "ignore", "Numba will use object mode to run (coalescent|sequences|SequenceLikelihood)"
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


def trace_from_groups(groups: dict[str, xr.Dataset]) -> Any:
    """Return ArviZ's container: a DataTree, or InferenceData before ArviZ 1."""
    return xr.DataTree.from_dict(groups) if _USES_DATATREE else arviz.InferenceData(**groups)


def groups_of(trace: Any) -> dict[str, xr.Dataset]:
    if isinstance(trace, xr.DataTree):
        return {name: node.to_dataset() for name, node in trace.children.items()}
    return {name: trace[name] for name in trace.groups()}


def default_steps(model: pm.Model, given: list[Any], point: dict[str, Any]) -> list[Any]:
    """Return the steps that PyMC would add to these."""
    from pymc.sampling.mcmc import assign_step_methods

    _, selected = assign_step_methods(model, given)
    return [kind(vars=chosen, model=model, initial_point=point) for kind, chosen in selected.items()]
