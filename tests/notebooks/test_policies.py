"""The comparison of policies, as a sweep runs it."""

import pandas as pd
import yaml
from fall_oracle import village

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.sweep.report import read_sweep


def test_a_sweep_compares_policies_in_a_users_scenario(tmp_path):
    mtpp.write(village(), tmp_path / "village.json")
    (tmp_path / "falls.csv").write_text("market,product,time,units\nFarm,flour,15,4\n")
    parameters = {
        "instance": "village.json",
        "scenario": "falls.csv",
        "policies": "static(prove=false),hindsight",
        "solver": "highs",
    }
    sweep = {"notebook": str(notebooks_folder() / "policies.ipynb"), "parameters": parameters}
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(sweep))
    outcome = mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "out", workers=1, progress=False)
    assert outcome.ok, outcome
    # The static plan counts on the Farm's flour. Hindsight buys it at the Mill.
    assert outcome.table[["unmet", "unmet_regret", "cost"]].to_numpy().tolist() == [[3, 3, 42], [0, 0, 132]]
    (run,) = tmp_path.glob("out/runs/*")
    assert len(pd.read_csv(run / "summary.csv")) == 8 and (run / "policies.png").is_file()
    assert read_sweep(tmp_path / "out").has_policies
