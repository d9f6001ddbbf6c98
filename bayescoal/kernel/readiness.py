"""Whether the kernel has been compiled, and compiling it before it is needed."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from bayescoal.kernel import stages
from bayescoal.kernel.lowlevel import jit, parts
from bayescoal.kernel.lowlevel.thread_team import form_team
from bayescoal.kernel.records.state import State

USUAL: tuple[parts.Feature, ...] = ("moves", "densities")
EVERYTHING: tuple[parts.Feature, ...] = get_args(parts.Feature)


def is_compiled(features: Sequence[parts.Feature] = USUAL) -> bool:
    return jit.is_cached(stages.run) and parts.are_cached(features)


def compile_kernel(features: Sequence[parts.Feature] = USUAL) -> None:
    [member] = form_team([0, 0])
    stages.run(State(), member, np.array([[stages.SEED, 0]]), 0)
    parts.load(features)
