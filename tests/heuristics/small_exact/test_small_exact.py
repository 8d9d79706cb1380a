"""lexicographic, dp and branch-and-bound against enumeration."""

import math

import naive
import numpy as np
import oracle
import pytest

import mtpp
from heuristics.small_exact.branch_and_bound import location_bound

METHODS = ["lexicographic", "dp", "branch-and-bound"]


def closed_over_shortcuts(case):
    return mtpp.Instance(case.travel, case.prices, demand=case.demand, fleet=case.fleet, shortest_paths=True)


@pytest.fixture(scope="module")
def enumerated():
    cases = [oracle.random_instance(seed, vehicles=1) for seed in range(120)]
    return [(case, oracle.optimum(case)) for case in cases]


def assert_proves(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.cost == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_it_equals_enumeration(method, enumerated):
    for case, optimum in enumerated:
        assert_proves(mtpp.solve(case, method), optimum)


def test_branch_and_bound_does_not_lean_on_its_start(enumerated, monkeypatch):
    monkeypatch.setattr(mtpp.Run, "delegate", lambda *_: None)
    for case, optimum in enumerated:
        assert_proves(mtpp.solve(case, "branch-and-bound"), optimum)


def test_the_recursion_over_products_equals_enumeration(enumerated):
    for case in (closed_over_shortcuts(case) for case, _ in enumerated[:50]):
        assert_proves(mtpp.solve(case, "dp(over=products)"), oracle.optimum(case))


@pytest.mark.parametrize("seed", range(4))
def test_the_three_agree_beyond_enumeration_and_the_trees_are_pruned(seed):
    case = naive.random_case(seed, markets=9)
    lexicographic, dp, branching = (mtpp.solve(case, method) for method in METHODS)
    assert lexicographic.cost == dp.cost == branching.cost
    assert lexicographic.details["words"] < math.factorial(9) / 20
    assert branching.details["nodes"] < math.factorial(9) / 200


def test_lexicographic_search_meets_tours_in_dictionary_order():
    case = naive.on_a_line([3, 1, 2], [[0], [50], [20]])
    costs = [point.objective for point in mtpp.solve(case, "lexicographic").trace]
    assert costs[:3] == [52, 24, 6]  # the words 3, then 3 4, then 3 4 2


def test_the_location_bound_rises_to_the_location_optimum():
    case, opening = naive.on_a_line([1, 1], [[0, 9], [9, 0]]), np.array([4.0, 20.0])
    bound, *_ = location_bound(case, np.array([1, 2]), opening, np.zeros(2), 14, 100)
    assert 12.9 < bound <= 13


def test_dp_over_products_takes_more_markets_than_their_sets_could():
    case = closed_over_shortcuts(naive.random_case(2, markets=30, products=4))
    result = mtpp.solve(case, "dp")
    assert result.details["over"] == "products"
    assert result.cost == mtpp.solve(case, "lexicographic").cost


@pytest.mark.parametrize(
    ("method", "case", "words"),
    [
        ("dp", naive.random_case(0, markets=30, products=30), "do not fit in memory. Use exact"),
        ("dp", naive.random_case(0, markets=30), "triangle inequality"),
        ("dp(over=products)", naive.random_case(1), "stocks"),
        ("lexicographic", naive.random_case(0, markets=61), "up to 60 markets.*Use exact"),
        ("branch-and-bound", naive.random_case(0, markets=101), "up to 100 markets.*Use exact"),
        *(
            (method, mtpp.paper_example().with_fleet(vehicles=2), "more than one vehicle")
            for method in METHODS
        ),
    ],
)
def test_what_it_cannot_do_is_refused_with_advice(method, case, words):
    with pytest.raises(mtpp.UnsupportedError, match=words):
        mtpp.solve(case, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("polls", [0, 3, 8, 60])
def test_a_search_cut_short_claims_only_what_it_has_proved(method, polls, monkeypatch):
    case = naive.random_case(1)
    optimum, left = mtpp.solve(case, "dp").cost, iter(range(polls))
    monkeypatch.setattr(mtpp.Run, "should_stop", lambda _: next(left, None) is None)
    result = mtpp.solve(case, method)
    assert result.status in ("feasible", "unknown") or result.cost == optimum
    assert result.bound is None or result.bound <= optimum + 1e-9
