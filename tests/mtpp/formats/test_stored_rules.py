"""The further rules in JSON and in the drivers' lists."""

import json
from pathlib import Path

import pandas as pd
import pytest
import towns
from rule_oracle import random_instance

import mtpp
from mtpp.formats import read_plan

pytestmark = pytest.mark.filterwarnings("error::mtpp.InputWarning")
FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats"
PLANS = {name: towns.two_routes(name) for name in ("own", "any", "open")} | {"shops": towns.online_shops()}


def edited(tmp_path, name, old, new):
    text = (FIXTURES / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new, 1))
    return tmp_path / name


def test_instances_with_any_rules_read_back_whole(tmp_path):
    for seed in range(60):
        mtpp.write(instance := random_instance(seed), tmp_path / "a.json")
        assert mtpp.read(tmp_path / "a.json") == instance


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx"])
@pytest.mark.parametrize("case", PLANS)
def test_a_plan_reads_back_with_its_types_and_ends(tmp_path, case, name):
    result = PLANS[case]
    for thing in (result, result.solution):
        mtpp.write(thing, tmp_path / name)
        assert mtpp.check(result.instance, read_plan(tmp_path / name)) == result.solution


def test_the_type_decides_between_vehicles_of_one_depot(tmp_path):
    types = [mtpp.VehicleType(7, rate=2), mtpp.VehicleType("=van", fixed_cost=1)]
    instance = mtpp.paper_example().with_fleet(types=types, allow_idle=True)
    for kind, cost in ((7, 2 * 57 + 98), ("=van", 57 + 98 + 1)):
        mtpp.write(mtpp.evaluate(instance, [{"vehicle": kind, "stops": [5, 6]}]), tmp_path / "a.csv")
        assert mtpp.check(instance, read_plan(tmp_path / "a.csv", instance=instance)).cost == cost


def test_a_result_keeps_its_rules_clock_and_warnings(tmp_path):
    result = towns.planned(towns.two_depots().with_warnings("a doubt"), PLANS["own"].solution)
    mtpp.write(result, path := tmp_path / "a.json")
    back, stored = mtpp.read_result(path), json.loads(path.read_text())
    assert back == result and back.instance.places.clock and back.instance.warnings == ("a doubt",)
    assert (stored["format"], stored["visit_cost"], stored["warnings"]) == (2, 2, ["a doubt"])
    assert (stored["routes"][0]["vehicle"], stored["routes"][0]["times"]) == ("van", [495, 525, 600, 655])


def test_without_a_further_rule_the_files_are_those_of_version_1(tmp_path):
    example = mtpp.paper_example()
    result = towns.planned(example, [[5], [6]])
    for thing, name in ((example, "instance-1.json"), (result, "plan-1.csv")):
        mtpp.write(thing, tmp_path / name)
        assert (tmp_path / name).read_text() == (FIXTURES / name).read_text()
    for thing in (result, result.solution):
        mtpp.write(thing, tmp_path / "a.json")
        assert json.loads((tmp_path / "a.json").read_text())["format"] == 1


def test_files_of_version_2_still_read():
    result = PLANS["any"]
    assert mtpp.read(FIXTURES / "instance-2.json") == result.instance
    assert mtpp.read_result(FIXTURES / "result-2.json") == result
    for name in ("result-2.json", "plan-2.json", "plan-2.csv", "plan-2.xlsx"):
        assert mtpp.check(result.instance, read_plan(FIXTURES / name)) == result.solution
    assert mtpp.check(PLANS["shops"].instance, read_plan(FIXTURES / "orders-2.csv")).cost == 26.5


def test_a_drivers_list_shows_times_and_loads(tmp_path):
    mtpp.write(PLANS["own"], tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv").set_index("market")
    shown = ["type", "arrival", "wait", "start", "unloaded", "loaded", "load", "charge"]
    assert table.loc["Dairy", shown].tolist() == ["van", "09:35", 25, "10:00", 3, 2, 6, 2]
    assert table.loc["West", "load"].tolist() == [4, 6]


@pytest.mark.parametrize("case", PLANS)
def test_the_cost_columns_add_up(tmp_path, case):
    mtpp.write(PLANS[case], tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").filter(regex="_cost|charge").sum().sum() == PLANS[case].cost


def test_free_travel_with_fees_reads_as_orders(tmp_path):
    mtpp.write(PLANS["shops"], tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["market"].tolist() == ["Leaf", "Leaf", "Pot"] and "travel_cost" not in table
    assert table.groupby("market")["order_total"].sum().to_dict() == {"Leaf": 13.5, "Pot": 13}


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [('"places"', '"place"', "places"), ('"destination"', '"destinaton"', "destination")],
)
def test_an_unknown_key_is_named(tmp_path, old, new, hint):
    with pytest.warns(mtpp.InputWarning, match=f"is not known. Did you mean '{hint}'"):
        mtpp.read(edited(tmp_path, "instance-2.json", old, new))


@pytest.mark.parametrize(
    ("reader", "name", "old", "new", "message"),
    [
        (mtpp.read, "instance-2.json", '"rate"', '"rat"', "'rat' of a vehicle type .* Did you mean 'rate'"),
        (mtpp.read, "instance-2.json", '"service"', '"servce"', "'servce' of places .* mean 'service'"),
        (mtpp.read, "instance-2.json", '"08:45"', '"07:00"', "'Mill' closes at 07:00"),
        (mtpp.read, "instance-2.json", '"depot": "East"', '"depot": "Est"', "'bike' starts at 'Est'"),
        (read_plan, "plan-2.csv", "1,van,2", "1,bike,2", "type is both 'van' and 'bike'"),
        (read_plan, "plan-2.csv", "1,van,2", ",van,2", "line 4.* vehicle is missing"),
    ],
)
def test_damaged_rules_are_refused(tmp_path, reader, name, old, new, message):
    with pytest.raises(mtpp.InputError, match=message):
        reader(edited(tmp_path, name, old, new))


def test_whole_numbers_in_json_may_have_a_point(tmp_path):
    instance = mtpp.generate(nodes=6, vehicles=3, returns=True)
    mtpp.write(instance, path := tmp_path / "a.json")
    labels = {"nodes": list(instance.nodes), "products": list(instance.products)}
    path.write_text(json.dumps(json.loads(path.read_text(), parse_int=float) | labels))
    assert mtpp.read(path) == instance
