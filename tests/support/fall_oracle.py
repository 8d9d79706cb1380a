"""Independent truth for stock that runs down: every routing, and every way to buy along it, played out."""

import functools
import itertools
import math
from collections import Counter

import numpy as np
from rule_oracle import RULES, random_instance

import mtpp
from mtpp.dynamic import Scenario


def random_case(seed, rules=RULES):
    """A tiny instance and falls on a coarse grid, so that many come at the very start of a service."""
    instance = random_instance(seed, rules).with_budget(None).with_fleet(min_vehicles=1)
    rng, offers = np.random.default_rng([seed, 7]), instance.offers()
    rows = offers.iloc[rng.integers(len(offers), size=2 * len(offers))] if len(offers) else offers
    soonest = dict(zip(instance.nodes, np.minimum(instance.times[0], 30), strict=True))
    return instance, Scenario(
        (market, product, soonest[market] if rng.random() < 0.2 else rng.integers(45), rng.integers(1, 3))
        for market, product in zip(rows["market"], rows["product"], strict=True)
    )


def service_starts(instance, kind, path, end, departure):
    """The start of service at each market, or None where a window or the duration is broken."""
    places, now, starts = instance.places, departure, []
    for here, there in itertools.pairwise(path):
        starts.append(
            now := max(now + places.service[here] + instance.times[here, there], places.opens[there])
        )
    now += places.service[path[-1]] + (0 if end is None else instance.times[path[-1], end])
    late = any(
        start > places.closes[stop] + 1e-9 for stop, start in zip(path, [departure, *starts], strict=True)
    )
    late |= end is not None and now > places.closes[end] + 1e-9
    too_long = kind.max_duration is not None and now - departure > kind.max_duration + 1e-9
    return None if late or too_long else tuple(starts)


def drives(instance, kind):
    """List (cost, start, markets, end, starts). With a limit on duration, the first and last departures."""
    start, places = instance.nodes.index(kind.depot), instance.places
    depots = {instance.nodes.index(other.depot) for other in instance.vehicle_types}
    markets = [node for node in range(len(instance.nodes)) if node not in depots]
    ends = {"own": [start], "any": sorted(depots), "open": [None]}[instance.fleet.destination]
    delays = [0] if kind.max_duration is None else np.arange(10 * places.opens.max() + 1) / 10
    found = []
    orders = (order for size in range(1, len(markets) + 1) for order in itertools.permutations(markets, size))
    for order, end in itertools.product(orders, ends):
        path = (start, *order) + (() if end is None else (end,))
        distance = sum(instance.travel[a, b] for a, b in itertools.pairwise(path))
        if distance > (1e18 if kind.max_distance is None else kind.max_distance + 1e-9):
            continue
        if places.returns[list(order)].sum() > (kind.capacity or math.inf):
            continue
        cost = kind.fixed_cost + kind.rate * distance + places.charge[list(order)].sum()
        for tried in (delays, delays[::-1])[: len(delays)]:
            timed = (
                service_starts(instance, kind, (start, *order), end, places.opens[start] + delay)
                for delay in tried
            )
            if starts := next(filter(None, timed), None):
                found.append((cost, start, order, end, starts))
    return list(dict.fromkeys(found))


def routings(instance):
    slots = [kind for kind in instance.vehicle_types for _ in range(kind.count)]
    options = {kind: drives(instance, kind) for kind in instance.vehicle_types}
    places = instance.places
    limit = [1 if returns else instance.fleet.max_visits for returns in places.returns]
    needed = {node for node in range(len(limit)) if places.required[node] or places.returns[node]}

    def extend(slot, first, chosen, visits):
        if slot == len(slots):
            sent, back = (Counter(drive[side] for _, drive in chosen) for side in (1, 3))
            if needed <= set(visits) and (instance.fleet.destination == "open" or sent == back):
                yield chosen
            return
        kind = slots[slot]
        first = first if slot and slots[slot - 1] == kind else 0
        yield from extend(slot + 1, len(options[kind]), chosen, visits)
        for index, drive in enumerate(options[kind][first:], start=first):
            if all(visits.count(market) < limit[market] for market in drive[2]):
                yield from extend(slot + 1, index, [*chosen, (kind, drive)], visits + drive[2])

    return extend(0, 0, [], ())


