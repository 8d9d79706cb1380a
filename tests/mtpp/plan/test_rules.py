"""The checker under the further rules: each rule on a small case, then random plans against enumeration."""

import itertools
import math

import numpy as np
import pytest
import rule_oracle
from towns import two_depots, two_routes

import mtpp
from mtpp.plan.checker import objective_of
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.plan.routes import Trip, routes_of

NO = math.inf


def town(**rules):
    """Home, A and B are each 10 apart. Three teas are wanted, at 5 in A and at 6 in B."""
    return mtpp.Instance(
        10 - 10 * np.eye(3), [[NO], [5], [6]], nodes=["Home", "A", "B"], products=["tea"], demand=[3], **rules
    )


def refusal(instance, routes):
    with pytest.raises(mtpp.PlanError) as caught:
        mtpp.evaluate(instance, routes)
    return str(caught.value)


@pytest.mark.parametrize(
    ("places", "times"),
    [
        ({}, [0, 10, 20, 30]),
        ({"Home": {"opens": 5}}, [5, 15, 25, 35]),
        ({"A": {"closes": 10, "service": 7}}, [0, 10, 27, 37]),
        ({"B": {"opens": 50}}, [30, 40, 50, 60]),
        ({"A": {"closes": 15}, "B": {"opens": 50}}, [5, 15, 50, 60]),
        ({"A": {"opens": 20}, "B": {"opens": 50, "service": 1}}, [30, 40, 50, 61]),
    ],
    ids=["plain", "depot opens", "service ends late", "leaves later", "has to wait", "no purchase at B"],
)
def test_the_schedule_is_the_shortest_and_then_the_earliest(places, times):
    assert mtpp.evaluate(town(places=places), [["A", "B"]]).routes[0].to_dict()["times"] == times


def test_a_late_stop_is_named_with_its_delay():
    instance = town(places={"Home": {"opens": "08:00"}, "A": {"service": 5}, "B": {"closes": "08:20"}})
    assert refusal(instance, [["A", "B"]]) == (
        "Route 1 is late at 'B' by 5 minute(s): it arrives at 08:25 at the earliest, "
        "and the place closes at 08:20."
    )
    assert "late at 'Home' by 1:" in refusal(town(places={"Home": {"closes": 19}}), [["A"]])


def test_the_duration_includes_the_wait_that_cannot_be_avoided():
    instance = town(places={"A": {"closes": 15}, "B": {"opens": 50}})
    assert mtpp.evaluate(instance.with_fleet(max_duration=55), [["A", "B"]]).routes[0].duration == 55
    assert "lasts 55, which is 1 more" in refusal(instance.with_fleet(max_duration=54), [["A", "B"]])


def test_dropping_a_stop_can_make_a_route_late():
    instance = town(times=[[0, 1, 9], [1, 0, 1], [1, 1, 0]], places={"B": {"closes": 2}})
    assert mtpp.evaluate(instance, [["A", "B"]]).travel_cost == 30
    assert "late at 'B' by 7" in refusal(instance, [["B"]])


def test_times_are_compared_to_one_part_in_a_billion():
    instance = town(times=[[0, 0.1, 9], [1, 0, 0.2], [1, 1, 0]])
    assert mtpp.evaluate(instance.with_places(closes={"B": 0.3}), [["A", "B"]])
    assert "late" in refusal(instance.with_places(closes={"B": 0.3 - 1e-8}), [["A", "B"]])


def test_max_distance_limits_the_travel_before_the_rate():
    assert mtpp.evaluate(town().with_fleet(rate=3, max_distance=20), [["A"]]).travel_cost == 60
    assert "travels 30, which is 10 more" in refusal(town().with_fleet(rate=0, max_distance=20), [["A", "B"]])


def test_an_open_route_ends_with_its_last_service_and_needs_no_road_home():
    instance = mtpp.Instance([[0, 10], [NO, 0]], [[NO], [5]], places={1: {"closes": 0}, 2: {"service": 4}})
    instance = instance.with_fleet(destination="open", max_duration=14)
    solution = mtpp.evaluate(instance, [[2]])
    assert (solution.cost, solution.routes[0].stops, solution.routes[0].times) == (15, (1, 2), (0, 10))
    assert "lasts 14" in refusal(instance.with_fleet(max_duration=13), [[2]])
    assert "open route ends at its last market" in refusal(instance, [[1, 2, 1]])


def test_a_route_need_not_wait_for_its_last_depot_to_open():
    instance = two_depots("any").with_places(opens={"East": "15:00"}, closes={"West": None})
    van = mtpp.evaluate(instance, [["West", "Mill", "Dairy", "East"], ["East", "Farm", "West"]]).routes[0]
    assert van.shown_time(van.times[-1]) == "10:35"


