"""Adds to the hindsight model the cuts that its linear relaxation breaks, before the solver branches."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from mtpp.formulation import HindsightModel, entry_cuts, supply_cuts
from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend
from mtpp.solvers.model import Flags, Problem, Rows

_MOST_ROUNDS = 30
_LEAST_VIOLATION = 0.02
# Maximum flows are computed in whole numbers.
_UNITS = 10_000


def with_cuts(model: HindsightModel, problem: Problem, backend: Backend) -> Problem:
    """Return the problem with the cuts that make its relaxation connected. They remove no plan."""
    size, program, cuts = len(problem.cost), backend.linear_program(), list[Rows]()
    program.add_columns(problem.cost * problem.cost_scale, problem.lower, problem.upper, csc_array((0, size)))
    program.add_rows(problem.rows)
    while len(cuts) < _MOST_ROUNDS and program.solve() == "optimal":
        if not len((rows := _broken_cuts(model, program.solution()[0])).lower):
            break
        cuts.append(rows)
        program.add_rows(rows)
    return problem._replace(rows=Rows.stack([problem.rows, *cuts], size))


def _broken_cuts(model: HindsightModel, values: Floats) -> Rows:
    arcs, calls, bought = (part.value(values).sum(axis=0) for part in (model.x, model.y, model.z))
    cuts = []
    for family, amounts in (
        (entry_cuts, np.diag(calls)),
        (supply_cuts, bought.T / np.maximum(model.instance.demand, 1)[:, np.newaxis]),
    ):
        sets = np.array([_least_entered(arcs, model.instance.is_depot, row) for row in amounts])
        broken = np.flatnonzero(sets.any(axis=1))
        cuts.append(family(model, sets[broken], broken))
    return Rows.stack(cuts, len(values))


def _least_entered(arcs: Floats, is_depot: Flags, amounts: Floats) -> Flags:
    """Mark the markets whose amounts most exceed the entries into their set; none if by little."""
    sink, source = len(arcs), len(arcs) + 1
    inside = np.zeros(len(arcs) + 2, dtype=bool)
    if amounts.sum() > _LEAST_VIOLATION:
        capacity = np.pad(arcs, (0, 2))
        capacity[source, :sink], capacity[:sink, sink] = is_depot * (amounts.sum() + 1), amounts
        graph = csr_array((capacity.clip(0) * _UNITS).astype(np.int32))
        flow = maximum_flow(graph, source, sink)
        if flow.flow_value < (amounts.sum() - _LEAST_VIOLATION) * _UNITS:
            inside[breadth_first_order((graph > flow.flow).T, sink, return_predecessors=False)] = True
    return inside[:sink]
