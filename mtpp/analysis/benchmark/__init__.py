"""The benchmark: its instances by filter, and what is known of each."""

import fnmatch
import re
from typing import Any

import pandas as pd

from mtpp.analysis.benchmark.records import Record, stored_records
from mtpp.errors import InputError, suggestion, whole_number
from mtpp.plan.checker import evaluate
from mtpp.problem.benchmark_recipes import FAMILIES, PREFIX, RECIPES, SIZES, benchmark_instance
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

_CONDITION = re.compile(r"(min_nodes|max_nodes)\s*=\s*(\d{1,9})|(proved)\s*=\s*(true|false)", re.IGNORECASE)


def benchmark(
    *patterns: str, min_nodes: int | None = None, max_nodes: int | None = None, proved: bool | None = None
) -> list[Instance]:
    """Return the instances of the benchmark, by family and then by size; all 126 by default.

    `mtpp.compare` measures gaps on them from their stored values, which `mtpp.analysis.best_known` returns.

    Parameters
    ----------
    patterns
        Names such as ``"tight-50"``, families such as ``"windows"``, or wildcards such as ``"*-100"``.
        An instance has to match one of them.
    min_nodes, max_nodes
        Limits on the size, both included.
    proved
        True for those whose optimum is proved, and False for the open ones.
    """
    return [benchmark_instance(name) for name in _names(patterns, min_nodes, max_nodes, proved)]


def names_in(text: str) -> list[str]:
    """Return the names that pass a filter in its written form, such as ``tight,loose,max_nodes=50``."""
    patterns, conditions = [], dict[str, Any]()
    for term in filter(None, map(str.strip, text.split(","))):
        if found := _CONDITION.fullmatch(term):
            key = (found[1] or found[3]).lower()
            if key in conditions:
                raise InputError(f"The filter {PREFIX}{text} gives {key} twice.")
            conditions[key] = int(found[2]) if found[1] else found[4].lower() == "true"
        elif set(term) & set("=<>") or term == "proved":
            raise InputError(
                f"The benchmark has no condition {term!r}. "
                "Write min_nodes=50, max_nodes=100, proved=true or proved=false."
            )
        else:
            patterns.append(term)
    return _names(tuple(patterns), **conditions)


def best_known(instance: Instance) -> Result:
    """Return the stored plan and bound of an instance of the benchmark. The plan is checked again."""
    if not isinstance(instance, Instance):
        raise InputError(f"best_known takes one instance of mtpp.benchmark(), not {instance!r:.80}.")
    if (record := record_of(instance)) is None:
        raise InputError(
            f"{instance.name} is not in the benchmark, or was changed, so no plan is stored for it."
        )
    return Result(
        instance=instance,
        method="best known",
        status="optimal" if record.proved else "feasible",
        solution=evaluate(instance, record.routes),
        bound=record.bound,
    )


def benchmark_table() -> pd.DataFrame:
    """Return a row for each instance of the benchmark, with its best known objective and its bound."""
    records = stored_records()
    rows = [
        (name, *recipe, records[name].objective, records[name].bound, records[name].proved)
        for name, recipe in RECIPES.items()
    ]
    table = pd.DataFrame(rows, columns=["instance", "family", "nodes", "objective", "bound", "proved"])
    return table.assign(gap=1 - table["bound"] / table["objective"]).set_index("instance")


def record_of(instance: Instance) -> Record | None:
    """Return the record of exactly this problem, whatever it is called."""
    records = stored_records().values()
    return next((record for record in records if record.fingerprint == instance.fingerprint), None)


def _names(
    patterns: tuple[str, ...], min_nodes: int | None = None, max_nodes: int | None = None, proved: Any = None
) -> list[str]:
    fewest = 0 if min_nodes is None else whole_number("min_nodes", min_nodes)
    most = max(SIZES) if max_nodes is None else whole_number("max_nodes", max_nodes)
    if proved not in (None, True, False):
        raise InputError(f"proved must be True, False or None, not {proved!r}.")
    matching = set().union(*map(_matches, patterns or ["*"]))
    names = [name for name, (_, nodes) in RECIPES.items() if name in matching and fewest <= nodes <= most]
    names = [name for name in names if proved is None or stored_records()[name].proved == proved]
    if not names:
        raise InputError(
            f"No instance of the benchmark passes this filter. The sizes are {', '.join(map(str, SIZES))}; "
            "mtpp.analysis.benchmark_table() says which are proved."
        )
    return names


def _matches(pattern: str) -> list[str]:
    if not isinstance(pattern, str):
        raise InputError(f"A pattern is text, as in benchmark('tight', '*-50'), not {pattern!r:.80}.")
    wildcard = f"{pattern}-*" if pattern in FAMILIES else pattern
    if not (names := [name for name in RECIPES if fnmatch.fnmatchcase(name, wildcard)]):
        raise InputError(
            f"No instance of the benchmark matches {pattern!r}.{suggestion(pattern, [*FAMILIES, *RECIPES])} "
            f"A name is a family and a size, as in tight-50. The families are: {', '.join(FAMILIES)}."
        )
    return names
