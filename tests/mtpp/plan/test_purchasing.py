import math

import numpy as np
import oracle
import pytest

import mtpp
from mtpp.plan import purchasing


@pytest.mark.parametrize("largest_assignment", [0, 10**6], ids=["flow", "assignment"])
def test_cheapest_purchases_equal_an_independent_min_cost_flow(monkeypatch, largest_assignment):
    monkeypatch.setattr(purchasing, "_LARGEST_ASSIGNMENT", largest_assignment)
    priced = 0
    for seed in range(300):
        instance, rng = oracle.random_instance(seed, markets=5), np.random.default_rng(seed)
        routes = mtpp.Routes(
            rng.choice(range(1, 6), rng.integers(1, 4), replace=False) for _ in range(instance.fleet.vehicles)
        )
        basket = purchasing.cheapest_purchases(instance, routes)
        cost = math.inf if basket is None else basket.cost(instance)
        assert cost == pytest.approx(oracle.purchase_cost(instance, routes)), seed
        priced += basket is not None
    assert 100 < priced < 300


def test_a_shared_market_has_one_stock_for_all_vehicles():
    fleet = mtpp.Fleet(vehicles=2, capacity=2, max_visits=2)
    instance = mtpp.Instance(
        np.ones((3, 3)), [[math.inf], [1], [9]], demand=[4], stock=[[0], [3], [4]], fleet=fleet
    )
    assert mtpp.evaluate(instance, [[2], [2, 3]]).purchase_cost == 3 * 1 + 9


def test_demands_of_a_hundred_million_units_are_priced():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        prices, demand = rng.random((8, 19)) * 30, rng.integers(1, 10**8, 19)
        prices[0] = math.inf
        fleet = mtpp.Fleet(vehicles=2, capacity=math.ceil(demand.sum() * 0.55), max_visits=2)
        instance = mtpp.Instance(np.ones((8, 8)), prices, demand=demand, fleet=fleet)
        # Vehicle 2 alone passes the dearest market, so everything can be bought at its lowest price.
        dearest = 1 + np.bincount(prices[1:].argmin(axis=0), minlength=7).argmin()
        routes = mtpp.Routes([set(range(1, 8)) - {dearest}, range(1, 8)])
        cost = mtpp.evaluate(instance, routes).purchase_cost
        assert cost == pytest.approx(prices.min(axis=0) @ demand, rel=1e-12)
