"""Bundles and kernels through numba's public interface alone, for a version that we have not tested."""

import inspect
from typing import Any, ClassVar, get_args

import numba
import numpy as np
from numba.experimental import jitclass

from mtpp._numba.fields import Switch

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, Switch: numba.boolean}

# Code that takes a jitclass cannot be cached.
entry = inner = inlined = optional = numba.njit(nogil=True, error_model="numpy")


@inner
def lesser(one: float, other: float) -> float:
    return one if one < other else other


@inner
def move(source: Any, begin: int, target: Any, to: int, count: int) -> None:
    target[to : to + count] = source[begin : begin + count].copy()


class Bundle:
    """Calling a subclass makes an object of a jitclass with the same fields."""

    _hints: ClassVar[dict[str, Any]]
    _compiled: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        def __init__(self: Any) -> None:
            pass

        cls._hints = inspect.get_annotations(cls)
        cls._compiled = type(cls.__name__, (), {"__init__": __init__})
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            cls._compiled = jitclass(
                cls._compiled, [(name, _type(hint)) for name, hint in cls._hints.items()]
            )

    def __new__(cls, **fields: Any) -> Any:
        bundle = cls._compiled()
        for name, hint in cls._hints.items():
            if hint in _SCALARS:
                value = (bool if hint == Switch else hint)(fields.get(name, 0))
            else:
                value = (
                    np.require(fields[name], get_args(hint)[1], ["C", "W"])
                    if get_args(hint)
                    else fields[name]
                )
            setattr(bundle, name, value)
        return bundle


def _type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if not get_args(hint):
        return hint._compiled.class_type.instance_type
    _, dtype, dimensions = get_args(hint)
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
