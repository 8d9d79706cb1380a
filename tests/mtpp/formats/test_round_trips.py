import dataclasses
import json
import math
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from varied import instances

import mtpp
from mtpp.formats import LossWarning, read_plan
from mtpp.solving.result import Step, TracePoint

FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats"
EXAMPLE = mtpp.paper_example()


def renamed(nodes, products=None):
    fleet = dataclasses.replace(EXAMPLE.fleet, fixed_cost=2.5)
    return mtpp.Instance(EXAMPLE.travel, EXAMPLE.prices, nodes=nodes, products=products, fleet=fleet)


@pytest.fixture
def result():
    instance = renamed(["홈", "b", "c", "@d", "=SUM(A1)", "007"], ["7", "07", "NA", "#N/A", "+1", "<b>"])
    return mtpp.Result(
        instance=instance,
        method="mine",
        status="feasible",
        solution=mtpp.evaluate(instance, [["=SUM(A1)"], ["007", "@d"]]),
        bound=-math.inf,
        steps=(Step("add", "007", math.inf, (("홈", "007", "홈"),)), Step("start", None, np.float64(1), ())),
        trace=(TracePoint(0.1, None, None), TracePoint(0.2, math.inf, 3.0)),
        details={"n": np.int64(3), "ok": np.True_, "by": {1: (np.float32(0.5), math.inf)}, "$float": {2}},
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.tpp", "a.json.gz", "a.xlsx", "a"])
@settings(max_examples=30)
@given(named=instances(), numbered=instances(named=False))
def test_an_instance_reads_back_whole(tmp_path_factory, name, named, numbered):
    instance = numbered if name == "a.tpp" else named
    mtpp.write(instance, path := tmp_path_factory.mktemp("trip") / name)
    back = mtpp.read(path)
    assert back == instance
    assert np.array_equal(back.coordinates, instance.coordinates)


def test_tpplib_says_that_it_drops_names(tmp_path, result):
    with pytest.warns(LossWarning, match="places and products are numbered"):
        mtpp.write(result.instance, tmp_path / "a.tpp")
    assert mtpp.read(tmp_path / "a.tpp") == renamed(None)


def test_tables_report_or_refuse_names_that_they_would_change(tmp_path):
    with pytest.warns(LossWarning, match="'a ' will read back as 'a'"):
        mtpp.write(renamed(["a ", *"bcdef"]), tmp_path / "a")
    for nodes in ([7, "7", *"cdef"], ["\x07", *"bcdef"]):
        with pytest.raises(mtpp.InputError, match=r"A \.json file can"):
            mtpp.write(renamed(nodes), tmp_path / "a.xlsx")


def test_a_result_reads_back_whole_from_strict_json(tmp_path, result):
    mtpp.write(result, path := tmp_path / "result.json")
    assert json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)["cost"] == result.cost
    assert mtpp.read_result(path) == result
    assert mtpp.read(path) == result.instance


def test_a_result_without_a_plan(tmp_path):
    result = mtpp.Result(instance=EXAMPLE, method="exact", status="infeasible", reason="too small")
    mtpp.write(result, tmp_path / "a.json")
    assert mtpp.read_result(tmp_path / "a.json") == result
    with pytest.raises(mtpp.PlanError, match="no plan"):
        read_plan(tmp_path / "a.json")
    with pytest.raises(mtpp.InputError, match="no plan"):
        mtpp.write(result, tmp_path / "a.csv")


def test_a_detail_with_no_json_form_is_reported(tmp_path, result):
    with pytest.warns(LossWarning, match="complex"):
        mtpp.write(dataclasses.replace(result, details={"z": 1j}), tmp_path / "a.json")


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx"])
def test_an_exported_plan_passes_the_check(tmp_path, result, name):
    for thing in (result, result.solution):
        mtpp.write(thing, tmp_path / name)
        assert mtpp.check(result.instance, read_plan(tmp_path / name)) == result.solution


def test_the_instance_says_whether_a_name_in_a_plan_is_a_number(tmp_path):
    instance = renamed([1, "b", "c", "d", "5", 6])
    mtpp.write(solution := mtpp.evaluate(instance, [["5"], [6]]), tmp_path / "a.csv")
    assert mtpp.check(instance, read_plan(tmp_path / "a.csv", instance=instance)) == solution


def test_a_plans_columns_add_up_and_its_names_stay_text(tmp_path, result):
    mtpp.write(result, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table[["purchase_cost", "travel_cost", "fixed_cost"]].sum().sum() == result.cost
    assert table.groupby("vehicle")["load"].last().tolist() == [3, 3]
    assert "'=SUM(A1)" in set(table["market"])
    for thing in (result, result.instance):
        mtpp.write(thing, tmp_path / "a.xlsx")
        cells = [
            cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row
        ]
        assert {cell.data_type for cell in cells if cell.value in ("=SUM(A1)", "#N/A", "007")} == {"s"}


def test_files_of_version_1_still_read():
    for name in ("instance-1.json", "instance-1.tpp", "instance-1.xlsx", "instance-1", "result-1.json"):
        assert mtpp.read(FIXTURES / name) == EXAMPLE
    for name in ("result-1.json", "plan-1.json", "plan-1.csv", "plan-1.xlsx"):
        assert mtpp.check(EXAMPLE, read_plan(FIXTURES / name)).cost == 165
    result = mtpp.read_result(FIXTURES / "result-1.json")
    assert (result.steps[0].saving, result.trace[0].objective, result.details) == (
        math.inf,
        None,
        {"a": (1,)},
    )


@pytest.mark.parametrize(
    ("reader", "name", "old", "new", "message"),
    [
        (mtpp.read, "instance-1.json", '"format": 1', '"format": 3', "format 3 is newer"),
        (mtpp.read, "instance-1/settings.csv", "format,1", "later,x\nformat,3", "format 3 is newer"),
        (mtpp.read_result, "result-1.json", '"format": 1', '"format": 3', "format 3 is newer"),
        (read_plan, "plan-1.json", '"format": 1', '"format": 3', "format 3 is newer"),
        (read_plan, "plan-1.csv", ",1\n", ",3\n", "format 3 is newer"),
        (mtpp.read, "instance-1.json", '"demand"', '"demnd"', "'demand' is missing"),
        (mtpp.read, "instance-1.json", "[0, 51", "[0, true", "True in travel is not a number"),
        (mtpp.read, "instance-1.json", "[0, 51", "[0, NaN", "from 1 to 2 is nan"),
        (mtpp.read, "instance-1.json", '"kind"', '"name"', "'name' is given twice"),
        (mtpp.read_result, "result-1.json", '"cost": 165', '"cost": 160', "the plan costs 165"),
        (mtpp.read_result, "result-1.json", '"seconds": 0.0,', '"seconds": null,', "seconds cannot be None"),
        (mtpp.read_result, "plan-1.json", "", "", "not a whole result"),
        (mtpp.read, "plan-1.json", "", "", "a plan, not an instance"),
    ],
)
def test_newer_and_damaged_files_are_refused(tmp_path, reader, name, old, new, message):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((FIXTURES / name).read_text().replace(old, new))
    with pytest.raises(mtpp.InputError, match=message):
        reader(tmp_path / name.split("/")[0])
