"""Proofs by `exact` for fleets and under the further rules, on HiGHS with one thread.

Run ``python -m benchmarks.rule_proofs [PART...]``. As in `benchmarks.exact`, a part that is run again goes on
where it stopped.
"""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed_cases, run_parts
from benchmarks.exact import Case, measure, summary
from benchmarks.rule_files import rule_instances

SEEDS = (1, 2, 3)


def proved(
    part: str, files: str, work: Iterable[Case], share: float = 1.0, seconds: float = 60
) -> dict[str, Any]:
    return summary(files, measure(part, work, seconds), seconds, share)


def unlisted(instances: Iterable[mtpp.Instance]) -> list[Case]:
    return [(instance, math.nan) for instance in instances]


def rules() -> pd.DataFrame:
    windows = unlisted(mtpp.generate(nodes=30, vehicles=3, windows=True, seed=seed) for seed in SEEDS)
    table = [proved("windows", "recipe, 30 nodes, 3 vehicles, windows", windows)]
    towns = [mtpp.generate(nodes=30, depots=2, vehicle_types=2, seed=seed) for seed in SEEDS]
    for end in ("own", "any", "open"):
        work = unlisted(town.with_fleet(destination=end) for town in towns)
        table.append(proved(f"depots-{end}", f"recipe, 30 nodes, 2 depots, 2 types, {end}", work))
    shops = unlisted(mtpp.generate("shops", nodes=101, products=200, seed=seed) for seed in SEEDS)
    table.append(proved("shops", "100 shops, 200 products, delivery fees", shops, seconds=10))
    table.append(proved("vrpspd", "returns, up to 20 customers", rule_instances(r"vrpspd/R\d+_")))
    return pd.DataFrame(table)


def solomon() -> pd.DataFrame:
    small, larger = rule_instances(r"solomon/.*\.25\."), rule_instances(r"solomon/[RC]+1\d\d\.50\.")
    return pd.DataFrame(
        [
            proved("solomon-25", "Solomon, 25 customers", small),
            proved("solomon-50", "Solomon, series 1, 50 customers", larger, 0.8),
        ]
    )


def school_buses() -> pd.DataFrame:
    small, larger = rule_instances(r"school_bus/.*s(?:5|10|20)-"), rule_instances("school_bus/.*s40-")
    return pd.DataFrame(
        [
            proved("school-20", "school buses, up to 20 stops", small),
            proved("school-40", "school buses, 40 stops", larger, 0.5),
        ]
    )


def set_a() -> pd.DataFrame:
    return pd.DataFrame([proved("set-a", "CVRPLIB set A", listed_cases("cvrplib/A-"), 20 / 27)])


def recipe() -> pd.DataFrame:
    work = unlisted(
        mtpp.read(data_folder() / f"paper/recipe.{nodes}.{seed}.tpp").with_fleet(
            vehicles=nodes // 25, capacity=25
        )
        for nodes in (75, 100)
        for seed in SEEDS
    )
    work += unlisted(
        mtpp.generate(nodes=150, seed=seed).with_fleet(vehicles=15, capacity=10) for seed in SEEDS
    )
    return pd.DataFrame([proved("full-recipe", "recipe, 75 to 150 nodes, full vehicles", work)])


def tight_fleets(pattern: str, vehicles: int) -> list[mtpp.Instance]:
    """Give each matching file vehicles that together carry a tenth more than its demand."""
    instances = map(mtpp.read, sorted((data_folder() / "tpplib").glob(pattern)))
    return [
        each.with_fleet(vehicles=vehicles, capacity=-(-11 * each.total_demand // (10 * vehicles)))
        for each in instances
    ]


def long_routes() -> pd.DataFrame:
    class3 = unlisted(tight_fleets("class3/EEuclideo.100.*.1.tpp", 4))
    class4 = unlisted(tight_fleets("class4/CapEuclideo.50.*.9*.1.tpp", 3))
    return pd.DataFrame(
        [
            proved("long-class3", "class 3, 100 nodes, file 1, 4 vehicles", class3, 0.8),
            proved("long-class4", "class 4, 50 nodes, lambda 0.9 to 0.99, file 1, 3 vehicles", class4, 0.8),
        ]
    )


if __name__ == "__main__":
    run_parts(
        {
            "rules": rules,
            "solomon": solomon,
            "school-buses": school_buses,
            "recipe": recipe,
            "set-a": set_a,
            "long-routes": long_routes,
        }
    )
