"""Each compiled move against a naive twin."""

import itertools
import math

import numpy as np
import oracle
import pytest
import rule_oracle

import mtpp
from heuristics.engine.plan import Moves
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.plan.purchasing import cheapest_purchases, fill_by_price
from mtpp.plan.routes import Routes, travel_cost
from mtpp.solving.run import Run


def workspace(instance, seed=0):
    return Moves(Run(instance, seed=seed))


def random_plan(moves, rng, share=0.6):
    routes = [[] for _ in range(moves.vehicles)]
    for market in rng.permutation(moves.markets.repeat(moves.run.instance.fleet.max_visits)):
        if rng.random() < share:
            routes[rng.integers(moves.vehicles)].append(market)
    return moves.plan(routes)


def medium_instance(seed, *, nodes=16, products=9, **fleet):
    """Non-metric and real-valued for odd seeds; the seed also decides on stocks and symmetry."""
    rng = np.random.default_rng(seed)
    unit = 1000 if seed % 2 else 1
    travel = rng.integers(1, 60 * unit, (nodes, nodes)) / unit
    prices = rng.integers(0, 12 * unit, (nodes, products)) / unit
    prices[2:][rng.random((nodes - 2, products)) < 0.4], prices[0] = np.inf, np.inf
    stock = rng.integers(1, 5, prices.shape) if seed % 3 else None
    travel = travel if seed % 4 > 1 else np.minimum(travel, travel.T)
    demand = rng.integers(1, 6, products)
    return mtpp.Instance(travel, prices, demand=demand, stock=stock, fleet=mtpp.Fleet(**fleet))


def tight_fleet(seed):
    instance = medium_instance(seed, vehicles=3 + seed % 3, max_visits=1 + seed // 3 % 3)
    return instance.with_fleet(capacity=math.ceil(instance.total_demand / instance.fleet.vehicles) + seed % 2)


def purchases_twin(instance, markets):
    """Units bought and their cost, capacity aside."""
    market, product, units = fill_by_price(instance, np.unique(markets))
    return units.sum(), (instance.prices[market, product] * units).sum()


def tiny_instances(draw):
    for seed in range(120):
        instance = draw(seed)
        instance = instance.with_budget(60) if seed % 3 == 0 else instance
        if instance.total_demand and not evident_infeasibility(instance):
            yield instance


@pytest.mark.parametrize(
    "draw", [oracle.random_instance, rule_oracle.random_instance], ids=["plain", "rules"]
)
def test_feasibility_and_objective_agree_with_the_check_after_every_kind_of_move(draw):
    rng, feasible = np.random.default_rng(0), []
    for instance in tiny_instances(draw):
        moves = workspace(instance)
        plan = random_plan(moves, rng)
        market = rng.choice(moves.markets)
        for moved in (
            *(plan, plan.add(market), plan.drop(market), plan.nudge(2), plan.resequence(kicks=2)),
            *(plan.repair(), plan.fill(noise=0.3), plan.fill().prune(), plan.descend()),
        ):
            assert moved.objective == pytest.approx(moves.run.objective(moved.routes)), (instance, moved)
            feasible.append(moved.feasible)
    assert 0.2 < np.mean(feasible) < 0.9


@pytest.mark.parametrize("seed", range(18))
def test_the_repaired_flow_costs_what_a_flow_from_scratch_does(seed):
    instance, rng, fitted = tight_fleet(seed), np.random.default_rng(seed), 0
    moves = workspace(instance)
    plan = random_plan(moves, rng, 0.9)
    for _ in range(12):
        plan = plan.nudge(2).fill()
        basket = cheapest_purchases(instance, plan.routes)
        assert (basket is None) == (plan.overload + plan.short > 0)
        if basket is not None:
            assert plan.spent == pytest.approx(basket.cost(instance))
            fitted += 1
    assert fitted


@pytest.mark.parametrize("seed", range(12))
def test_savings_equal_the_change_from_making_each_move_and_pricing_afresh(seed):
    instance, rng = medium_instance(seed, vehicles=1 + seed % 2), np.random.default_rng(seed)
    moves = workspace(instance)
    plan = random_plan(moves, rng).repair()
    cost = moves.run.objective(plan.routes)
    adds, drops = plan.add_savings(), plan.drop_savings()
    for market in moves.markets:
        lists = plan.lists
        if market in plan.markets:
            without = Routes([stop for stop in route if stop != market] for route in lists)
            twin = cost - moves.run.objective(without)
            assert drops[market] == pytest.approx(twin) or (twin == -math.inf and drops[market] < -cost)
            assert adds[market] == -math.inf
        else:
            options = (
                Routes([*lists[:number], [*route[:slot], market, *route[slot:]], *lists[number + 1 :]])
                for number, route in enumerate(lists)
                for slot in range(len(route) + 1)
            )
            least = min(map(moves.run.objective, options))
            assert adds[market] == pytest.approx(cost - least)
            assert plan.add(market).objective == pytest.approx(least)


@pytest.mark.parametrize("seed", range(6))
def test_the_purchases_follow_any_sequence_of_plans(seed):
    instance, rng = medium_instance(seed), np.random.default_rng(seed)
    moves = workspace(instance)
    for _ in range(30):
        plan = random_plan(moves, rng, rng.random())
        units, cost = purchases_twin(instance, plan.markets)
        assert plan.short == instance.total_demand - units
        assert plan.short or plan.spent == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(12))
