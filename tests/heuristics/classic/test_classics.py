"""GSH, TRH, CAH and MAH, and their variants, against naive twins and on cases that can be checked by hand."""

from itertools import product

import naive
import numpy as np
import pytest
from naive import on_a_line, random_case, tour_of

import mtpp

X = np.inf
CASES = [random_case(seed) for seed in range(30)]


def story(result):
    return [(step.action, step.market, step.saving) for step in result.steps]


@pytest.mark.parametrize(
    ("method", "twin"),
    [
        ("gsh", naive.gsh),
        ("trh", naive.trh),
        ("cah(exchange=false)", naive.cah),
        ("cah", naive.cah_with_exchange),
        ("mah(improve=false)", naive.mah),
        ("add", lambda case: naive.grow(case, [])),
        ("gsh+trh", lambda case: naive.shrink(case, naive.gsh(case))),
        ("ps-gsh(weights=2.5)", lambda case: naive.gsh(case, weight=2.5)),
    ],
)
def test_one_vehicle_gets_the_tour_of_the_naive_twin(method, twin):
    for case in CASES:
        assert tour_of(mtpp.solve(case, method)) == twin(case)


@pytest.mark.parametrize(
    "method", ["gsh", "trh", "mah", "add", "drop", "near-neighbour", "ps-gsh", "dropopt"]
)
def test_each_recorded_saving_is_the_money_between_two_steps(method):
    for case in CASES[:8]:
        result, before = mtpp.solve(case.with_fleet(fixed_cost=7), method), 0
        for step in result.steps:
            tour = [case.position[stop] for stop in step.routes[0][1:-1]]
            after = 7 + naive.length(case, tour) + naive.bill(case, tour, huge=0)
            assert step.saving == before - after
            before = after
        assert before == result.cost


def test_gsh_tells_forced_additions_from_savings():
    case = on_a_line([1, 2, 3], [[1, 1, X, 9], [X, X, X, 2], [X, X, 5, X]])
    assert story(mtpp.solve(case, "gsh")) == [("start", 2, -13), ("cover", 4, -9), ("add", 3, 7)]


def test_cah_records_the_saving_on_the_product_in_hand():
    case = on_a_line([1, 2], [[1, 9], [X, 2]])
    assert story(mtpp.solve(case, "cah")) == [("start", 2, -3), ("add", 3, 5)]


def test_cah_exchanges_a_market_that_a_later_seller_can_replace():
    case = on_a_line([1, -2], [[1, X], [2, 2]])
    assert tour_of(mtpp.solve(case, "cah(exchange=false)")) == [2, 1]
    assert story(mtpp.solve(case, "cah"))[-1] == ("drop", 2, 1)


def test_cah_can_take_the_scarcest_product_first():
    for case in CASES:
        order = np.argsort(case.supply.sum(axis=0) / case.demand, kind="stable")
        assert tour_of(mtpp.solve(case, "cah(order=scarcest)")) == naive.cah_with_exchange(case, order)


def test_mah_improves_until_no_drop_addition_exchange_or_reversal_saves():
    for case in CASES[:12]:
        tour = tour_of(mtpp.solve(case, "mah"))
        assert naive.shrink(case, tour) == naive.grow(case, tour) == tour
        turned = [tour[:a] + tour[a:b][::-1] + tour[b:] for b in range(len(tour) + 1) for a in range(b)]
        assert min(naive.length(case, other) for other in turned) == naive.length(case, tour)
        for old, new in product(tour, set(naive.markets_of(case)) - set(tour)):
            other = naive.inserted(case, [stop for stop in tour if stop != old], new)
            assert naive.cost(case, other) >= naive.cost(case, tour)


def test_mah_can_leave_out_the_exchange():
    case = on_a_line([-10, 9], [[1], [2]])
    assert [mtpp.solve(case, name).cost for name in ("mah(exchange=false)", "mah")] == [21, 20]


def test_resequence_keeps_the_markets_and_leaves_no_reversal_or_move_that_saves():
    for case in CASES[:12]:
        tour = tour_of(mtpp.solve(case, "trh+resequence"))
        assert sorted(tour) == sorted(naive.trh(case))
        turned = [tour[:a] + tour[a:b][::-1] + tour[b:] for b in range(len(tour) + 1) for a in range(b)]
        moved = [naive.inserted(case, [stop for stop in tour if stop != one], one) for one in tour]
        assert min(naive.length(case, other) for other in turned + moved) == naive.length(case, tour)


