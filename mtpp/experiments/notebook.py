"""What the notebooks share: their parameters and instance, computed conclusions, and exercises."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from glob import glob
from typing import Any

import pandas as pd

import mtpp
from mtpp.errors import InputError, InputWarning, MtppError, warn_of_input
from mtpp.experiments.comparison import expanded, solve_all, tabulate
from mtpp.experiments.notebook_parameters import DRAWING, READING, coerce, listed_types, read_parameters
from mtpp.plan.solution import Route, plain_number, shown
from mtpp.plots.html import escaped
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

__all__ = [
    "as_text",
    "best",
    "check",
    "coerce",
    "conclusion",
    "controls",
    "instances",
    "load",
    "need_plans",
    "overview",
    "plans",
    "read_parameters",
    "say",
    "solve_all",
    "tabulate",
]

CONTROLS = ("random", "restart")
_CONTROL_SECONDS = 1.0


def load(
    path: str | None = None,
    *,
    nodes: int = 20,
    products: int | None = None,
    seed: int = 0,
    rounding: Any = None,
    encoding: str | None = None,
    budget: float | None = None,
    places: Any = None,
    **fleet: Any,
) -> Instance:
    """Read `path`, or with none draw an instance; then set the fleet, the places and the budget.

    The further keywords are the fields of `mtpp.Fleet` and the options of `mtpp.read` and `mtpp.generate`.
    A value of None keeps what the file gives. In a notebook, warnings about the input are shown as text.
    """
    fleet = {name: value for name, value in fleet.items() if value is not None}
    reading, drawing = _take_changed(fleet, READING), _take_changed(fleet, DRAWING)
    if "types" in fleet:
        fleet["types"] = listed_types(fleet["types"])
    if path:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            instance = mtpp.read(path, rounding=rounding, encoding=encoding, **reading)
    else:
        # The rules are drawn to fit the fleet.
        size = {name: fleet.pop(name, None) for name in ("vehicles", "capacity") if "types" not in fleet}
        instance = mtpp.generate(nodes=nodes, products=products, seed=seed, **size, **drawing)
        if rounding is not None:
            instance = _with_rounding(instance, rounding)
    use, unused = ("a generated instance", drawing) if path else ("a file", reading)
    instance = instance.with_warnings(
        *(f"The parameter {name} is for {use}, and was not used." for name in unused)
    )
    instance = instance.with_fleet(**fleet)
    if isinstance(places, dict) and not any(isinstance(cells, dict | list) for cells in places.values()):
        instance = instance.with_places(**places)  # as keywords, a misspelt column gets a suggestion
    elif places is not None:
        instance = instance.with_places(places)
    _show_warnings(instance.warnings)
    return instance if budget is None else instance.with_budget(budget)


def instances(pattern: str, **options: Any) -> list[Instance]:
    """Load all that a glob or a filter such as ``benchmark:tight`` matches, with the options of `load`."""
    return [load(path, **options) for path in sorted(glob(pattern)) or expanded([pattern])]


def _take_changed(given: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Remove these options from `given`, and return those that are not at their default."""
    values = {name: given.pop(name, default) for name, default in defaults.items()}
    return {name: value for name, value in values.items() if value != defaults[name]}


def _with_rounding(instance: Instance, rounding: Any) -> Instance:
    if instance.coordinates is None:
        raise InputError("rounding is for distances between coordinates, and this kind of instance has none.")
    kept = {
        name: getattr(instance, name)
        for name in ("prices", "stock", "demand", "coordinates", "fleet", "name")
    }
    return Instance(rounding=rounding, times=instance.own_times, **kept).with_places(**instance.places.used())


def _show_warnings(messages: tuple[str, ...]) -> None:
    from IPython import get_ipython

    if get_ipython() is None:
        warn_of_input(messages)
    elif messages:
        say(*(f"Warning: {text}" for text in messages))


def say(*paragraphs: str) -> None:
    """Show computed prose, set off from the fixed text. It is shown as it stands, with no markup."""
    from IPython.display import display

    body = "".join(f'<p style="margin:0.4em 0">{escaped(text)}</p>' for text in paragraphs if text)
    page = f'<div style="border-left:4px solid #0072B2;padding:0.1em 0.8em">{body}</div>'
    display({"text/html": page, "text/plain": "\n".join(filter(None, paragraphs))}, raw=True)


def controls(results: list[Result], *, time_limit: float | None = None, **limits: Any) -> list[Result]:
    """Solve the instance of `results` with the controls that are not among them, for a second by default."""
    missing = [name for name in CONTROLS if name not in {result.method for result in results}]
    if not missing or any(result.interrupted or result.status == "infeasible" for result in results):
        return []
    time_limit = time_limit or (None if limits.get("iterations") else _CONTROL_SECONDS)
    return solve_all(results[0].instance, missing, time_limit=time_limit, **limits)


