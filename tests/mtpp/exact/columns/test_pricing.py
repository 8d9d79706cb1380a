"""Pricing against an enumeration of all routes, with random duals and cuts."""

import itertools
import math

import numpy as np
import pytest
import rule_oracle
from route_cases import fleet_case

from mtpp.exact.columns.master import Duals, MasterRows
from mtpp.exact.columns.pricing import Pricing
from mtpp.exact.columns.routes import RouteList
from mtpp.formulation import RouteMaster, capacity_cuts
from mtpp.solvers.model import Rows
from mtpp.solving.run import Run

CASES = [fleet_case(seed, 5) for seed in range(24)] + [
    rule_oracle.random_instance(seed) for seed in range(24)
]


def random_duals(model, rng):
    nodes, markets = len(model.instance.nodes), model.instance.market_positions
    rows = MasterRows.of(model, Rows.stack(list(model.blocks.values()), len(model.cost)))
    rows = rows.joined(
        MasterRows.of(model, capacity_cuts(model, (rng.random((2, nodes)) < 0.5) & ~model.instance.is_depot))
    )
    members = np.zeros((70, nodes + 1), dtype=bool)
    for cut in members:
        cut[rng.permutation(markets)[:3]] = True
    rows = rows.joined(MasterRows.subset_rows(model, members, members | (rng.random(members.shape) < 0.5)))
    sizes = np.where(rows.is_subset_row, 0.5, np.where(np.isfinite(rows.lower), 60, 5))
    return Duals.of(model, rows, rng.random(len(sizes)) * sizes * np.where(np.isfinite(rows.lower), 1, -1))


def best_gain(model, profit, path, room):
    """Buy unit by unit, the most profitable first."""
    offers = [(profit[market, group], market, group) for market in path for group in range(profit.shape[1])]
    wanted, gain = model.left.demand.copy(), 0.0
    for earned, market, group in sorted(offers, reverse=True):
        units = min(model.left.supply[market, group], wanted[group], room) * (earned > 0)
        wanted[group] -= units
        room, gain = room - units, gain + units * earned
    return gain


def all_routes(pricing):
    """Return the reduced and the true cost of each valid route, by its kind and its path."""
    model, instance, duals, found = pricing.model, pricing.model.instance, pricing.duals, {}
    markets, returns = instance.market_positions.tolist(), instance.places.returns
    paths = [path for size in range(len(markets)) for path in itertools.permutations(markets, size + 1)]
    for (index, kind), path in itertools.product(enumerate(model.kinds), paths):
        vehicle, stops = instance.vehicle_types[kind.type], list(path)
        cost = rule_oracle.route_cost(instance, vehicle, path, kind.end)
        loads = returns[stops].sum() + (model.certain_load - returns)[stops].cumsum()
        if cost == math.inf or loads.max() > (vehicle.capacity or math.inf):
            continue
        places = [kind.start, *path] + [kind.end] * (kind.end is not None)
        reduced = (
            duals.reduced[model.v.columns[index, 0]]
            + duals.reduced[model.y.columns[kind.type, stops, 0]].sum()
        )
        for tail, head in itertools.pairwise(places):
            reduced += (
                duals.reduced[model.x.columns[tail, head, 0]] + vehicle.rate * instance.travel[tail, head]
            )
        for row in np.flatnonzero(duals.rows.is_subset_row):
            for _, stretch in itertools.groupby(path, duals.rows.memory[row].__getitem__):
                reduced -= duals.multipliers[row] * (duals.rows.members[row, list(stretch)].sum() // 2)
        room = (vehicle.capacity or 10**9) - model.certain_load[stops].sum()
        found[index, path] = reduced - best_gain(model, pricing.profit, path, room), cost
    return found


@pytest.fixture(scope="module")
def priced():
    cases = []
    for seed, instance in enumerate(CASES):
        model = RouteMaster(instance)
        pricing = Pricing(model, Run(instance))
        pricing.use(random_duals(model, np.random.default_rng(seed)), pricing.all_arcs)
        if routes := all_routes(pricing):
            cases.append((pricing, routes))
    return cases


def named(routes):
    return [(int(routes.kind[row]), routes.path(row)) for row in range(routes.size)]


def test_given_routes_and_their_columns_have_the_true_reduced_cost(priced):
    for pricing, routes in priced:
        listed, expected = (
            RouteList.of(*zip(*routes, strict=True), pricing.home),
            [rc for rc, _ in routes.values()],
        )
        assert pricing.reduced_costs(listed) == pytest.approx(expected)
        columns, duals = pricing.columns(listed), pricing.duals
        assert pricing.model.cost @ columns.points - duals.multipliers @ duals.rows.weights(
            columns
        ) == pytest.approx(expected)


def test_exact_pricing_finds_the_best_route_once_its_cycles_are_forbidden(priced):
    negative = 0
    for pricing, routes in priced:
        least = min(0, *(reduced for reduced, _ in routes.values()))
        while True:
            found, reduced = pricing.cheapest_routes(0)
            assert reduced.min(initial=0) <= least + 1e-9
            if not pricing.neighbourhoods.forbid_cycles(found):
                break
        assert reduced.min(initial=0) == pytest.approx(least)
        assert reduced == pytest.approx([routes[route][0] for route in named(found)])
        negative += least < 0
    assert negative > 30


@pytest.mark.parametrize("ties", [True, False])
def test_narrowing_keeps_every_route_within_the_limit(priced, ties):
    removed = 0
    for pricing, routes in priced:
        limit = np.quantile([reduced for reduced, _ in routes.values()], 0.2) + 1e-7
        arcs, pool = pricing.narrow(limit, paths=10_000, ties=ties)
        listed = named(pool)
        assert all(routes[route][0] <= limit for route in listed)
        for (kind, path), (reduced, cost) in routes.items():
            if reduced <= limit:
                assert arcs[kind, (pricing.home, *path), (*path, pricing.home)].all()
                # A route may give way to a cheaper one through the same markets, whatever its reduced cost.
                rivals = [
                    routes.get((kind, order), (0, math.inf))[1] for order in itertools.permutations(path)
                ]
                unbeaten = sorted(rivals)[0] == cost and (not ties or rivals.count(cost) == 1)
                if unbeaten or pricing.model.order_limits_purchases:
                    assert (kind, path) in listed or (
                        pricing.model.is_reversible and (kind, path[::-1]) in listed
                    )
        removed += (pricing.all_arcs & ~arcs).sum()
    assert removed > 20
