import json
from pathlib import Path

import pandas as pd

import mtpp


def test_the_kept_plans_cost_what_they_say_and_beat_the_listed_values(data):
    listed = pd.read_csv(data / "values.csv").set_index("file")["value"]
    lines = (Path(__file__).parent.parent / "benchmarks/data/better.jsonl").read_text().splitlines()
    assert lines
    for plan in map(json.loads, lines):
        cost = mtpp.evaluate(mtpp.read(data / plan["file"]), [plan["stops"]]).cost
        assert cost == plan["cost"] < listed[plan["file"]]
