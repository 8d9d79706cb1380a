"""The generator's further rules."""

import numpy as np
import pytest
from rule_oracle import optimum

import mtpp

RULES = {
    "windows": "time",
    "route_limits": "distance-limit",
    "returns": "returns",
    "charges": "charges",
    "required": "required",
}
EVERYTHING = dict.fromkeys([*RULES, "service", "times"], True)


@pytest.mark.parametrize(
    ("kind", "fingerprint"),
    [
        ("paper", "0b75585eb049"),
        ("class3", "833f8f62e143"),
        ("class4", "373747e5165a"),
        ("asymmetric", "7d62cdd54df2"),
    ],
)
def test_without_rules_the_instances_are_those_of_the_first_release(kind, fingerprint):
    assert mtpp.generate(kind, nodes=12, products=30, seed=5).fingerprint.startswith(fingerprint)


@pytest.mark.parametrize("option", RULES)
def test_an_option_adds_its_rule_to_the_same_places_and_offers(option):
    plain, ruled = mtpp.generate(seed=3), mtpp.generate(seed=3, **{option: True})
    assert ruled.features - {"time"} == {RULES[option]} - {"time"} and RULES[option] in ruled.features
    assert np.array_equal(plain.travel, ruled.travel) and np.array_equal(plain.prices, ruled.prices)
    assert ruled == mtpp.generate(seed=3, **{option: True}) and ruled.name == f"{plain.name}-{option}"


def test_service_and_travel_times():
    instance = mtpp.generate(service=True, times=True)
    assert instance.places.service[1:].min() > 0 == instance.places.service[0]
    assert not np.array_equal(instance.times, instance.times.T)


def test_depots_and_types_share_the_vehicles():
    instance = mtpp.generate(nodes=30, depots=2, vehicle_types=3, vehicles=7)
    assert (instance.depots, len(instance.markets)) == ((1, 2), 28)
    assert [(kind.count, kind.depot) for kind in instance.vehicle_types] == [(3, 1), (2, 2), (2, 1)]
    for field in ("capacity", "fixed_cost", "rate"):
        assert np.all(np.diff([getattr(kind, field) for kind in instance.vehicle_types]) > 0)


def test_shops_have_fees_and_no_travel():
    shops = mtpp.generate("shops", nodes=11, products=40)
    assert shops.features == {"charges"} and not shops.travel.any()
    assert shops.stock.any(axis=0).all() and shops.places.charge[1:].min() >= 2.99


@pytest.mark.parametrize("kind", ["paper", "class3", "asymmetric"])
@pytest.mark.parametrize(
    "fleet", [{}, {"vehicles": 2}, {"depots": 2, "vehicle_types": 2, "vehicles": 2}], ids=str
)
def test_all_rules_together_can_be_met(kind, fleet):
    for seed in range(3):
        instance = mtpp.generate(kind, nodes=6, products=2 if fleet else 4, seed=seed, **fleet, **EVERYTHING)
        assert optimum(instance) is not None


def test_windows_cost_something():
    costs = [
        [optimum(mtpp.generate(nodes=6, seed=seed, windows=on)) for on in (False, True)] for seed in range(5)
    ]
    assert all(free <= timed for free, timed in costs) and any(free < timed for free, timed in costs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depots": 20}, "depots must be at most 19"),
        ({"depots": 3, "vehicles": 2}, "vehicles must be at least 3"),
        ({"vehicle_types": 2, "capacity": 5}, "one size"),
        ({"windows": "yes"}, "windows must be True or False"),
        ({"kind": "shops", "windows": True}, "does not take windows"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.generate(**options)
