import json
from pathlib import Path

import pandas as pd

import mtpp
from benchmarks.rule_files import read_rule_file


def test_the_kept_plans_cost_what_they_say_and_beat_the_listed_values(data):
    lines = (Path(__file__).parent.parent / "benchmarks/data/better.jsonl").read_text().splitlines()
    listed = {
        folder / file: value
        for folder in (data, data / "rules")
        for file, value in pd.read_csv(folder / "values.csv")[["file", "value"]].to_numpy()
    }
    assert lines
    for plan in map(json.loads, lines):
        path = data / plan["file"]
        cost = mtpp.evaluate(read_rule_file(path), plan["routes"]).cost
        assert round(cost, 2) == plan["cost"] < listed[path]
