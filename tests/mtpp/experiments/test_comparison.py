import os
import signal
import subprocess
import sys
import threading
import time

import oracle
import pandas as pd
import pytest
from sweep_kit import children, wait_for

import mtpp
from mtpp.analysis.references import References
from mtpp.experiments.comparison import solve_all, tabulate
from mtpp.solving.registry import ALL_FEATURES

EXAMPLE = mtpp.paper_example()
BEST, WORSE = [[5], [6]], [[3], [6]]


@pytest.fixture(autouse=True)
def calls():
    """Register methods with known plans, and give the list of those called in this process."""
    called = []

    @mtpp.method("good")
    def good(instance, run):
        called.append(run)
        return BEST

    mtpp.method("poor")(lambda instance, run: WORSE)
    mtpp.method("broken")(lambda instance, run: 1 / 0)
    mtpp.method("liar")(lambda instance, run: [[2]])
    mtpp.method("single", supports=[])(lambda instance, run: None)
    mtpp.method("bounder", exact=True)(lambda instance, run, *, bound=150: run.raise_bound(bound))
    return called


def listed(value, status="optimal", file="example.tpp", **fleet):
    row = {"file": file, "vehicles": 2, "capacity": 3, "value": value, "status": status}
    return pd.DataFrame([row | fleet])


def test_a_row_holds_the_costs_of_the_papers_plan():
    row = mtpp.compare(EXAMPLE, "good").iloc[0]
    assert row[["cost", "travel_cost", "purchase_cost", "fixed_cost"]].tolist() == [165, 66, 99, 0]
    assert row[["nodes", "products", "vehicles", "capacity", "vehicles_used"]].tolist() == [6, 6, 2, 3, 2]


@pytest.mark.parametrize(
    ("methods", "references", "kind", "reference"),
    [
        ("poor,good", None, "best found", 165),
        ("poor,good,bounder", None, "bound", 150),
        ("poor,good,bounder(bound=0)", None, "best found", 165),
        ("poor,good,bounder(bound=165)", None, "optimum", 165),
        ("poor,bounder", listed(165), "optimum", 165),
        ("poor,bounder", listed(170, "best_known"), "best known", 170),
    ],
)
def test_the_gap_is_to_the_best_reference(methods, references, kind, reference):
    table = mtpp.compare(EXAMPLE, methods, references=references)
    assert set(table["gap_to"]) == {kind}
    assert table["gap"][0] == pytest.approx(mtpp.evaluate(EXAMPLE, WORSE).cost / reference - 1)


def test_the_default_methods_are_measured_from_the_enumerated_optimum():
    instance = mtpp.generate(nodes=6, seed=3)
    table = mtpp.compare(instance)
    assert table["method"].tolist() == ["gsh", "trh", "cah", "mah", "exact"]
    assert set(table["reference"]) == {oracle.optimum(instance)}
    assert set(table["gap_to"]) == {"optimum"}


def test_a_plan_below_a_listed_value_is_reported():
    with pytest.warns(UserWarning, match="listed at 170, but has a checked plan of 165"):
        table = mtpp.compare(EXAMPLE, "good", references=listed(170, "best_known"))
    assert table["gap"][0] == pytest.approx(-5 / 170)


@pytest.mark.parametrize(
    "other",
    [
        EXAMPLE.with_fleet(capacity=4),
        EXAMPLE.with_fleet(vehicles=3),
        EXAMPLE.with_fleet(fixed_cost=1),
        EXAMPLE.with_fleet(max_visits=2),
        EXAMPLE.with_fleet(allow_idle=True),
        EXAMPLE.with_budget(500),
        EXAMPLE.with_name("another"),
    ],
)
def test_a_listed_value_is_not_applied_to_another_problem(other):
    assert mtpp.compare(other, "good", references=listed(100))["gap_to"][0] != "optimum"


RULED = [
    EXAMPLE.with_fleet(rate=2),
    EXAMPLE.with_fleet(max_duration=60),
    EXAMPLE.with_fleet(max_distance=60),
    EXAMPLE.with_fleet(destination="open"),
    EXAMPLE.with_fleet(types=[mtpp.VehicleType("van", capacity=3), mtpp.VehicleType("cart", capacity=2)]),
    EXAMPLE.with_places(closes=40),
    EXAMPLE.with_places(charge=1),
    EXAMPLE.with_places(required=[2]),
    EXAMPLE.with_places(returns={2: 1}),
]


