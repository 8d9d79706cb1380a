"""The Pareto front of recipe.20.1 on HiGHS: with and without kept cuts, and by the search."""

import pandas as pd

import mtpp
from benchmarks.common import data_folder, run_parts, save


def front() -> pd.DataFrame:
    instance = mtpp.read(data_folder() / "paper/recipe.20.1.tpp")
    fronts = {
        "exact, cuts kept": mtpp.pareto(instance, solver="highs", time_limit=300, progress=False),
        "exact, cuts not kept": mtpp.pareto(
            instance, solver="highs", time_limit=300, keep_cuts=False, progress=False
        ),
        "search": mtpp.pareto(instance, method="search", progress=False),
    }
    exact = fronts["exact, cuts kept"]
    # The exact front's own worst corner is the strictest reference: it adds no area that any front gets free.
    corner = (exact.points[-1].travel, exact.points[0].purchases)
    table = pd.DataFrame(
        {
            "form": name,
            "points": len(found),
            "proved complete": found.complete,
            "seconds": found.seconds,
            "hypervolume": f"{found.hypervolume(corner) / exact.hypervolume(corner):.2%}",
        }
        for name, found in fronts.items()
    )
    save(table, "pareto")
    return table


if __name__ == "__main__":
    run_parts({"front": front})
