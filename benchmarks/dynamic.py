"""Stock that runs down: the policies on 50 markets x 50 products, and the proofs of hindsight on 15 x 15."""

import itertools
import sys
from typing import Any, get_args

import pandas as pd

import mtpp
from benchmarks.common import run_parts, save
from mtpp.analysis import intervals
from mtpp.dynamic import Scenario, generate_scenario
from mtpp.dynamic.generator import Consumption

POLICIES = ("product", "market", "consumption", "trade-off", "static", "replan")
# From an offer that fills any demand, to a demand for half of all stock.
STOCKS: dict[str, dict[str, Any]] = {
    "paper": {"kind": "paper"},
    **{f"surplus {share}": {"kind": "class4", "surplus": share} for share in (0.9, 0.7, 0.5)},
}
CELLS = list(itertools.product(STOCKS, get_args(Consumption)))
# The policies were developed on lower seeds.
FIRST_SEED, SCENARIOS = 1200, 100
PROOFS_IN_A_CELL = 2
LIMITS: dict[str, Any] = {"solver": "highs", "progress": False}


def case(size: int, seed: int) -> tuple[mtpp.Instance, Scenario, dict[str, Any]]:
    """Return the instance and the scenario of a seed, with their labels. The seeds go round the cells."""
    stocks, consumption = CELLS[seed % len(CELLS)]
    instance = mtpp.generate(nodes=size + 1, products=size, seed=seed, **STOCKS[stocks])
    labels = {"case": seed, "stocks": stocks, "consumption": consumption}
    return instance, generate_scenario(instance, consumption, seed=seed), labels


def policy_rows(seed: int) -> pd.DataFrame:
    instance, scenario, labels = case(50, seed)
    return mtpp.compare_policies(instance, scenario, POLICIES, **LIMITS).assign(**labels)


def proof_row(seed: int) -> dict[str, Any]:
    instance, scenario, labels = case(15, seed)
    outcome = mtpp.simulate(instance, scenario, "hindsight", time_limit=60, **LIMITS)
    facts = {name: getattr(outcome, name) for name in ("status", "unmet", "cost", "bound", "seconds")}
    print(labels | facts, file=sys.stderr)
    return labels | facts | outcome.details | {"falls": len(scenario)}


def warm_up() -> None:
    """Load all that the first run would."""
    mtpp.compare_policies(*case(5, 4)[:2], **LIMITS)


def policy_table(rows: pd.DataFrame) -> pd.DataFrame:
    unmet = intervals(rows, "unmet", by="policy")
    by_consumption = rows.pivot_table("unmet", "policy", "consumption")[list(get_args(Consumption))]
    costs = rows[rows["unmet"] == 0].pivot(index="case", columns="policy", values="cost")
    above = (100 * (costs.div(costs["replan"], axis=0) - 1)).melt(value_name="share").dropna()
    extra, milliseconds = (
        intervals(above, "share", by="policy"),
        (1000 * rows["seconds"]).groupby(rows["policy"]),
    )
    columns = {
        "mean unmet": unmet.apply(_with_interval, axis=1),
        **dict(by_consumption.round(1).items()),
        "demand met": costs.count(),
        "both meet it": extra["count"],
        "cost above replan %": extra.apply(_with_interval, axis=1),
        "cheaper than replan": (above["share"] < 0).groupby(above["policy"]).sum(),
        "median ms": milliseconds.median(),
        "slowest ms": milliseconds.max(),
    }
    return pd.DataFrame(columns).reindex(POLICIES).rename_axis("policy").reset_index()


def proof_table(rows: pd.DataFrame) -> pd.DataFrame:
    seconds = rows["seconds"].map("{:.0f}".format).where(rows["status"] == "optimal", "unproved")
    cells = seconds.groupby([rows["stocks"], rows["consumption"]]).agg(", ".join).unstack()
    return cells.loc[list(STOCKS), list(get_args(Consumption))].reset_index()


def policies() -> pd.DataFrame:
    warm_up()
    rows = pd.concat(map(policy_rows, range(FIRST_SEED, FIRST_SEED + SCENARIOS)), ignore_index=True)
    save(rows, "dynamic_policies")
    return policy_table(rows)


def hindsight() -> pd.DataFrame:
    warm_up()
    rows = pd.DataFrame(map(proof_row, range(PROOFS_IN_A_CELL * len(CELLS))))
    save(rows, "dynamic_hindsight")
    return proof_table(rows)


def _with_interval(row: pd.Series) -> str:
    return f"{row['mean']:.1f} ± {row['high'] - row['mean']:.1f}"


if __name__ == "__main__":
    run_parts({"policies": policies, "hindsight": hindsight})