@pytest.mark.parametrize("has_file", [False, True])
def test_a_listed_value_is_not_applied_under_further_rules(tmp_path, has_file):
    if has_file:
        mtpp.write(EXAMPLE, tmp_path / "example.tpp")
    references = References(listed(165, file=str(tmp_path / "example.tpp")))
    assert references.find(EXAMPLE) == (165, "optimum")
    assert not any(map(references.find, RULED))


@pytest.mark.parametrize(
    ("file", "rounding", "other", "value"),
    [
        ("cmt/CMT6.vrp.gz", "none", "nearest", 555.43),
        ("cvrp_x/X-n106-k14.vrp.gz", "nearest", "none", 26362),
        ("solomon/C101.100.txt", "tenths", "none", 827.3),
        ("cordeau/p01.txt", "none", "nearest", 576.87),
    ],
)
def test_a_value_listed_for_a_file_with_rules_needs_those_rules(data, file, rounding, other, value):
    references, path = References(data / "rules/values.csv"), data / "rules" / file
    instance = mtpp.read(path, rounding=rounding)
    assert references.find(instance).value == value
    others = (
        instance.with_places(charge=1),
        instance.with_fleet(max_visits=2),
        mtpp.read(path, rounding=other),
    )
    assert not any(map(references.find, others))


def test_a_refused_rule_is_told_apart_from_a_failure():
    table = mtpp.compare(EXAMPLE.with_places(charge=1), "good,broken")
    assert table["refused"].all() and table["error"].str.contains("cannot handle charges").all()
    assert mtpp.compare(EXAMPLE, "good,broken,single")["refused"].tolist() == [False, False, True]


def test_a_row_holds_the_charges_and_the_warnings():
    mtpp.method("any", supports=ALL_FEATURES)(lambda instance, run: BEST)
    instance = EXAMPLE.with_places(charge=4).with_fleet(rate=2).with_warnings("One.", "Two.")
    row = mtpp.compare(instance, "any").iloc[0]
    assert row[["cost", "travel_cost", "visit_cost", "warnings"]].tolist() == [239, 132, 8, "One. Two."]
    assert mtpp.compare(EXAMPLE, "any")["warnings"].isna().all()


def test_a_listed_value_needs_the_listed_files_data(tmp_path):
    mtpp.write(EXAMPLE, tmp_path / "example.tpp")
    listed(165).to_csv(tmp_path / "values.csv")
    dearer = mtpp.Instance(EXAMPLE.travel + 1, EXAMPLE.prices, fleet=EXAMPLE.fleet, name="example")
    table = mtpp.compare([EXAMPLE, dearer], "poor", references=tmp_path / "values.csv")
    assert table["gap_to"].tolist() == ["optimum", "best found"]
    assert table["instance"].tolist() == ["example #1", "example #2"]


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_listed_value_needs_the_usual_rounding(data, as_frame):
    path, values = data / "tpplib/class3/EEuclideo.50.50.1.tpp", data / "values.csv"
    instances = [path, mtpp.read(path, rounding="nearest")]
    table = mtpp.compare(instances, "bounder", references=pd.read_csv(values) if as_frame else values)
    assert table[["gap_to", "reference"]].to_numpy().tolist() == [["optimum", 1856], ["bound", 150]]


def test_the_listed_value_is_a_target_only_on_request(calls):
    mtpp.compare(EXAMPLE, "good", references=listed(165))
    mtpp.compare(EXAMPLE, "good", references=listed(165), stop_at_reference=True)
    assert [run.target for run in calls] == [None, 165]


def test_one_name_with_two_fleets_gives_two_problems():
    table = mtpp.compare([EXAMPLE, EXAMPLE.with_fleet(capacity=6), EXAMPLE], "good")
    assert table["instance"].tolist() == [f"example (2 vehicles of capacity {load})" for load in (3, 6)]
    assert table["reference"].tolist() == [165, 164]


