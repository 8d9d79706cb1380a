"""Bundles and kernels through numba's public interface alone, for a version that we have not tested."""

import inspect
from typing import Any, ClassVar, get_args

import numba
import numpy as np
from numba.experimental import structref

from mtpp._numba.fields import Switch
from mtpp._numba.jit import kernel

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, Switch: numba.boolean}
# numba cannot set a field by a name that is given at run time, so these are written out for each class.
_ACCESSORS = """
def make({fields}): return Class({fields})
def read(bundle): return ({members})
def write(bundle, numbers): ({members}) = numbers
"""

entry = kernel
inner = inlined = optional = numba.njit(nogil=True, error_model="numpy")


@inner
def lesser(one: float, other: float) -> float:
    return one if one < other else other


@inner
def move(source: Any, begin: int, target: Any, to: int, count: int) -> None:
    if to < begin:
        for index in range(count):
            target[to + index] = source[begin + index]
    else:
        for index in range(count - 1, -1, -1):
            target[to + index] = source[begin + index]


class Bundle(structref.StructRefProxy):
    """A mutable structure of numba's. Its arrays and bundles are plain attributes in Python too."""

    _hints: ClassVar[dict[str, Any]]
    _numbers: ClassVar[list[str]]
    _struct: ClassVar[Any]
    _accessors: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls._hints = inspect.get_annotations(cls)
        cls._numbers = [name for name, hint in cls._hints.items() if hint in _SCALARS]
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            _compile_accessors(cls)
            for index, name in enumerate(cls._numbers):
                setattr(cls, name, _number(index))

    def __new__(cls, **fields: Any) -> Any:
        values = {name: _value(hint, fields.get(name, 0)) for name, hint in cls._hints.items()}
        is_compiled = hasattr(cls, "_accessors")
        bundle = cls._accessors["make"](*values.values()) if is_compiled else object.__new__(cls)
        bundle.__class__ = cls
        vars(bundle).update(values)
        return bundle


def _compile_accessors(cls: type[Bundle]) -> None:
    """Do this while the kernels are imported, which is outside the solve's time."""
    name = f"{cls.__module__}.{cls.__name__}".replace(".", "_")
    # The cache of compiled code finds a type by its name in this module.
    kind = globals()[name] = structref.register(
        type(name, (numba.types.StructRef,), {"__module__": __name__})
    )
    structref.define_constructor(cls, kind, list(cls._hints))
    structref.define_boxing(kind, Bundle)  # numba pickles this class, and `cls` cannot be imported yet
    types = {name: _type(hint) for name, hint in cls._hints.items()}
    cls._struct, numbers = (
        kind(list(types.items())),
        numba.types.Tuple([types[name] for name in cls._numbers]),
    )
    members, functions = "".join(f"bundle.{name}, " for name in cls._numbers), {"Class": cls}
    exec(_ACCESSORS.format(fields=", ".join(types), members=members), functions)
    signatures = {"make": tuple(types.values()), "read": (cls._struct,), "write": (cls._struct, numbers)}
    cls._accessors = {name: numba.njit([given])(functions[name]) for name, given in signatures.items()}


def _number(index: int) -> property:
    def read(bundle: Bundle) -> Any:
        return bundle._accessors["read"](bundle)[index]

    def write(bundle: Bundle, value: Any) -> None:
        numbers = list(bundle._accessors["read"](bundle))
        numbers[index] = type(numbers[index])(value)
        bundle._accessors["write"](bundle, tuple(numbers))

    return property(read, write)


def _value(hint: Any, given: Any) -> Any:
    if hint in _SCALARS:
        return (bool if hint == Switch else hint)(given)
    return np.require(given, get_args(hint)[1], ["C", "W"]) if get_args(hint) else given


def _type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if not get_args(hint):
        return hint._struct
    _, dtype, dimensions = get_args(hint)
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