@pytest.mark.parametrize(
    ("options", "markets"),
    [("", {4}), ("initial=adjusted-cheapest", {3, 4}), ("initial=nearest-cheapest,nearest=1", {2, 4})],
)
def test_the_starts_of_trh(options, markets):
    first = mtpp.solve(on_a_line([1, 3, 20], [[30], [5], [1]]), f"trh({options})").steps[0]
    assert set(first.routes[0][1:-1]) == markets


def test_trh_can_resequence_a_given_tour():
    case, tangled = on_a_line([1, 2, 3], np.where(np.eye(3), 0, X)), [[4, 2, 3]]
    assert mtpp.solve(case, "trh", start=tangled).cost == 8
    assert mtpp.solve(case, "trh(resequence=true)", start=tangled).cost == 6


def test_cah_keeps_the_best_of_its_orders():
    for case in CASES[:6]:
        rotations = [naive.cah(case, np.roll(range(7), -turn)) for turn in range(7)]
        assert mtpp.solve(case, "cah(order=sequence,exchange=false)").cost == min(
            naive.cost(case, tour) for tour in rotations
        )
        rng = np.random.default_rng(5)
        shuffles = [naive.cah(case, rng.permutation(7)) for _ in range(3)]
        result = mtpp.solve(case, "cah(order=random,tries=3,exchange=false)", seed=5)
        assert result.cost == min(naive.cost(case, tour) for tour in shuffles)


def test_ps_gsh_keeps_the_best_weight():
    winners = set()
    for case in CASES:
        costs = {weight: naive.cost(case, naive.gsh(case, weight)) for weight in (1, 0.25, 3)}
        result = mtpp.solve(case, "ps-gsh(weights=(1,0.25,3))")
        assert result.cost == costs[result.details["weight"]] == min(costs.values())
        winners.add(result.details["weight"])
    assert len(winners) > 1


def test_ts_gsh_breaks_the_first_tie_by_distance():
    case = on_a_line([2, 50], [[1, 9], [2, 1]])
    assert [mtpp.solve(case, name).steps[0].market for name in ("ps-gsh", "ts-gsh")] == [3, 2]


def test_near_neighbour_passes_over_useless_markets_and_only_appends():
    case = on_a_line([1, 2, -3, 9], [[X, X, X], [5, X, X], [X, 5, X], [X, X, 5]])
    assert mtpp.solve(case, "near-neighbour").solution.routes[0].stops == (1, 3, 4, 5, 1)


def test_drop_shrinks_a_tour_of_all_markets():
    for case in CASES[:8]:
        result = mtpp.solve(case, "drop")
        whole = [step for step in result.steps if step.action != "drop"][-1].routes[0][1:-1]
        assert sorted(whole) == list(case.markets)
        assert tour_of(result) == naive.shrink(case, [case.position[stop] for stop in whole])


def test_dropopt_replaces_a_stretch_that_no_single_move_can():
    case, far = on_a_line([50, 51, -2], [[1, X], [X, 1], [4, 4]]), [[2, 3]]
    assert mtpp.solve(case, "trh", start=far).cost == 104
    assert story(mtpp.solve(case, "dropopt", start=far)) == [("rebuild", 2, 92)]


def test_dropopt_needs_its_length_for_markets_that_cover_for_each_other():
    case, far = on_a_line([50, 50, -40], [[0, 9], [9, 0], [4, 4]]), [[2, 3]]
    costs = [mtpp.solve(case, f"dropopt(length={length})", start=far).cost for length in (1, 2)]
    assert costs == [100, 88]


@pytest.mark.parametrize(
    "method",
    ["trh(nearest=-1)", "trh(initial=any)", "cah(tries=0)", "dropopt(length=0)", "ps-gsh(weights=0)",
     "ps-gsh(weights=())", "ts-gsh(weights=heavy)", "ps-gsh(weights=(1,-1))", "dp(over=jobs)"],
)  # fmt: skip
def test_a_bad_option_is_refused_by_name(method):
    with pytest.raises(mtpp.InputError, match=method.partition("(")[2].partition("=")[0]):
        mtpp.solve(CASES[0], method)
