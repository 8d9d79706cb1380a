"""The steps of a proof, each against enumeration or a naive twin."""

import itertools

import hard_cases
import networkx as nx
import numpy as np
import pytest

import mtpp
from mtpp.exact.cuts import flows
from mtpp.exact.cuts.cut_tree import fixed_bounds
from mtpp.exact.cuts.relaxation import Relaxation
from mtpp.exact.cuts.rows import cut_matrix, sparsest, weighted_sum
from mtpp.exact.cuts.separation import separate, violations
from mtpp.exact.decoding import routes_along
from mtpp.exact.proof import Proof
from mtpp.formulation import CutModel, visit_cuts
from mtpp.plan.routes import Routes
from mtpp.solvers.choice import on_solver
from mtpp.solving.run import Run

FLEETS = [
    {"markets": 5},
    {"markets": 4, "vehicles": 2, "tight": True},
    {"markets": 3, "vehicles": 2, "max_visits": 2},
]


@pytest.mark.parametrize("fleet", FLEETS)
def test_bounds_and_fixings_spare_every_plan_below_the_cutoff(fleet):
    """The solver starts with no link at all, so the bound has to speak for columns that it lacks."""
    fixed = 0

    def rounds(model, backend):
        relaxation, found = Relaxation(model, backend, model.visited.columns[:, 0], None), []
        while relaxation.solve():
            found.append(relaxation.price())
            cuts = separate(model, relaxation.values, 1e-4)
            if not relaxation.add_cheap_columns(found[-1].reduced) and cuts is None:
                break
            if cuts is not None:
                relaxation.add_cuts(cuts)
        return found

    for seed in range(4):
        model = CutModel(hard_cases.covering_instance(seed, **fleet))
        points = hard_cases.plans_and_points(model)[1]
        costs = model.offset + points @ model.cost
        run = Run(model.instance, solver="highs")
        for priced in on_solver(run, lambda backend, model=model: rounds(model, backend)):
            assert (priced.bound <= costs).all()
            for cutoff in np.unique(costs)[:12]:
                lower, upper = fixed_bounds(model.lower, model.upper, priced, cutoff)
                assert ((lower <= points) & (points <= upper))[costs <= cutoff].all()
                fixed += (upper < model.upper).sum()
    assert fixed > 100


@pytest.mark.parametrize("seed", [0, 1])
def test_every_form_of_a_cut_says_the_same(seed):
    model = CutModel(hard_cases.covering_instance(seed, markets=4, vehicles=2))
    sets = np.array(list(itertools.product([False, True], repeat=5)))
    columns, duals = np.arange(len(model.cost)), np.random.default_rng(0).random(len(sets))
    cuts = visit_cuts(model, sets, np.ones(len(sets), dtype=int))
    for written, inside in [sparsest(model, cuts, columns), (cuts, duals < 2), (cuts, duals < 0)]:
        matrix = cut_matrix(model, written, inside, columns).toarray()
        assert weighted_sum(model, written, inside, duals) == pytest.approx(duals @ matrix)
        for point in hard_cases.plans_and_points(model)[1]:
            assert cuts.lower - matrix @ point == pytest.approx(violations(model, cuts, point))


@pytest.mark.parametrize("compiled", [True, False])
def test_least_cuts_agree_with_networkx(compiled):
    kernel = flows.short_groups if compiled else flows.short_groups.py_func
    rng, ends = np.random.default_rng(0), np.array([0, 4])
    for _ in range(40):
        capacity = np.triu(rng.choice([0, 0, 0, 1, 2, 3], (9, 9)), 1) / 16
        capacity += capacity.T
        sinks, stock = 1 + rng.choice(8, 4, replace=False), rng.integers(1, 8, 4) / 16
        groups = flows.Groups(sinks, stock, np.ones(9), ends[:1], ends[1:], np.ones(1), np.array([2.0]))
        (shortfall,), (far,) = kernel(flows.network(capacity), groups)
        graph = nx.from_numpy_array(capacity, create_using=nx.DiGraph, edge_attr="capacity")
        graph.add_edges_from(
            (node, "end", {"capacity": room}) for node, room in zip(sinks, stock, strict=True)
        )
        assert 2 - shortfall == nx.maximum_flow_value(graph, 0, "end")
        assert 2 - shortfall == capacity[far][:, ~far].sum() + stock[~far[sinks]].sum()


def test_links_are_split_into_routes_in_every_way():
    meeting = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 0), (4, 0)]
    assert sorted(map(sorted, routes_along(meeting, directed=True))) == [
        [(1, 3), (2, 3, 4)],
        [(1, 3, 4), (2, 3)],
    ]
    assert list(routes_along([(0, 1), (0, 1)], directed=False)) == [((1,),)]
    assert not list(routes_along([(0, 1), (1, 0), (2, 3), (3, 2)], directed=True))
    assert not list(routes_along([(0, 1), (1, 2), (2, 1), (1, 0)], directed=True))


@pytest.mark.parametrize(
    ("travel", "price", "fixed_cost", "budget", "whole"),
    [
        (5, 3, 0, None, True),
        (5.5, 3, 0, None, False),
        (5, 3.5, 0, None, False),
        (5, 3, 0.5, None, False),
        (5, 3.5, 0, 9, True),
    ],
)
def test_bounds_are_rounded_up_only_where_the_objective_is_whole(travel, price, fixed_cost, budget, whole):
    instance = mtpp.Instance([[0, travel], [travel, 0]], [[np.inf], [price]], budget=budget)
    run = Run(instance.with_fleet(fixed_cost=fixed_cost))
    run.offer(Routes([[1]]))
    proof = Proof(run)
    proof.report(7.25)
    assert run.bound == (8 if whole else 7.25)
    assert (run.best_objective - 0.5 > proof.cutoff) == whole
    assert run.best_objective - 1 < proof.cutoff < run.best_objective
