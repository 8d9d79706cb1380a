import dataclasses

import pytest
from fall_oracle import village

import mtpp
from mtpp.dynamic import Scenario, check_outcome
from mtpp.dynamic.checker import replayed


def to_the_farm(flour=3, times=(0, 20, 40)):
    purchases = [{"market": "Farm", "product": "flour", "quantity": flour}]
    return {"stops": ["Home", "Farm", "Home"], "times": times, "purchases": purchases}


def test_what_is_left_may_be_bought():
    falls = Scenario([("Farm", "flour", 20, 1), ("Farm", "flour", 21, 3)])
    assert replayed(village(), falls, [to_the_farm()]).cost == 43


@pytest.mark.parametrize(
    ("fleet", "routes", "message"),
    [
        ({}, [to_the_farm()], "buys 3 of 'flour' at 'Farm' at 20, when 2 are left"),
        ({"vehicles": 2, "max_visits": 2}, [to_the_farm(1), to_the_farm(2)], "buys 2 .* when 1 are left"),
        ({}, [to_the_farm(4)], "the demand is 3"),
        ({}, [to_the_farm(times=(0, 19, 39))], "states the time 19 at 'Farm', and it is 20"),
        ({}, [to_the_farm(1, times=(5, 25, 45))], "waits at its depot"),
        ({}, [to_the_farm(1, times=(0, 20))], "2 times for 3 stops"),
        ({"capacity": 1}, [to_the_farm(2)], "its capacity is 1"),
    ],
)
def test_a_false_plan_is_refused(fleet, routes, message):
    with pytest.raises(mtpp.PlanError, match=message):
        replayed(village(**fleet), Scenario([("Farm", "flour", 20, 2)]), routes)


def test_the_wait_of_a_vehicle_that_left_too_early_counts():
    instance = village(max_duration=45).with_places(opens={"Farm": 50})
    assert replayed(instance, Scenario(), [to_the_farm(times=(25, 50, 70))]).routes[0].duration == 45
    with pytest.raises(mtpp.PlanError, match="lasts 70"):
        replayed(instance, Scenario(), [to_the_farm(times=(0, 50, 70))])


def test_an_outcome_does_not_pass_for_another_scenario():
    outcome = mtpp.simulate(village(), [], "market")
    check_outcome(outcome)
    with pytest.raises(mtpp.PlanError, match="when 0 are left"):
        check_outcome(dataclasses.replace(outcome, scenario=Scenario([("Farm", "eggs", 0, 1)])))
