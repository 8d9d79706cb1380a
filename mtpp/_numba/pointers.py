"""Bundles that reach a kernel as one pointer, and whose arrays are bare pointers there.

A tuple of arrays is unpacked at each call from Python, and its arrays are reference-counted at each call
between kernels. A bundle costs neither, and compiles several times faster.
"""

import ctypes
import inspect
from operator import attrgetter
from typing import Any, ClassVar, get_args

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox

from mtpp._numba.fields import Switch

_SCALARS = {
    int: (ctypes.c_int64, types.int64),
    float: (ctypes.c_double, types.float64),
    bool: (ctypes.c_bool, types.boolean),
    Switch: (ctypes.c_bool, types.boolean),
}


class _BundleType(types.Type):
    """`is_on` is the value of the switch in this bundle or in one that it holds; False if there is none."""

    def __init__(self, bundle: type["Bundle"], is_on: bool) -> None:
        self.is_on, self.switches = is_on, [name for name, hint in bundle._hints.items() if hint == Switch]
        self.fields = {
            name: (getattr(bundle._layout, name).offset, _field_kinds(hint, is_on)[1])
            for name, hint in bundle._hints.items()
        }
        super().__init__(f"{bundle.__module__}.{bundle.__name__}{'.on' * is_on}")


class Bundle:
    """Fields in a C structure, with the arrays kept alive as attributes."""

    _hints: ClassVar[dict[str, Any]]
    _layout: ClassVar[type[ctypes.Structure]]
    _types: ClassVar[dict[bool, _BundleType]]
    # Worked out once for each class, since comparing type hints is slow and a solve makes many bundles.
    _numbers: ClassVar[dict[str, type]]
    _arrays: ClassVar[dict[str, tuple[Any, int]]]
    _bundles: ClassVar[list[str]]

    def __init_subclass__(cls) -> None:
        cls._hints = inspect.get_annotations(cls)
        members = [(name, _field_kinds(hint, False)[0]) for name, hint in cls._hints.items()]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})
        switched = any(hint == Switch or True in getattr(hint, "_types", ()) for hint in cls._hints.values())
        cls._types = {is_on: _BundleType(cls, is_on) for is_on in {False, switched}}
        hints = cls._hints.items()
        cls._numbers = {name: bool if hint == Switch else hint for name, hint in hints if hint in _SCALARS}
        pointers = {name: get_args(hint)[1:] for name, hint in hints if name not in cls._numbers}
        cls._arrays = {name: (shape[0], shape[1]) for name, shape in pointers.items() if shape}
        cls._bundles = [name for name in pointers if name not in cls._arrays]
        for name in cls._numbers:
            setattr(cls, name, _number(name))

    def __init__(self, **fields: Any) -> None:
        self._record = self._layout()
        self._address = ctypes.addressof(self._record)
        self._row_starts: list[np.ndarray] = []
        is_on = any(fields.get(name) for name in self._types[False].switches)
        for name in self._bundles:
            bundle = fields.pop(name)
            self._point_to(name, bundle, bundle._address)
            is_on |= bundle._numba_type_.is_on
        self._numba_type_: _BundleType = self._types[is_on]
        for name, (dtype, dimensions) in self._arrays.items():
            array = np.ascontiguousarray(fields.pop(name), dtype=dtype)
            address = array.__array_interface__["data"][0]
            if dimensions == 2:
                self._row_starts.append(address + array.strides[0] * np.arange(len(array), dtype=np.uintp))
                address = self._row_starts[-1].__array_interface__["data"][0]
            self._point_to(name, array, address)
        for name, value in fields.items():
            setattr(self._record, name, self._numbers[name](value))

    def _point_to(self, name: str, value: Any, address: int) -> None:
        setattr(self, name, value)
        setattr(self._record, name, address)


def _number(name: str) -> property:
    return property(attrgetter(f"_record.{name}"), lambda bundle, value: setattr(bundle._record, name, value))


def _field_kinds(hint: Any, is_on: bool) -> tuple[Any, types.Type]:
    """Return how a field is stored, and the type that kernels see."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if not get_args(hint):
        return ctypes.c_void_p, hint._types.get(is_on, hint._types[False])
    _, dtype, dimensions = get_args(hint)
    row = types.CPointer(from_dtype(np.dtype(dtype)))
    return ctypes.c_void_p, row if dimensions == 1 else types.CPointer(row)


register_model(_BundleType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> types.Type | None:  # type: ignore[override]
        return bundle.fields[name][1] if name in bundle.fields else None


@unbox(_BundleType)
def _unbox(_: _BundleType, bundle: Any, call: Any) -> NativeValue:
    address = call.pyapi.object_getattr_string(bundle, "_address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


def _field_pointer(context: Any, builder: Any, bundle: _BundleType, record: Any, name: str) -> Any:
    offset, kind = bundle.fields[name]
    place = builder.gep(record, [cgutils.intp_t(offset)])
    return builder.bitcast(place, context.get_data_type(kind).as_pointer())


@lower_getattr_generic(_BundleType)
def _read_field(context: Any, builder: Any, bundle: _BundleType, record: Any, name: str) -> Any:
    if name in bundle.switches:
        return context.get_constant(types.boolean, bundle.is_on)
    kind, place = bundle.fields[name][1], _field_pointer(context, builder, bundle, record, name)
    if not isinstance(kind, types.CPointer | _BundleType):
        return context.unpack_value(builder, kind, place)
    # Pointers never change, and saying so lets the compiler keep them in registers.
    pointer = builder.load(place)
    pointer.set_metadata("invariant.load", builder.module.add_metadata([]))
    return pointer


@lower_setattr_generic(_BundleType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (bundle, given), (record, value) = signature.args, arguments
    kind, place = bundle.fields[name][1], _field_pointer(context, builder, bundle, record, name)
    context.pack_value(builder, kind, context.cast(builder, value, given, kind), place)
