"""Inner kernels that are compiled as part of their entry.

numba optimises each function and turns it into machine code together with all that it calls, so a tree of
small functions is compiled once for each of its levels. An inner kernel is only translated and linked, and
the entry above it is optimised once, which halves the compile time. From Python it is a plain function.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from mtpp._numba.jit import kernel_with

Function = TypeVar("Function", bound=Callable[..., Any])

_RESULTS: dict[Any, Any] = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}

# Kernels over bundles allocate nothing, so they need no reference counts.
entry = kernel_with(_nrt=False, no_cfunc_wrapper=True)


class _LinkedOnly(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inner(function: Function) -> Function:
    return _linked(function)


def inlined(function: Function) -> Function:
    return _linked(function, always_inline=True)


def optional(function: Function) -> Function:
    return _linked(function, needs_switch=True)


def _linked(function: Function, *, always_inline: bool = False, needs_switch: bool = False) -> Function:
    @functools.cache
    def translated(given: tuple[types.Type, ...]) -> Any:
        typing, target = cpu_target.typing_context, cpu_target.target_context
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_rewrites = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", always_inline
        library = _LinkedOnly(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, given, None, flags, {}, library=library)

    def is_left_out(given: Any) -> bool:
        return needs_switch and not given[0].is_on

    def typer(*given: types.Type) -> Any:
        given = tuple(map(types.unliteral, given))
        if is_left_out(given):
            return _RESULTS[function.__annotations__["return"]](*given)
        return translated(given).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if is_left_out(signature.args):
            return context.get_constant_null(signature.return_type)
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


def move(source: Any, begin: int, target: Any, to: int, count: int) -> None:
    """Copy `count` numbers between arrays of one type. The two stretches may overlap."""
    target[to : to + count] = source[begin : begin + count]


@type_callable(move)
def _type_move(_: Any) -> Any:
    return lambda source, begin, target, to, count: types.none(
        source, types.int64, source, *[types.int64] * 2
    )


@lower_builtin(move, types.Any, types.int64, types.Any, types.int64, types.int64)
def _compile_move(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    source, begin, target, to, count = arguments
    width = context.get_abi_sizeof(source.type.pointee)
    cgutils.raw_memmove(builder, builder.gep(target, [to]), builder.gep(source, [begin]), count, width)
    return context.get_dummy_value()