def test_a_failing_method_costs_one_row():
    table = mtpp.compare(EXAMPLE, "broken,liar,single,good")
    assert table["status"].tolist() == ["unknown"] * 3 + ["feasible"]
    for error, words in zip(
        table["error"], ["ZeroDivisionError", "false plan", "cannot handle"], strict=False
    ):
        assert words in error
    assert table[["cost", "gap"]][:3].isna().all(axis=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": "good,godo"}, "Did you mean 'good'"),
        ({"methods": []}, "no methods"),
        ({"instances": [EXAMPLE, "missing.tpp"]}, "missing.tpp"),
        ({"instances": [EXAMPLE, 5]}, "instances or paths"),
        ({"instances": []}, "no instances"),
        ({"seeds": [1, -1]}, "at least 0"),
        ({"seeds": 3}, "must be a list"),
        ({"seed": 1, "seeds": [2]}, "not both"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"time_limit": -1}, "time_limit"),
        ({"stop_at_reference": True}, "needs references"),
        ({"references": "missing.csv"}, "Cannot read the references"),
        ({"references": pd.DataFrame({"file": ["a"]})}, "no column 'value'"),
        ({"references": pd.DataFrame({"file": ["a", "b"], "value": ["1", "x"]})}, "row 1: The value is 'x'"),
    ],
)
def test_everything_is_checked_before_the_first_solve(calls, changes, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.compare(**{"instances": EXAMPLE, "methods": "good"} | changes)
    assert not calls


def test_ctrl_c_keeps_the_rows_and_the_best_plan(calls):
    @mtpp.method("stopped")
    def stopped(instance, run):
        run.offer(BEST)
        signal.raise_signal(signal.SIGINT)

    table = mtpp.compare(EXAMPLE, "poor,stopped,good")
    assert table.attrs["interrupted"]
    assert table["method"].tolist() == ["poor", "stopped"]
    assert table["cost"][1] == 165
    assert not calls


def test_workers_give_the_serial_table_and_outlive_a_crash():
    @mtpp.method("dice")
    def dice(instance, run):
        print("a method may print")
        return WORSE if run.rng.random() < 0.5 else BEST

    mtpp.method("crash")(
        lambda instance, run: os.kill(os.getpid(), signal.SIGKILL) if run.seed == 1 else BEST
    )
    before, instance = children(), EXAMPLE.with_fleet(capacity=None)
    serial = mtpp.compare(instance, "dice", seeds=range(6))
    parallel = mtpp.compare(instance, "crash,dice", seeds=range(6), workers=2)
    assert serial["cost"].nunique() == 2
    assert parallel["cost"][6:].tolist() == serial["cost"].tolist()
    assert parallel["error"].dropna().to_dict() == {1: "The worker process died (signal 9)."}
    assert children() <= before


def test_ctrl_c_stops_the_workers_and_keeps_the_rows(tmp_path):
    @mtpp.method("slow")
    def slow(instance, run):
        if run.seed:
            (tmp_path / str(run.seed)).touch()
            time.sleep(600)
        return BEST

    def press():
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
        os.kill(os.getpid(), signal.SIGINT)

    before = children()
    threading.Thread(target=press, daemon=True).start()
    results = solve_all(EXAMPLE.with_fleet(capacity=None), "slow", seeds=range(4), workers=2)
    assert [(result.cost, result.interrupted) for result in results] == [(164, False), (None, True)]
    assert tabulate(results).attrs["interrupted"]
    assert children() <= before


def test_a_scripts_own_methods_reach_the_workers_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import mtpp\n"
        "mtpp.method('inner')(lambda instance, run: [[5], [6]])\n"
        "mtpp.method('outer')(lambda instance, run: run.delegate('inner'))\n"
        "print(*mtpp.compare(mtpp.paper_example().with_fleet(capacity=None), 'outer', workers=2).cost)\n"
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=300
    )
    assert done.stdout == "164.0\n", done.stderr


def test_a_method_that_cannot_travel_is_refused():
    lock = threading.Lock()
    mtpp.method("tied")(lambda instance, run: lock and BEST)
    with pytest.raises(mtpp.InputError, match="tied cannot be sent"):
        mtpp.compare(EXAMPLE, "tied", workers=2)
