"""Plain records that Python builds and compiled code reads through one pointer.

Passing dozens of arrays between Numba functions costs more than a move does. A `Struct` is a row
of 8-byte slots, for its annotated fields. In compiled code its arrays are flat
pointers; in Python they stay the NumPy arrays that own the memory.
"""

import inspect
from typing import Any, ClassVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

from bayescoal.data.arrays import Codes, FloatArray, IntArray
from bayescoal.kernel.lowlevel.pointers import WORDS, array_type

_ELEMENTS = {FloatArray: np.float64, IntArray: np.int64, Codes: np.uint8}


class _StructType(types.Type):
    def __init__(self, name: str, layout: dict[str, tuple[int, Any]]) -> None:
        self.layout = layout
        self.fields = {field: numba_type(kind) for field, (_, kind) in layout.items()}
        super().__init__(name)


class Struct:
    """Subclass this and annotate fields as int, float, an array, a struct or a list of structs."""

    _numba_type_: ClassVar[Any]
    _layout: ClassVar[dict[str, tuple[int, Any]]]
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._layout, cls._size = {}, 0
        for name, kind in inspect.get_annotations(cls).items():
            cls._layout[name] = cls._size, kind
            is_array = kind in _ELEMENTS or get_origin(kind) is list
            cls._size += WORDS if is_array else kind._size if _is_part(kind) else 1
        cls._numba_type_ = _StructType(cls.__name__, cls._layout)

    def __init__(self, **fields: Any) -> None:
        self._live_in(np.zeros(self._size, dtype=np.int64))
        for name, value in fields.items():
            setattr(self, name, value)

    def _live_in(self, slots: IntArray) -> None:
        self._slots, self._address = slots, slots.ctypes.data

    def _point_to(self, slot: int, array: np.ndarray) -> None:
        first = array.ctypes.data
        self._slots[slot : slot + WORDS] = (first, first, first + array.nbytes)[:WORDS]

    def __setattr__(self, name: str, value: Any) -> None:
        slot, kind = self._layout.get(name, (0, None))
        if kind is int or kind is float:
            self._slots.view(np.int64 if kind is int else np.float64)[slot] = value
            return
        if kind in _ELEMENTS:
            value = np.ascontiguousarray(value, dtype=_ELEMENTS[kind])
            self._point_to(slot, value)
        elif get_origin(kind) is list:
            addresses = self.__dict__[f"_{name}_addresses"] = np.array([s._address for s in value], np.int64)
            self._point_to(slot, addresses)
        elif _is_part(kind):
            self._slots[slot : slot + value._size] = value._slots
            value._live_in(self._slots[slot : slot + value._size])
        elif kind is not None:
            self._slots[slot] = value._address
        self.__dict__[name] = value

    def __getattr__(self, name: str) -> Any:
        slot, kind = self._layout.get(name, (None, None))
        if kind is not int and kind is not float:
            raise AttributeError(name)
        return self._slots.view(np.int64 if kind is int else np.float64)[slot].item()

    def __reduce__(self) -> Any:
        raise TypeError("A struct holds addresses in this process: rebuild it instead of copying it.")


def _is_part(kind: Any) -> bool:
    return isinstance(kind, type) and any(base.__name__ == "Part" for base in kind.__bases__)


class Part(Struct):
    """A struct that lies within its owner, so that reaching its fields costs nothing. It holds no parts."""


def numba_type(kind: Any) -> Any:
    if kind in _ELEMENTS:
        return array_type(getattr(types, np.dtype(_ELEMENTS[kind]).name))
    if get_origin(kind) is list:
        return array_type(get_args(kind)[0]._numba_type_)
    plain = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
    return plain.get(kind) or kind._numba_type_


register_model(_StructType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: Any, name: str) -> Any:
        return struct.fields.get(name)


def _field(context: Any, builder: Any, struct: Any, address: Any, name: str) -> Any:
    slot = builder.gep(address, [ir.IntType(64)(8 * struct.layout[name][0])])
    return builder.bitcast(slot, context.get_value_type(struct.fields[name]).as_pointer())


@lower_getattr_generic(_StructType)
def _read(context: Any, builder: Any, struct: Any, address: Any, name: str) -> Any:
    field = _field(context, builder, struct, address, name)
    return builder.bitcast(field, address.type) if _is_part(struct.layout[name][1]) else builder.load(field)


@lower_setattr_generic(_StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, struct.fields[name])
    builder.store(value, _field(context, builder, struct, arguments[0], name))


@unbox(_StructType)
def _unbox(_: Any, instance: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(instance, "_address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(address)
