"""All that touches numba's internals.

`jit`, `kernels` and `bundle` are the way in, and use numba's public interface only. On a tested version
they add `cache`, `linking` and `pointers`, which use its internals. On any other they fall back to plain
`njit` and `jitclass`: the results are the same, but the engine is slower and compiles in every process.
"""
