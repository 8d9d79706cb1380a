"""Linear models that belong to no solver, written with arrays of expressions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mtpp.problem.validation import Floats, Ints

Flags = NDArray[np.bool_]


class Rows(NamedTuple):
    """The constraints ``lower <= matrix @ values <= upper``. Each is an equation or has one finite side."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    @staticmethod
    def stack(blocks: list["Rows"], columns: int) -> "Rows":
        matrices, lowers, uppers = zip(*blocks, strict=True)
        return Rows(stacked(matrices, columns), np.concatenate(lowers), np.concatenate(uppers))


def stacked(matrices: Sequence[csr_array], columns: int) -> csr_array:
    """Put matrices of at most this width below each other. On small ones, SciPy's `vstack` is far slower."""
    lengths = np.concatenate([[0], *(matrix.indptr[1:] - matrix.indptr[:-1] for matrix in matrices)])
    data = np.concatenate([matrix.data for matrix in matrices])
    indices = np.concatenate([matrix.indices for matrix in matrices])
    return csr_array((data, indices, lengths.cumsum()), shape=(len(lengths) - 1, columns))


@dataclass(frozen=True, eq=False)
class Linear:
    """An array of linear expressions that is indexed, summed and broadcast like a NumPy array.

    The last axis of `columns` and `weights` runs over the terms. A weight of 0 stands for no term.
    """

    columns: Ints
    weights: Floats
    __array_ufunc__ = None  # makes NumPy leave ``array * expression`` to this class

    @property
    def shape(self) -> tuple[int, ...]:
        return self.columns.shape[:-1]

    def __getitem__(self, key: Any) -> "Linear":
        return Linear(self.columns[key], self.weights[key])

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Linear":
        summed = tuple(range(len(self.shape))) if axis is None else tuple(np.atleast_1d(axis))
        kept = [index for index in range(len(self.shape)) if index not in summed]
        order = (*kept, *summed, len(self.shape))
        terms = math.prod(self.columns.shape[index] for index in order[len(kept) :])
        shape = (*(self.shape[index] for index in kept), terms)
        return Linear(
            self.columns.transpose(order).reshape(shape), self.weights.transpose(order).reshape(shape)
        )

    def __mul__(self, factor: Any) -> "Linear":
        weights = self.weights * np.asarray(factor, dtype=float)[..., np.newaxis]
        return Linear(_broadcast(self.columns, weights.shape), weights)

    __rmul__ = __mul__

    def __add__(self, other: "Linear") -> "Linear":
        shape = self.shape if self.shape == other.shape else np.broadcast_shapes(self.shape, other.shape)

        def joined(*parts: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([_broadcast(part, (*shape, part.shape[-1])) for part in parts], -1)

        return Linear(joined(self.columns, other.columns), joined(self.weights, other.weights))

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -1 * other

    def __le__(self, other: Any) -> Rows:
        return self - other <= 0 if isinstance(other, Linear) else self._between(-np.inf, other)

    def __ge__(self, other: Any) -> Rows:
        return self - other >= 0 if isinstance(other, Linear) else self._between(other, np.inf)

    def __eq__(self, other: Any) -> Rows:  # type: ignore[override]
        return self - other == 0 if isinstance(other, Linear) else self._between(other, other)

    def _between(self, lower: Any, upper: Any) -> Rows:
        present = self.weights != 0
        starts = np.append(0, present.sum(axis=-1).cumsum())
        shape = (len(starts) - 1, int(self.columns.max(initial=0)) + 1)
        matrix = csr_array((self.weights[present], self.columns[present], starts), shape=shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rows(matrix, *(np.full(self.shape, side, dtype=float).ravel() for side in (lower, upper)))

    def value(self, values: Floats) -> Floats:
        """Evaluate the expressions, given a value for each column of the model."""
        return (values[self.columns] * self.weights).sum(axis=-1)


def _broadcast(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return array if array.shape == shape else np.broadcast_to(array, shape)


class Problem(NamedTuple):
    """What a solver is handed: minimise ``offset + cost @ values`` within the bounds and the rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    offset: float

    def admits(self, values: Floats) -> bool:
        """Whether a point meets every row, up to the rounding of its sum."""
        matrix, lower, upper = self.rows
        sums, slack = matrix @ values, 1e-6 + 1e-12 * (abs(matrix) @ np.abs(values))
        return bool(((lower - slack <= sums) & (sums <= upper + slack)).all())

    @property
    def cost_scale(self) -> float:
        """A power of two that brings the costs to where the solvers' absolute tolerances are harmless."""
        sizes = np.abs(self.cost[self.cost != 0])
        if not len(sizes):
            return 1.0
        # A low quantile, since users write huge costs for what they mean to forbid.
        scale = min(max(8 / np.quantile(sizes, 0.05), 1.0), 1e9 / sizes.max())
        return float(2.0 ** np.floor(np.log2(scale)))


class Model:
    """Bounded variables, an objective to minimise, and named blocks of constraints."""

    def __init__(self) -> None:
        self.cost = self.lower = self.upper = np.zeros(0)
        self.integer = np.zeros(0, dtype=bool)
        self.offset = 0.0
        self.blocks: dict[str, Rows] = {}

    def variables(self, upper: Any, *, lower: Any = 0, integer: bool = False) -> Linear:
        """Return an array of new variables, shaped like `upper`. Where that is 0 there is no variable."""
        upper = np.asarray(upper, dtype=float)
        exists = upper > 0
        count = int(exists.sum())
        columns = np.zeros(upper.shape, dtype=np.int64)
        columns[exists] = len(self.cost) + np.arange(count)
        self.cost = np.append(self.cost, np.zeros(count))
        self.lower = np.append(self.lower, np.broadcast_to(lower, upper.shape)[exists])
        self.upper = np.append(self.upper, upper[exists])
        self.integer = np.append(self.integer, np.full(count, integer))
        return Linear(columns[..., np.newaxis], exists[..., np.newaxis].astype(float))

    def minimise(self, *parts: Linear, constant: float = 0.0) -> None:
        """Add the sum of these expressions to the objective."""
        self.offset += constant
        for part in parts:
            self.cost = self.cost + np.bincount(part.columns.ravel(), part.weights.ravel(), len(self.cost))

    def add(self, name: str, rows: Rows) -> None:
        """Add a block of constraints, or extend the block of that name."""
        self.blocks[name] = (
            Rows.stack([self.blocks[name], rows], len(self.cost)) if name in self.blocks else rows
        )

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of variables and of constraints."""
        return len(self.cost), sum(len(rows.lower) for rows in self.blocks.values())

    def problem(self) -> Problem:
        rows = Rows.stack(list(self.blocks.values()), len(self.cost))
        return Problem(self.cost, self.lower, self.upper, self.integer, rows, self.offset)

    def __repr__(self) -> str:
        blocks = [f"{len(rows.lower):8,}  {name}" for name, rows in self.blocks.items()]
        return "\n".join([f"{len(self.cost):8,}  variables", *blocks])
