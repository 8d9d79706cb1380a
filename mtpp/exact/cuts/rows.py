"""Cuts as rows of a matrix, each in its sparsest form.

By the degree equations, entries(S) is half of x(border of S), or y(H) - x(inside H) with H either S or the
other nodes. Rows are written only over the columns that a solver holds.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array

from mtpp.formulation import CutModel, Cuts
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags, Rows


def sparsest(model: CutModel, cuts: Cuts, columns: Ints) -> tuple[Cuts, Flags]:
    """Return the cuts with each set on its better side, and whether to write its inside or its border."""
    links = columns[columns < len(model.tail)]
    tail, head = cuts.sets[:, model.tail[links]], cuts.sets[:, model.head[links]]
    border, inside = np.count_nonzero(tail ^ head, axis=1), np.count_nonzero(tail & head, axis=1)
    members = np.count_nonzero(cuts.sets, axis=1)
    within = inside + members
    without = len(links) - border - inside + cuts.sets.shape[1] - members
    return cuts._replace(sets=cuts.sets ^ (without < within)[:, np.newaxis]), np.minimum(
        within, without
    ) < border


def cut_matrix(model: CutModel, cuts: Cuts, inside: Flags, columns: Ints) -> coo_array:
    position = np.full(len(model.cost), -1)
    position[columns] = np.arange(len(columns))
    links = columns[columns < len(model.tail)]
    tail, head = cuts.sets[:, model.tail[links]], cuts.sets[:, model.head[links]]
    link_row, link = np.nonzero(
        (tail & head & inside[:, np.newaxis]) | ((tail ^ head) & ~inside[:, np.newaxis])
    )
    node_row, node = np.nonzero(cuts.sets & inside[:, np.newaxis])
    term_row = np.arange(len(inside)).repeat(np.diff(cuts.terms.indptr))
    row = np.concatenate([link_row, node_row, term_row])
    column = position[np.concatenate([links[link], model.y.columns[node, 0], cuts.terms.indices])]
    link_weight = np.where(inside, -cuts.weight, cuts.weight / 2)
    weight = np.concatenate([link_weight[link_row], cuts.weight[node_row], cuts.terms.data])
    held = column >= 0
    return coo_array((weight[held], (row[held], column[held])), shape=(len(inside), len(columns)))


def cut_rows(model: CutModel, cuts: Cuts, inside: Flags, columns: Ints) -> Rows:
    return Rows(cut_matrix(model, cuts, inside, columns).tocsr(), cuts.lower, np.full(len(inside), np.inf))


def weighted_sum(model: CutModel, cuts: Cuts, inside: Flags, duals: Floats) -> Floats:
    """Return ``duals @ matrix`` over all columns of the model, without forming the matrix."""
    total = duals @ cuts.terms
    (rows,) = np.nonzero(duals * cuts.weight)
    sets, weight, inside = cuts.sets[rows], (duals * cuts.weight)[rows], inside[rows]
    # A link on the border has one end in the set, and one inside has both.
    both_ends = csr_array(sets.T) @ (sets * weight[:, np.newaxis])
    one_end = np.einsum("ij,i->j", sets, weight * ~inside / 2)
    total[: len(model.tail)] += one_end[model.tail] + one_end[model.head] - both_ends[model.tail, model.head]
    total[model.y.columns[:, 0]] += np.einsum("ij,i->j", sets, weight * inside)
    return total
