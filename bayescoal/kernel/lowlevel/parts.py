"""Functions that are compiled and kept apart from their callers, which reach them through a pointer.

A run therefore compiles only the features that it uses, and processes that start together share the work.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Literal

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import ConcreteTemplate, infer_global

from bayescoal.kernel.lowlevel import jit
from bayescoal.kernel.lowlevel.structs import numba_type

Feature = Literal["densities", "moves", "populations", "phase", "narrowing"]

_parts: dict[Feature, list["_Part"]] = defaultdict(list)


def apart(feature: Feature) -> Callable[[jit.Function], jit.Function]:
    """Like `jit.compiled`, for a function that is there only after `load` of its feature."""

    def declare(function: jit.Function) -> jit.Function:
        _parts[feature].append(part := _Part(function))
        template = type("Call", (ConcreteTemplate,), {"key": function, "cases": [part.signature]})
        infer_global(function, types.Function(template))
        lower_builtin(function, *part.signature.args)(part.emit_call)
        return function

    return declare


@jit.collector_paused()
def load(features: Iterable[Feature]) -> None:
    """Pass over what another process is compiling, and come back for it at the end."""
    waiting = [part for feature in features for part in _parts[feature] if not part.address[0]]
    for part in waiting:
        if not jit.is_being_compiled(part.dispatcher):
            part.load()
    for part in waiting:
        part.load()


def are_cached(features: Iterable[Feature]) -> bool:
    return all(jit.is_cached(part.dispatcher) for feature in features for part in _parts[feature])


class _Part:
    def __init__(self, function: Callable[..., object]) -> None:
        *given, returned = map(numba_type, inspect.get_annotations(function).values())
        self.signature, self.dispatcher = returned(*given), jit.kept(function, is_inner=True)
        self.address = np.zeros(1, dtype=np.uintp)
        self._symbol = f"address_of_{function.__module__}.{function.__name__}"
        llvm.add_symbol(self._symbol, self.address.ctypes.data)

    def load(self) -> None:
        if not self.address[0]:
            self.dispatcher.compile(self.signature)
            code = self.dispatcher.overloads[self.signature.args]
            self.address[0] = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)

    def emit_call(self, context: Any, builder: Any, signature: Any, given: Any) -> Any:
        """Call it as Numba calls its own functions, so that an exception passes through."""
        convention, module = context.call_conv, builder.module
        kind = convention.get_function_type(signature.return_type, signature.args).as_pointer()
        cell = module.globals.get(self._symbol) or ir.GlobalVariable(module, kind, self._symbol)
        function = builder.load(cell)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, function)):
            convention.return_user_exc(builder, RuntimeError, ("A part of the kernel was not loaded.",))
        status, result = convention.call_function(
            builder, function, signature.return_type, signature.args, given
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result
