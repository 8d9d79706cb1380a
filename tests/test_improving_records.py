"""The script that fills the benchmark's records keeps only what is better, and resumes."""

import dataclasses

import pytest

import mtpp
from benchmarks import records as script
from mtpp.analysis import best_known
from mtpp.analysis.benchmark.records import read_records, stored_records, write_records


def test_a_record_is_filled_and_proved_and_no_solve_is_repeated(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_records({}, path := tmp_path / "records.json")
    stored = stored_records()["single-20"]
    for method, proved in (("search(stall=5)", False), ("exact", True), ("exact", True)):
        script.main(["improve", "single-20", "--method", method, "--seconds", "600", "--records", str(path)])
        assert read_records(path)["single-20"].proved == proved
    assert read_records(path)["single-20"][:3] == stored[:3]
    assert capsys.readouterr().out.count("single-20") == 2


def test_a_worse_result_changes_nothing_and_a_contradiction_stops_the_script():
    (instance,) = mtpp.benchmark("single-20")
    stored, worse = stored_records()["single-20"], mtpp.solve(instance, "random")
    assert worse.objective > stored.objective and script.merged(stored, worse) == stored
    with pytest.raises(SystemExit, match="One is false"):
        script.merged(stored, dataclasses.replace(worse, bound=worse.objective))
    with pytest.raises(SystemExit, match="One is false"):
        script.merged(stored._replace(objective=9999, bound=9999), best_known(instance))