def test_the_cost_is_the_sum_of_its_four_parts():
    result = two_routes().to_dict()
    parts = [result[f"{part}_cost"] for part in ("travel", "fixed", "visit", "purchase")]
    assert (parts, result["cost"]) == ([120 + 0.5 * 80, 10, 2, 19], 191)
    assert [route["vehicle"] for route in result["routes"]] == ["van", "bike"]


@pytest.mark.parametrize(
    ("destination", "routes", "message"),
    [
        (
            "own",
            [["West", "Mill", "Dairy", "East"], ["East", "Farm", "West"]],
            "return to its own depot 'West'",
        ),
        (
            "any",
            [["West", "Mill", "Dairy", "East"], ["East", "Farm"]],
            "'West' sends 1 vehicle(s) and gets back 0",
        ),
        ("own", [["West", "Mill", "East", "Dairy"], ["East", "Farm"]], "calls at the depot 'East' between"),
        ("own", [["West", "Mill", "Dairy", "Farm"]], "2 vehicle(s) must go out"),
        ("own", [["West", "Mill", "Dairy"], ["West", "Farm"]], "2 routes for 1 vehicle(s) of type 'van'"),
        ("own", [["Mill", "Dairy"], ["Farm"]], "could be driven by 'van' or 'bike'"),
        ("own", [{"vehicle": "bike", "stops": ["West", "Mill"]}], "the depot of 'bike' is 'East'"),
        ("own", [{"vehicle": "vann", "stops": ["Mill"]}], "Did you mean 'van'"),
        (
            "own",
            [["West", "Mill", "Dairy"], ["East", "Mall"]],
            "No vehicle calls at 'Farm', which is required",
        ),
        ("own", [["West", "Mill"], ["East", "Farm"]], "No vehicle calls at 'Dairy', which has returns"),
        ("own", [["West", "Mill"], ["East", "Dairy", "Farm"]], "3 units of returns on the leg from 'East'"),
    ],
)
def test_a_broken_rule_of_the_fleet_is_named(destination, routes, message):
    assert message in refusal(two_depots(destination), routes)


def test_min_vehicles_holds_where_vehicles_may_stay_idle():
    instance = town().with_fleet(vehicles=3, allow_idle=True, min_vehicles=2)
    assert mtpp.evaluate(instance, [["A"], ["B"]]).cost == 55
    assert "2 vehicle(s) must go out" in refusal(instance, [["A"]])


def test_a_number_for_the_vehicle_is_no_type():
    assert mtpp.evaluate(town(), [{"vehicle": 1, "stops": ["A"]}]).cost == 35


def test_a_charge_is_paid_at_each_call_and_is_outside_the_budget():
    instance = town(places={"charge": {"B": 4}}, budget=15).with_fleet(vehicles=2, max_visits=2)
    solution = mtpp.evaluate(instance, [["A", "B"], ["B"]])
    assert (solution.visit_cost, solution.purchase_cost, solution.objective) == (8, 15, 58)


def test_a_market_with_returns_is_called_at_once():
    instance = town(places={"returns": {"A": 1}}).with_fleet(vehicles=2, max_visits=2)
    assert "a market with returns is called at once" in refusal(instance, [["A"], ["A"]])


def test_returns_on_board_limit_what_is_bought_before_them():
    instance = town(places={"returns": {"B": 2}}).with_fleet(capacity=3)
    late, early = (mtpp.evaluate(instance, [order]) for order in (["A", "B"], ["B", "A"]))
    assert (late.purchase_cost, late.routes[0].loads) == (5 + 2 * 6, (2, 3, 3, 3))
    assert (early.purchase_cost, early.routes[0].loads) == (3 * 5, (2, 0, 3, 3))


def test_the_overloaded_leg_is_named():
    instance = town(places={"returns": {"B": 2}}).with_fleet(capacity=3)
    plan = [
        {"stops": ["Home", "A", "B", "Home"], "purchases": [{"market": "A", "product": "tea", "quantity": 3}]}
    ]
    leg = "carries 5 on the leg from 'A' to 'B'; its capacity is 3"
    with pytest.raises(mtpp.PlanError, match=leg):
        mtpp.check(instance, plan)
    only_a = town(places={"returns": {"B": 2}}, stock=[[0], [3], [0]]).with_fleet(capacity=3)
    assert leg in refusal(only_a, [["A", "B"]])