def best(results: Iterable[Result]) -> Result:
    """Return the result with the best plan; among equals, one with a proof or else the best bound."""

    def rank(result: Result) -> tuple[float, bool, float]:
        objective = math.inf if result.objective is None else result.objective
        return objective, result.status not in ("optimal", "infeasible"), -(result.bound or 0)

    return min(results, key=rank)


def need_plans(results: Iterable[Result]) -> None:
    """Stop a notebook, with the reason, where its parameters leave a result with no plan to discuss."""
    for result in results:
        if result.solution is None:
            raise InputError(f"There is no plan for {result.instance!r}. {result.reason}")


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """Return the main columns of a comparison on one instance, formatted for reading."""
    amounts = {"cost": "cost", "travel_cost": "travel", "purchase_cost": "purchases"}
    if table["fixed_cost"].any():
        amounts["fixed_cost"] = "fixed charges"
    if "visit_cost" in table and table["visit_cost"].any():
        amounts["visit_cost"] = "charges"
    if (table["cost"] > table["objective"]).any():
        amounts["objective"] = "objective"
    rows = table.set_index("method")
    view = rows[list(amounts)].rename(columns=amounts).map(shown, na_action="ignore")
    view.insert(0, "status", rows["status"].mask(_refused(rows), "refused"))
    kind = next(iter(table["gap_to"].dropna()), "optimum")
    view[f"gap to the {kind}"] = rows["gap"].map("{:.2%}".format, na_action="ignore")
    view["seconds"] = rows["seconds"].map("{:.3f}".format, na_action="ignore")
    return view.astype(object).fillna("–")


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return a row for each named result, with its routes written as in the paper's tables."""
    rows = {}
    for name, result in results.items():
        routes = result.solution.routes if result.solution else ()
        amounts = (
            result.cost,
            result.travel_cost,
            result.purchase_cost,
            result.fixed_cost,
            result.visit_cost,
        )
        rows[name] = (
            result.status,
            len(routes),
            " / ".join(map(_written, routes)),
            *(math.nan if amount is None else plain_number(amount) for amount in amounts),
            round(result.seconds, 2),
        )
    columns = [
        "status",
        "vehicles",
        "routes",
        "cost",
        "travel",
        "purchases",
        "fixed charges",
        "charges",
        "seconds",
    ]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.drop(columns=[name for name in ("fixed charges", "charges") if not table[name].any()])


def _written(route: Route) -> str:
    return ("" if route.vehicle is None else f"{route.vehicle}: ") + "-".join(map(str, route.stops))


def _refused(table: pd.DataFrame) -> pd.Series:
    return table.get("refused", pd.Series(False, table.index)).eq(True)


def as_text(table: pd.DataFrame) -> Any:
    """Return a view of a table's rows in which names stay text: pandas lets ``$x$`` become a formula."""
    view = table.style.hide().format_index(escaped, axis="columns")
    return view.format(lambda value: shown(value) if isinstance(value, float) else escaped(value), na_rep="")


def conclusion(table: pd.DataFrame) -> list[str]:
    """Put a comparison on one instance into sentences: what the gaps refer to, who won and who failed."""
    found = table[table["cost"].notna()]
    infeasible = table[table["status"] == "infeasible"]
    if len(infeasible):
        return [f"No plan exists. {infeasible['reason'].iloc[0]}"]
    sentences = ["The comparison was interrupted."] * bool(table.attrs.get("interrupted"))
    if len(found):
        least = found["objective"].min()
        winners = ", ".join(found["method"][found["gap"] == found["gap"].min()].unique())
        reference, kind = shown(found["reference"].iloc[0]), found["gap_to"].iloc[0]
        meanings = {
            "optimum": f"The optimum is proved: {reference}. The gaps are to it.",
            "bound": f"The optimum is not proved. The gaps are to a lower bound, {reference}, "
            "so the true gaps are at most these.",
        }
        unproved = (
            f"The optimum is not proved. The gaps are to the {kind} plan, so the true gaps may be larger."
        )
        sentences += [
            meanings.get(kind, unproved),
            f"The best plan, {shown(least)}, was found by {winners}.",
        ]
        if (found["objective"] != found["cost"]).any():
            sentences.append("Under a budget, these figures are all costs but the purchases.")
    else:
        sentences.append("No method found a plan, and none proved that there is none.")
    failed = table[table["cost"].isna() & ~_refused(table)]
    sentences += [f"No plan from {row.method}: {row.reason}" for row in failed.itertuples()]
    return sentences + [f"Refused: {reason}" for reason in table["reason"][_refused(table)]]


def check(answer: Any, is_right: Callable[[Any], Any], *, hint: str = "") -> None:
    """Say whether an exercise's `answer` passes `is_right`. An answer of None is not judged."""
    if answer is None:
        return say("Not answered yet.")
    try:
        right = bool(is_right(answer))
    except (MtppError, TypeError, ValueError, LookupError, AttributeError) as error:
        return say(f"✗ Not yet. {error}", hint)
    return say("✓ Correct.") if right else say(f"✗ Not yet. {hint}")