def test_no_single_add_or_drop_pays_after_a_descent(seed):
    instance = medium_instance(seed, nodes=30)
    moves = workspace(instance)
    plan = random_plan(moves, np.random.default_rng(seed), 0.3).descend()
    assert plan.feasible
    for market in moves.markets:
        assert min(plan.add(market).value, plan.drop(market).value) >= plan.value - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_no_exchange_of_two_stretches_and_no_reversal_shortens_a_resequenced_route(seed):
    instance = medium_instance(seed, nodes=13)
    plan = random_plan(workspace(instance), np.random.default_rng(seed), 1.0)
    while (shorter := plan.resequence()).driving < plan.driving - 1e-9:
        plan = shorter
    (route,) = plan.lists
    assert sorted(route) == list(range(1, 13))
    for i, j, k in itertools.combinations(range(len(route) + 1), 3):
        one, two = route[i:j], route[j:k]
        middles = [two + one]
        if instance.is_symmetric:
            middles += [two + one[::-1], two[::-1] + one, one[::-1] + two[::-1], (one + two)[::-1]]
        for middle in middles:
            assert travel_cost(instance, route[:i] + middle + route[k:]) >= plan.driving - 1e-9


def test_repair_meets_a_tight_capacity_and_a_tight_budget():
    for seed in range(12):
        instance = tight_fleet(seed)
        assert workspace(instance).plan().repair().feasible
        single = medium_instance(seed)
        cheapest = purchases_twin(single, np.arange(1, 16))[1]
        assert workspace(single.with_budget(cheapest)).plan().repair().spent == pytest.approx(cheapest)


def test_barred_markets_are_added_only_for_want_of_any_other():
    instance = mtpp.Instance(
        prices=[[np.inf] * 2, [1, 1], [1, np.inf]], coordinates=[[0, 0], [1, 0], [90, 0]]
    )
    moves = workspace(instance)
    assert moves.plan().repair().lists == [[1]]
    assert sorted(moves.plan().repair(barred=[1]).markets) == [1, 2]


def test_routes_that_break_the_rules_of_a_route_are_trimmed():
    moves = workspace(medium_instance(0, vehicles=2))
    assert moves.plan([[0, 3, 3, 4], [4, 5], [6]]).lists == [[3, 4], [5, 6]]
    with pytest.raises(IndexError):
        moves.plan().add(16)


def test_a_descent_in_short_stretches_ends_where_a_whole_one_does():
    plans = []
    for trials_at_once in (1, 10**6):
        moves = workspace(tight_fleet(4))
        moves.trials_at_once = trials_at_once
        plans.append(random_plan(moves, np.random.default_rng(0)).descend())
    assert plans[0].feasible
    assert plans[0].lists == plans[1].lists


def test_a_large_idle_fleet_is_cut_down_to_what_can_be_of_use():
    instance = mtpp.generate(nodes=60).with_fleet(vehicles=1000, capacity=20, allow_idle=True)
    assert 6 <= workspace(instance).vehicles <= 12