VANS = [mtpp.VehicleType("van", capacity=4, max_distance=5), mtpp.VehicleType("bike", capacity=2)]


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            town(stock=[[0], [3], [0]], places={"Home": {"opens": "09:10"}, "A": {"closes": "09:00"}}),
            "tea is sold only at A, which closes at 09:00 and cannot be reached before 09:20.",
        ),
        (town(stock=[[0], [2], [2]], places={"closes": {"B": 9}}), "within reach hold 2: more is sold at B"),
        (town(places={"Home": {"closes": 19}}), "One is A, which allows no return before 20"),
        (town().with_fleet(max_duration=19), "lasts 20 or more, and max_duration is 19"),
        (town().with_fleet(max_distance=19), "distance 20 or more, and max_distance is 19"),
        (town(places={"B": {"required": True, "closes": 9}}), "A call is required at 'B', which closes at 9"),
        (
            town(places={"returns": {"B": 5}}).with_fleet(capacity=4),
            "5 units of returns, more than the capacity of 4",
        ),
        (town(places={"returns": 3}).with_fleet(capacity=4), "The returns are 6 units"),
        (town(places={"returns": {"B": 3}}, vehicles=VANS), "is 5 (for 'van'); gets 3 units of returns"),
        (town().with_fleet(vehicles=4, allow_idle=True, min_vehicles=3), "At least 3 vehicle(s) must go out"),
    ],
)
def test_plain_impossibility_is_explained(instance, reason):
    result = mtpp.solve(instance)
    assert result.status == "infeasible" and reason in result.reason


def test_no_instance_with_a_plan_is_called_infeasible():
    refused = [case for case in map(rule_oracle.random_instance, range(250)) if evident_infeasibility(case)]
    assert len(refused) > 20 and all(rule_oracle.optimum(case) is None for case in refused)


def random_trips(instance, rng):
    """Send most vehicles to a few markets each, and now and then to another depot."""
    for index, (kind, start) in enumerate(zip(instance.vehicle_types, instance.type_depots, strict=True)):
        for _ in range(kind.count - (rng.random() < 0.15)):
            markets = rng.permutation(instance.market_positions)[: rng.integers(1, 4)].tolist()
            ends = {"own": start, "any": int(rng.choice(instance.type_depots)), "open": None}
            yield Trip(index, start, tuple(markets), ends[instance.fleet.destination])


def true_objective(instance, trips):
    fleet, places, kinds = instance.fleet, instance.places, instance.vehicle_types
    calls = np.bincount([stop for trip in trips for stop in trip.markets], minlength=len(instance.nodes))
    if (
        len(trips) < (fleet.min_vehicles if fleet.allow_idle else fleet.vehicles)
        or (calls > np.where(places.returns, 1, fleet.max_visits)).any()
        or (calls < (places.required | (places.returns > 0))).any()
        or (fleet.destination == "any" and sorted(t.start for t in trips) != sorted(t.end for t in trips))
    ):
        return NO
    driving = sum(rule_oracle.route_cost(instance, kinds[t.type], t.markets, t.end) for t in trips)
    if driving == NO:
        return NO
    bought = rule_oracle.purchase_cost(instance, [(kinds[t.type].capacity, t.markets) for t in trips])
    if instance.budget is None:
        return driving + bought
    return driving if bought <= instance.budget + 1e-9 else NO


def test_random_plans_cost_what_an_independent_checker_says():
    valid = 0
    for seed in range(300):
        instance, rng = rule_oracle.random_instance(seed), np.random.default_rng(seed)
        for trips in (list(random_trips(instance, rng)) for _ in range(8)):
            routes, truth = routes_of(instance, trips), true_objective(instance, trips)
            assert objective_of(instance, routes) == pytest.approx(truth), (seed, trips)
            if truth < NO:
                valid += 1
                assert mtpp.check(instance, mtpp.evaluate(instance, routes)).objective == pytest.approx(truth)
    assert valid > 100


def test_no_departure_gives_a_shorter_schedule_or_an_earlier_one_as_short():
    rng = np.random.default_rng(0)
    for opens, widths in zip(rng.integers(0, 40, (60, 3)), rng.integers(0, 60, (60, 3)), strict=True):
        closes, schedules = opens + widths + [40, 0, 0], []
        for departure in range(opens[0], closes[0] + 1):
            times = list(
                itertools.accumulate(opens[1:], lambda now, at: max(now + 10, at), initial=departure)
            )
            if (times <= closes).all() and times[-1] + 10 <= closes[0]:
                schedules.append((times[-1] - departure, (*times, times[-1] + 10)))
        instance = town(places={"opens": opens, "closes": closes})
        if schedules:
            assert mtpp.evaluate(instance, [["A", "B"]]).routes[0].times == min(schedules)[1]
        else:
            assert "is late" in refusal(instance, [["A", "B"]])
