"""Rewrites a problem so that a solver's tolerances remove no plan, and says where that cannot be done."""

import math

import numpy as np
from scipy.sparse import csr_array

from mtpp.problem.validation import Floats
from mtpp.solvers.model import Flags, Problem, Rows

# The solvers keep about nine digits. Costs get seven of them, and the terms of a constraint five.
_WIDEST_COSTS = 1e7
_WIDEST_TERMS = 1e5
# A loosened constraint is scaled to this largest term, and its side moves by far more than a tolerance.
_LARGEST_TERM = 1024.0
_MARGIN = 1e-3


def within_cutoff(problem: Problem, cutoff: float) -> Problem:
    """Narrow each column to what a point below the cutoff can pay for. Fixed costs go to the offset.

    Continuous columns are rounded too: given the routes, the cheapest purchases are whole numbers.
    """
    cost, lower, upper = problem.cost, problem.lower, problem.upper
    if math.isfinite(cutoff):
        parts = np.append(cost * np.where(cost > 0, lower, upper), problem.offset)
        room = cutoff - math.fsum(parts) + 1e-15 * np.abs(parts).sum()
        lower, upper = narrowed(lower, upper, cost, room)
    fixed = lower == upper
    offset = problem.offset + math.fsum((cost * lower)[fixed])
    return problem._replace(cost=cost * ~fixed, lower=lower, upper=upper, offset=offset)


def narrowed(lower: Floats, upper: Floats, reduced: Floats, room: float) -> tuple[Floats, Floats]:
    """Return the bounds within which a whole-number column, at its reduced cost, adds at most `room`."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        reach = np.floor(max(room, 0.0) / np.abs(reduced) * (1 + 1e-9))
    return (
        np.where(reduced < 0, np.fmax(lower, upper - reach), lower),
        np.where(reduced > 0, np.fmin(upper, lower + reach), upper),
    )


def wide_costs(problem: Problem, *, whole: bool) -> str | None:
    """Say why the costs span too wide a range to trust a solver's proof, or return None."""
    largest = (np.abs(problem.cost) * _sizes(problem)).max(initial=0.0)
    step = 1.0 if whole else _small_difference(problem.cost)
    if largest <= _WIDEST_COSTS * step:
        return None
    return f"costs of up to {largest:.3g} stand beside differences of {step:.3g}"


def loosened(problem: Problem) -> tuple[Problem, str | None]:
    """Return the problem with a margin on its inexact limits, and why a proof still cannot be trusted.

    A margin keeps every plan, and lets in a few points that the checker then refuses. It is given only to
    inequalities that hold no priced amount, so that it changes no objective.
    """
    matrix, lower, upper = problem.rows
    sizes, count = _sizes(problem), len(lower)
    row, column = np.arange(count).repeat(np.diff(matrix.indptr)), matrix.indices
    weight = matrix.data * (sizes[column] > 0)
    term = np.abs(weight) * sizes[column]

    def rows_with(entries: Flags) -> Flags:
        return np.bincount(row[entries], minlength=count) > 0

    largest = np.zeros(count)
    np.maximum.at(largest, row, term)
    wide = rows_with((weight != 0) & (np.abs(weight) * _WIDEST_TERMS < largest[row]))
    wide |= largest > _WIDEST_TERMS
    side = np.where(np.isfinite(lower), lower, upper)
    inexact = wide | rows_with(weight != np.rint(weight)) | (side != np.rint(side))
    priced = rows_with(((problem.cost != 0) & ~problem.integer)[column])
    soft = inexact & ~priced & (lower != upper) & (largest > 0)
    doubt = None
    if (wide & ~soft).any() or sizes.max(initial=0.0) > _WIDEST_TERMS:
        most = max(largest[wide & ~soft].max(initial=0.0), sizes.max())
        doubt = f"amounts of up to {most:.3g} must be right to one unit"
    scale = np.where(soft, _LARGEST_TERM / np.where(soft, largest, 1.0), 1.0)
    tiny = soft[row] & (term * scale[row] < _MARGIN)
    margin = _MARGIN * soft + np.bincount(row[tiny], (term * scale[row])[tiny], count)
    scaled = csr_array((weight * scale[row] * ~tiny, column.copy(), matrix.indptr.copy()), shape=matrix.shape)
    scaled.eliminate_zeros()
    return problem._replace(rows=Rows(scaled, lower * scale - margin, upper * scale + margin)), doubt


def _sizes(problem: Problem) -> Floats:
    return np.maximum(np.abs(problem.lower), np.abs(problem.upper))


def _small_difference(cost: Floats) -> float:
    """Return the lower quartile of the steps between the different costs, and at most 1."""
    levels = np.unique(np.append(np.abs(cost), 0.0))
    steps = np.diff(levels)
    steps = steps[steps > 1e-14 * levels[1:]]
    return min(float(np.quantile(steps, 0.25, method="lower")), 1.0) if len(steps) else 1.0
