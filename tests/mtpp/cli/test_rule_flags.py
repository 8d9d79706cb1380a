"""The further rules and the warnings on the command line."""

import json
from pathlib import Path

import pytest
import towns
from rule_oracle import optimum

import mtpp

EXAMPLE = mtpp.paper_example().with_fleet(vehicles=1, capacity=None)
ROUNDED = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 0\nEOF\n"


@pytest.mark.parametrize(
    ("flags", "fleet"),
    [
        ("--rate 2.5", {"rate": 2.5}),
        ("--vehicles 2 --max-duration 41", {"vehicles": 2, "max_duration": 41}),
        ("--max-duration 0:50", {"max_duration": 50}),
        ("--max-distance 50", {"max_distance": 50}),
        (
            "--vehicles 3 --allow-idle --min-vehicles 2",
            {"vehicles": 3, "allow_idle": True, "min_vehicles": 2},
        ),
        ("--destination open", {"destination": "open"}),
    ],
)
def test_each_flag_reaches_the_instance(command, flags, fleet):
    expected = EXAMPLE.with_fleet(**fleet)
    assert command("convert", "example.tpp", "a.json", *flags.split())[0] == 0
    assert mtpp.read("a.json") == expected
    _, out, _ = command("solve", "example.tpp", *flags.split(), "--solver", "highs", "--json")
    assert json.loads(out)["cost"] == optimum(expected) != 155


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *(
            (f"solve valley.json --{flag} 3", "is for a fleet of one type")
            for flag in ("vehicles", "capacity", "fixed-cost", "rate", "max-duration", "max-distance")
        ),
        ("solve valley.json --allow-idle --min-vehicles 3", "only 2 vehicle"),
        ("solve example.tpp --max-duration soon", "a number or a clock time"),
        ("solve example.tpp --destination opn", "Did you mean 'open'"),
        ("convert valley.json a.tpp", "cannot hold vehicle types, places.opens"),
        ("generate a.tpp --windows", "cannot hold places.opens"),
        ("solve example.tpp --places-table none.csv", "none.csv"),
    ],
)
def test_refusals_are_status_2(command, words, message):
    mtpp.write(towns.two_depots(), "valley.json")
    status, out, errors = command(*words.split())
    assert (status, out) == (2, "") and message in errors


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("destination", ["any", "open"])
def test_a_plan_with_rules_is_checked_and_serves_as_a_start(command, plan, destination):
    given, flags = towns.two_routes(destination), ("--destination", destination, "--json")
    mtpp.write(towns.two_depots(), "valley.json")
    mtpp.write(given, plan)
    status, out, errors = command("check", "valley.json", plan, *flags)
    assert (status, errors, json.loads(out)["routes"]) == (0, "", given.to_dict()["routes"])
    assert command("check", "valley.json", plan)[0] == 1
    mtpp.method("keep", takes_start=True, supports=given.instance.features)(lambda instance, run: run.start)
    out = command("solve", "valley.json", "--method", "keep", "--start", plan, *flags)[1]
    assert json.loads(out)["routes"] == given.to_dict()["routes"]


def test_tables_are_added_to_a_benchmark_file(command):
    Path("p.csv").write_text("place;opens;closes;colour\n5;08:30;09:00;red\n")
    Path("v.csv").write_text("name,count,capacity\nvan,2,4\n")
    rows = [f"{a},{b},{a + b}" for a in range(1, 7) for b in range(1, 7) if a != b]
    Path("t.csv").write_text("\n".join(["from,to,time", *rows, ""]))
    flags = ["--places-table", "p.csv", "--vehicles-table", "v.csv", "--times-table", "t.csv"]
    status, _, errors = command("convert", "example.tpp", "a.json", *flags)
    assert status == 0 and "'colour' is not used" in errors
    assert command("convert", "example.tpp", "a.json", *flags, "--ignore", "colour")[2] == ""
    found = mtpp.read("a.json")
    assert (found.places.opens[4], found.places.clock, found.times[1, 2]) == (510, True, 5)
    assert found.fleet.types == (mtpp.VehicleType("van", count=2, capacity=4),)
    assert "also the input" in command("solve", "example.tpp", *flags, "--out", "p.csv")[2]


def test_a_price_sheet_with_free_travel(command):
    Path("shops.csv").write_text("market,product,price,note\nA,pens,2,x\nB,pens,3,y\n")
    status, out, errors = command("solve", "shops.csv", "--free-travel", "--ignore", "note", "--json")
    assert (status, errors, json.loads(out)["cost"]) == (0, "", 2)


@pytest.mark.parametrize(
    "words",
    [
        "solve a.tsp --method gsh",
        "check a.tsp plan.json",
        "compare a.tsp --methods gsh,trh",
        "pareto a.tsp",
        "inspect a.tsp",
    ],
)
def test_a_warning_is_shown_once_and_is_in_each_object(command, words):
    Path("a.tsp").write_text(ROUNDED)
    command("solve", "a.tsp", "--method", "gsh", "--out", "plan.json")
    status, out, errors = command(*words.split(), "--json")
    objects = json.loads(out) if out.startswith("[") else [json.loads(out)]
    assert status == 0 and objects and errors.count("Warning: a.tsp, line 3: EUC_2D") == 1
    assert all(len(each["warnings"]) == 1 and each["warnings"][0] in errors for each in objects)
    assert '"warnings": []' in command(*words.split(), "--json", "--rounding", "tenths")[1]


def test_a_comparison_gives_each_row_the_warnings_of_its_instance(command):
    Path("a.tsp").write_text(ROUNDED)
    rows = json.loads(command("compare", "a.tsp", "example.tpp", "--methods", "gsh", "--json")[1])
    assert {row["instance"]: len(row["warnings"]) for row in rows} == {"a": 1, "example": 0}


def test_generate_takes_the_rules_and_the_fleet(command):
    flags = [
        "--nodes",
        "9",
        "--vehicles",
        "3",
        "--depots",
        "2",
        "--windows",
        "--returns",
        "--destination",
        "any",
    ]
    expected = mtpp.generate(nodes=9, vehicles=3, depots=2, windows=True, returns=True)
    Path("printed.json").write_text(command("generate", *flags)[1])
    assert command("generate", "folder", *flags)[0] == 0
    assert mtpp.read("printed.json") == mtpp.read("folder") == expected.with_fleet(destination="any")
    assert "--windows is not used" in command("generate", "--kind", "example", "--windows")[2]