def best_outcome(instance, scenario):
    """The least (unmet units, cost), or None where no routes keep the rules."""

    @functools.cache
    def ways_at(market, product, times):
        """All tuples of units that calls at these times can buy, with the events played in order."""
        offer = instance.nodes[market], instance.products[product]
        events = [(fall.time - 1e-9, -1, fall.units) for fall in scenario if fall[:2] == offer]
        ways = []
        for units in itertools.product(range(instance.demand[product] + 1), repeat=len(times)):
            left, possible = instance.stock[market, product], True
            for _, call, amount in sorted(events + list(zip(times, itertools.count(), units, strict=False))):
                possible &= call < 0 or amount <= left
                left = max(left - amount, 0)
            ways += [units] * bool(possible)
        return ways

    def purchases(chosen, with_loads):
        calls = sorted(
            (market, time, vehicle, rank)
            for vehicle, (_, drive) in enumerate(chosen)
            for rank, (market, time) in enumerate(zip(drive[2], drive[4], strict=True))
        )
        states = {(0,) * len(calls) * with_loads: (0, 0.0)}
        for product, demand in enumerate(instance.demand.tolist()):
            ways = [((), 0.0)]
            for market, group in itertools.groupby(calls, key=lambda call: call[0]):
                here, price = (
                    ways_at(market, product, tuple(call[1] for call in group)),
                    instance.prices[market, product],
                )
                ways = [
                    (units + more, cost + (price * sum(more) if any(more) else 0))
                    for units, cost in ways
                    for more in here
                    if sum(units + more) <= demand
                ]
            earlier, states = states, {}
            for (loads, (unmet, spent)), (units, cost) in itertools.product(earlier.items(), ways):
                key, value = (
                    tuple(map(sum, zip(loads, units, strict=False))),
                    (unmet + demand - sum(units), spent + cost),
                )
                states[key] = min(states.get(key, value), value)

        def fits(loads):
            bought = {call[2:]: units for call, units in zip(calls, loads, strict=True)}
            for vehicle, (kind, drive) in enumerate(chosen):
                on_board = instance.places.returns[list(drive[2])].sum()
                for rank, market in enumerate(drive[2]):
                    on_board += bought[vehicle, rank] - instance.places.returns[market]
                    if on_board > (kind.capacity or math.inf):
                        return False
            return True

        unmet, spent = min(value for loads, value in states.items() if not with_loads or fits(loads))
        return unmet, round(spent + sum(drive[0] for _, drive in chosen), 9)

    best = None
    for bound, chosen in sorted(
        ((purchases(chosen, False), chosen) for chosen in routings(instance)), key=lambda pair: pair[0]
    ):
        if best is not None and bound >= best:
            break
        value = purchases(chosen, True)
        best = min(best or value, value)
    return best


def rank(outcome):
    """What `best_outcome` minimises."""
    return None if outcome.solution is None else (outcome.unmet, round(outcome.cost, 9))


def village(**fleet):
    """Home, Mill and Farm on a line, 10 apart. Flour is cheap at the Farm, and only the Farm has eggs."""
    return mtpp.Instance(
        prices=[[math.inf, math.inf], [30, math.inf], [1, 2]],
        stock=[[0, 0], [3, 0], [4, 1]],
        demand=[3, 1],
        coordinates=[(0, 0), (10, 0), (20, 0)],
        nodes=["Home", "Mill", "Farm"],
        products=["flour", "eggs"],
        name="village",
    ).with_fleet(**fleet)
