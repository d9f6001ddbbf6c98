"""Types for arrays, and for parameters that may be numbers or PyMC variables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescoal.data.errors import InputError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Codes = NDArray[np.uint8]

Trace = Any
"""ArviZ's container: an InferenceData with PyMC 5, and a DataTree with PyMC 6."""
Parameter = Any
"""A number, an array of numbers, or a PyTensor expression."""


def is_symbolic(value: Parameter) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_symbolic, value))
    return hasattr(value, "owner") and hasattr(value, "type")


def require(name: str, value: Parameter, *, above: float = -np.inf, least: float = -np.inf) -> None:
    """Refuse a number that is not finite or is out of range. Variables are checked when sampled."""
    if is_symbolic(value):
        return
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a PyMC variable, not {value!r}.") from None
    if not np.all(np.isfinite(numbers) & (numbers > above) & (numbers >= least)):
        bound = f" of at least {least:g}" if least > -np.inf else ""
        bound = f" above {above:g}" if above > -np.inf else bound
        raise InputError(f"{name} must be a finite number{bound}, not {value}.")


def as_vector(value: Parameter, xp: Any) -> Parameter:
    """Return a sequence of parameters as one vector of `xp`, which is NumPy or `pytensor.tensor`."""
    if xp is np or not is_symbolic(value):
        numbers = np.asarray(value, dtype=float)
        return numbers if xp is np else xp.constant(numbers)
    return xp.as_tensor_variable(value).astype("float64")


def flat(draws: np.ndarray) -> np.ndarray:
    """Put chain after chain."""
    return draws.reshape(-1, *draws.shape[2:])
