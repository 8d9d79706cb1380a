"""The kinds of kernel over bundles.

An `entry` is called from Python, and an `inner` kernel only by other kernels, with positional arguments.
An `inlined` one is a small inner kernel that is copied into its callers. An `optional` one is compiled
only where the `Switch` within its first argument is on, so callers must test that switch first.
"""

from typing import TYPE_CHECKING

from mtpp._numba.support import USE_INTERNALS

if TYPE_CHECKING or USE_INTERNALS:
    from mtpp._numba.linking import entry, inlined, inner, lesser, move, optional
else:
    from mtpp._numba.plain import entry, inlined, inner, lesser, move, optional

__all__ = ["entry", "inlined", "inner", "lesser", "move", "optional"]
