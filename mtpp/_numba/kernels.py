"""The two kinds of kernel: an `entry` is called from Python, and an `inner` one only by other kernels.

numba optimises each function and turns it into machine code together with all that it calls, so a tree of
small functions is compiled once for each of its levels. An inner kernel is only translated and linked, and
the entry above it is optimised once, which halves the compile time. From Python it is a plain function.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from mtpp._numba.jit import kernel_with

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels over bundles allocate nothing, so they need no reference counts.
entry = kernel_with(_nrt=False, no_cfunc_wrapper=True)


class _LinkedOnly(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inner(function: Function) -> Function:
    """Let kernels call `function`, with positional arguments."""

    @functools.cache
    def translated(given: tuple[types.Type, ...]) -> Any:
        typing, target = cpu_target.typing_context, cpu_target.target_context
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        library = _LinkedOnly(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, given, None, flags, {}, library=library)

    def typer(*given: types.Type) -> Any:
        return translated(tuple(map(types.unliteral, given))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(tuple(signature.args))
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, arguments)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    return function


def lesser(one: float, other: float) -> float:
    """Return the smaller of two reals. Unlike `min`, it compiles to one instruction that vectorises."""
    return min(one, other)


@type_callable(lesser)
def _type_lesser(_: Any) -> Any:
    return lambda one, other: types.float64


@lower_builtin(lesser, types.float64, types.float64)
def _compile_lesser(_: Any, builder: Any, __: Any, pair: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", *pair), *pair)
