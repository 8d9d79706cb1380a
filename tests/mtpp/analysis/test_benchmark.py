"""The benchmark: its instances never change, its stored values are true, and comparisons use them."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

import mtpp
from mtpp.analysis import benchmark_table, best_known
from mtpp.analysis.benchmark import names_in
from mtpp.analysis.benchmark.records import read_records, stored_records, write_records
from mtpp.solving.registry import ALL_FEATURES

FIXTURE = Path(__file__).parents[2] / "fixtures/formats/records-1.json"


def names(instances):
    return [instance.name for instance in instances]


def test_the_instances_never_change():
    fingerprints = {instance.name: instance.fingerprint for instance in mtpp.benchmark()}
    assert fingerprints == {name: record.fingerprint for name, record in stored_records().items()}
    assert hashlib.sha256(json.dumps(fingerprints).encode()).hexdigest()[:16] == "9c2e7e35f54472d4"


def test_every_rule_is_used_and_half_of_the_optima_are_proved():
    instances, table = mtpp.benchmark(), benchmark_table()
    assert set().union(*(instance.features for instance in instances)) == ALL_FEATURES
    assert {instance.fleet.destination for instance in instances} == {"own", "any", "open"}
    assert [len(instance.nodes) for instance in instances] == table["nodes"].tolist()
    assert (len(table), table["nodes"].min(), table["nodes"].max()) == (126, 20, 500)
    assert len(table) / 2 <= table["proved"].sum() < len(table)


def test_every_stored_plan_is_valid_and_costs_what_is_stored():
    for instance in mtpp.benchmark():
        result, record = best_known(instance), stored_records()[instance.name]
        assert mtpp.check(instance, result).objective == record.objective, instance.name
        assert 0 < result.bound <= result.objective, instance.name
        assert (result.status == "optimal") == (result.gap == 0)


@pytest.mark.parametrize("name", ["single-20", "scarce-20", "tight-20", "windows-20", "returns-20"])
def test_a_stored_optimum_is_proved_again(name):
    (instance,) = mtpp.benchmark(name)
    result = mtpp.solve(instance, solver="highs", time_limit=float("inf"), progress=False)
    assert (result.status, result.objective) == ("optimal", best_known(instance).bound)


def test_no_search_gets_below_a_stored_bound():
    table = mtpp.compare("benchmark:max_nodes=100", "search", iterations=100, progress=False).dropna(
        subset="cost"
    )
    assert len(table) > 80
    assert (table["objective"] >= table["instance"].map(benchmark_table()["bound"])).all()


def test_filters_combine():
    assert names(mtpp.benchmark("tight", "loose-?5", min_nodes=25, max_nodes=30)) == [
        "loose-25",
        "tight-25",
        "tight-30",
    ]
    assert names_in("tight, loose-?5,min_nodes=25,max_nodes = 30") == ["loose-25", "tight-25", "tight-30"]
    table = benchmark_table()
    assert (
        names(mtpp.benchmark(proved=False)) == names_in("proved=false") == list(table.index[~table["proved"]])
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("window", "Did you mean 'windows'"),
        ("tight,loose-21", "matches 'loose-21'"),
        ("max_nodes=10", "The sizes are 20, 25"),
        ("nodes<50", "no condition 'nodes<50'"),
        ("proved", "proved=true"),
        ("max_nodes=20,max_nodes=30", "max_nodes twice"),
    ],
)
def test_a_bad_filter_is_explained(text, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.compare(f"benchmark:{text}")


def test_gaps_are_to_the_stored_values_of_unchanged_instances(tmp_path):
    (tight,) = mtpp.benchmark("tight-20")
    still_open = mtpp.benchmark(proved=False)[0]
    mtpp.write(tight, tmp_path / "copy.json")
    instances = [
        mtpp.read(tmp_path / "copy.json").with_name("copy"),
        still_open,
        tight.with_fleet(capacity=11),
    ]
    table = mtpp.compare(instances, "gsh", progress=False)
    assert table["gap_to"].tolist() == ["optimum", "best known", "best found"]
    assert table["reference"][:2].tolist() == [best_known(each).objective for each in (tight, still_open)]
    with pytest.raises(mtpp.InputError, match="was changed"):
        best_known(instances[2])


def test_a_users_own_value_comes_first():
    listed = pd.DataFrame({"file": ["benchmark:single-20"], "value": [7]})
    table = mtpp.compare("benchmark:single-20", "gsh", references=listed, progress=False)
    assert table["reference"].tolist() == [7]


def test_a_search_can_stop_at_the_stored_value():
    table = mtpp.compare("benchmark:single-20", "search", stop_at_reference=True, progress=False)
    assert table[["gap", "reason"]].iloc[0].tolist() == [0, "The target was reached."]


def test_an_instance_is_read_by_its_name():
    assert mtpp.read("benchmark:mixed-25") == mtpp.benchmark("mixed-25")[0]
    for name, options, message in [
        ("mixed", {}, "Name one"),
        ("mixd-25", {}, "Did you mean 'mixed-25'"),
        ("mixed-25", {"rounding": "floor"}, "rounding is for reading a file"),
    ]:
        with pytest.raises(mtpp.InputError, match=message):
            mtpp.read(f"benchmark:{name}", **options)


def test_records_of_format_1_read_back_and_a_later_format_is_refused(tmp_path):
    records = read_records(FIXTURE)
    for name, record in records.items():
        assert mtpp.evaluate(mtpp.read(f"benchmark:{name}"), record.routes).objective == record.objective
    write_records(records, path := tmp_path / "records.json")
    assert len(records) == 2 and path.read_text() == FIXTURE.read_text()
    path.write_text('{"format": 2}')
    with pytest.raises(mtpp.InputError, match="format 2 is newer"):
        read_records(path)
