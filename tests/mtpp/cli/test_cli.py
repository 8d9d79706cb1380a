import json
from pathlib import Path

import pandas as pd
import pytest

import mtpp

FLEET = ("--vehicles", 2, "--capacity", 3)


def test_solve_prints_the_papers_result_as_json_alone(command):
    status, out, _ = command("solve", "example.tpp", *FLEET, "--solver", "highs", "--json")
    result = json.loads(out)
    expected = {"format": 1, "method": "exact", "solver": "highs", "status": "optimal", "reason": None}
    expected |= {"cost": 165, "travel_cost": 66, "purchase_cost": 99, "fixed_cost": 0, "bound": 165}
    assert status == 0 and expected.items() <= result.items()
    assert sorted(route["stops"] for route in result["routes"]) == [[1, 5, 1], [1, 6, 1]]


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ("--vehicles 3 --capacity 2 --max-visits 2", 190),
        ("--vehicles 3 --capacity 3 --fixed-cost 50 --allow-idle", 265),
    ],
)
def test_every_fleet_option_reaches_the_instance(command, options, cost):
    assert json.loads(command("solve", "example.tpp", *options.split(), "--json")[1])["cost"] == cost


def test_what_a_method_prints_stays_out_of_the_json(command):
    mtpp.method("chatty")(lambda instance, run: print("thinking") or [[5, 6]])
    _, out, errors = command("solve", "example.tpp", "--method", "chatty", "--json")
    assert json.loads(out)["cost"] == 155 and "thinking" in errors


def test_no_plan_is_status_1_and_still_json(command):
    status, out, _ = command("solve", "example.tpp", "--budget", 10, "--json", "--plot", "none.png")
    assert (status, json.loads(out)["status"], json.loads(out)["routes"]) == (1, "infeasible", [])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve missing.tpp", "missing.tpp"),
        ("solve example.tpp --method gsj", "Did you mean 'gsh'"),
        ("solve example.tpp --vehicles 0", "vehicles must be at least 1"),
        ("solve example.tpp --vehicles two", "--vehicles"),
        ("solve example.tpp --time-limit nan", "time_limit"),
        ("solve example.tpp --rounding up", "floor, nearest, tenths or none"),
        ("solve example.tpp --method dp --budget 99", "cannot handle a budget"),
        ("solve example.tpp --plot map.txt", "must end in .png"),
        ("solve example.tpp --out example.tpp/plan.csv", "not a writable folder"),
        ("compare example.tpp --seeds 1,x", "--seeds"),
        ("convert example.tpp example.tpp", "also the input"),
        ("generate --nodes 2000000000", "limit"),
        ("notebooks example.tpp", "example.tpp"),
        ("sweep missing.yaml --out runs", "missing.yaml"),
    ],
)
def test_bad_input_is_status_2_with_one_message(command, words, message):
    status, out, errors = command(*words.split())
    assert (status, out) == (2, "")
    assert message in errors and errors.count("Error") == 1


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_saved_plan_passes_check_with_its_fleet_only(command, plan):
    command("solve", "example.tpp", *FLEET, "--out", plan)
    status, out, _ = command("check", "example.tpp", plan, *FLEET)
    assert status == 0 and "cost 165" in out
    status, out, _ = command("check", "example.tpp", plan)
    assert status == 1 and "2 routes for 1 vehicle" in out


def test_a_printed_plan_is_checked_and_serves_as_a_start(command):
    Path("plan.json").write_text(command("solve", "example.tpp", "--method", "mah", "--json")[1])
    assert command("check", "example.tpp", "plan.json")[0] == 0
    assert "cost 155" in command("solve", "example.tpp", "--start", "plan.json", "--plot", "a/map.png")[1]
    assert Path("a/map.png").read_bytes().startswith(b"\x89PNG")


def test_compare_writes_the_table(command):
    status, out, _ = command("compare", "example.tpp", *FLEET, "--methods", "gsh,dp,exact", "--out", "t.csv")
    table = pd.read_csv("t.csv").set_index("method")
    assert status == 0 and (table.loc["exact", "cost"], table.loc["exact", "gap"]) == (165, 0)
    assert "dp cannot handle more than one vehicle" in out


def test_pareto_prints_a_list_of_results(command):
    status, out, _ = command("pareto", "example.tpp", "--json", "--plot", "front.png")
    points = json.loads(out)
    assert status == 0 and min(point["cost"] for point in points) == 155
    assert all(point["objective"] == point["travel_cost"] and point["front_complete"] for point in points)


def test_generate_and_convert_keep_the_instance(command):
    Path("printed.tpp").write_text(command("generate", "--nodes", 8, "--seed", 3)[1])
    command("generate", "drawn.json", "--nodes", 8, "--seed", 3)
    assert command("convert", "drawn.json", "drawn.tpp")[0] == 0
    assert mtpp.read("printed.tpp") == mtpp.read("drawn.tpp") == mtpp.generate(nodes=8, seed=3)


def test_methods_and_info_describe_the_installation(command):
    exact = {entry["name"]: entry["exact"] for entry in json.loads(command("methods", "--json")[1])}
    assert exact["exact"] is exact["paper"] is True and exact["gsh"] is False
    assert "Golden" in command("methods")[1]
    assert "gurobi_licence" in command("info")[1]


def test_the_manuals_page_of_methods_is_current(command):
    page = Path(__file__).parents[3] / "docs/methods.md"
    assert command("methods", "--markdown")[1] == page.read_text(encoding="utf-8"), "run: make docs"


def test_notebooks_are_copied_and_never_replace_a_changed_one(command):
    assert command("notebooks", "mine")[0] == command("notebooks", "mine")[0] == 0
    assert list(Path("mine/sweeps").glob("*.yaml"))
    Path("mine/compare.ipynb").write_text("my work")
    assert command("notebooks", "mine")[0] == 2
    assert Path("mine/compare.ipynb").read_text() == "my work"


def test_the_benchmark_is_compared_on_and_exported_by_name(command):
    status, out, _ = command("compare", "benchmark:single,max_nodes=25", "--methods", "gsh", "--json")
    rows = [(row["instance"], row["gap_to"]) for row in json.loads(out)]
    assert (status, rows) == (0, [("single-20", "optimum"), ("single-25", "optimum")])
    assert command("convert", "benchmark:windows-20", "copy.json")[0] == 0
    assert mtpp.read("copy.json") == mtpp.benchmark("windows-20")[0]
