import json
from pathlib import Path

import pytest

import mtpp

FLEET = ("--vehicles", 2, "--capacity", 3)


@pytest.fixture
def simulate(command):
    Path("falls.csv").write_text("market,product,time,units\n5,4,20,1\n")
    return lambda *flags: command("simulate", "example.tpp", *flags)


def test_the_json_has_the_keys_of_a_result_and_the_unmet_units(simulate, command):
    status, out, _ = simulate("--scenario", "falls.csv", "--policy", "static", *FLEET, "--json")
    outcome, result = json.loads(out), json.loads(command("solve", "example.tpp", "--json")[1])
    assert status == 0 and result.keys() < outcome.keys()
    assert (outcome["policy"], outcome["unmet"], outcome["cost"]) == ("static", 1, 165 - 24)
    assert outcome["shortfall"] == [{"product": 4, "units": 1}]


def test_a_drawn_scenario_can_be_saved_and_run_again(simulate):
    files = ("--save-scenario", "drawn.xlsx", "--out", "outcome.json", "--plot", "run.png")
    assert simulate("--consumption", "fast", "--seed", 3, "--policy", "market", *files)[0] == 0
    again = json.loads(simulate("--scenario", "drawn.xlsx", "--policy", "market", "--json")[1])
    assert again["routes"] == mtpp.read_result("outcome.json").to_dict()["routes"]
    assert Path("run.png").stat().st_size


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give either --scenario"),
        ("--scenario falls.csv --consumption fast", "Give either --scenario"),
        ("--scenario fals.csv", "fals.csv"),
        ("--scenario falls.csv --out falls.csv", "is also the input"),
        ("--scenario falls.csv --budget 100", "cannot honour a budget"),
        ("--scenario falls.csv --policy greedy", "The policies are: product"),
    ],
)
def test_bad_input_is_status_2(simulate, flags, message):
    status, out, errors = simulate(*flags.split())
    assert (status, out) == (2, "") and message in errors
