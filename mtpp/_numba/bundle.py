"""Named bundles of numbers and arrays that reach a kernel as one pointer.

A tuple of arrays is unpacked at each call from Python, and its arrays are reference-counted at each call
between kernels. A bundle costs neither, and compiles several times faster. Inside a kernel its arrays are
bare pointers, with no length, slices or bounds check, and a table is read as ``table[row][column]``.
With NUMBA_DISABLE_JIT=1 the same kernels run on the NumPy arrays, which do check their bounds.
"""

import ctypes
import inspect
from typing import Annotated, Any, ClassVar, get_args

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox

Reals = Annotated[Any, np.float64, 1]
Singles = Annotated[Any, np.float32, 1]
Wholes = Annotated[Any, np.int64, 1]
Indices = Annotated[Any, np.int32, 1]
RealTable = Annotated[Any, np.float64, 2]
SingleTable = Annotated[Any, np.float32, 2]
WholeTable = Annotated[Any, np.int64, 2]

_SCALARS = {
    int: (ctypes.c_int64, types.int64),
    float: (ctypes.c_double, types.float64),
    bool: (ctypes.c_bool, types.boolean),
}


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[int, types.Type]]) -> None:
        self.fields = fields
        super().__init__(name)


class Bundle:
    """Subclasses declare their fields by annotation: numbers, the array kinds above, or other bundles.

    Numbers start at zero and may be set at any time. Arrays and bundles are given once, to the constructor.
    """

    _hints: ClassVar[dict[str, Any]]
    _layout: ClassVar[type[ctypes.Structure]]
    _numba_type_: ClassVar[_BundleType]

    def __init_subclass__(cls) -> None:
        cls._hints = inspect.get_annotations(cls)
        kinds = {name: _field_kinds(hint) for name, hint in cls._hints.items()}
        members = [(name, stored) for name, (stored, _) in kinds.items()]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})
        fields = {name: (getattr(cls._layout, name).offset, seen) for name, (_, seen) in kinds.items()}
        cls._numba_type_ = _BundleType(f"{cls.__module__}.{cls.__name__}", fields)
        for name, hint in cls._hints.items():
            if hint in _SCALARS:
                setattr(cls, name, _number(name))

    def __init__(self, **fields: Any) -> None:
        self._record = self._layout()
        self._address = ctypes.addressof(self._record)
        self._row_starts: list[np.ndarray] = []
        for name, hint in self._hints.items():
            if hint not in _SCALARS:
                self._point_to(name, hint, fields.pop(name))
        for name, value in fields.items():
            setattr(self, name, self._hints[name](value))

    def _point_to(self, name: str, hint: Any, value: Any) -> None:
        if isinstance(value, Bundle):
            address = value._address
        else:
            _, dtype, dimensions = get_args(hint)
            value = np.ascontiguousarray(value, dtype=dtype)
            address = value.__array_interface__["data"][0]
            if dimensions == 2:
                self._row_starts.append(address + value.strides[0] * np.arange(len(value), dtype=np.uintp))
                address = self._row_starts[-1].__array_interface__["data"][0]
        setattr(self, name, value)
        setattr(self._record, name, address)


def _number(name: str) -> property:
    return property(
        lambda bundle: getattr(bundle._record, name),
        lambda bundle, value: setattr(bundle._record, name, value),
    )


def _field_kinds(hint: Any) -> tuple[Any, types.Type]:
    """Return how a field is stored, and the type that kernels see."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if not get_args(hint):
        return ctypes.c_void_p, hint._numba_type_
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
