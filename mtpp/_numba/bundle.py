"""Named bundles of numbers and arrays, which kernels take in place of long lists of arguments.

A subclass of `Bundle` declares its fields by annotation. Numbers start at zero and may be set at any time.
Arrays, bundles and a `Switch` are given once, to the constructor. Inside a kernel an array has no length,
slices or bounds check, and a table is read as ``table[row][column]``. With NUMBA_DISABLE_JIT=1 the same
kernels run on the NumPy arrays, which do check their bounds.
"""

from typing import TYPE_CHECKING

from mtpp._numba.fields import Indices, Reals, RealTable, Singles, SingleTable, Switch, Wholes, WholeTable
from mtpp._numba.support import USE_INTERNALS

if TYPE_CHECKING or USE_INTERNALS:
    from mtpp._numba.pointers import Bundle
else:
    from mtpp._numba.plain import Bundle

__all__ = [
    "Bundle",
    "Indices",
    "RealTable",
    "Reals",
    "SingleTable",
    "Singles",
    "Switch",
    "WholeTable",
    "Wholes",
]
