"""What the notebooks share: parameters as papermill passes them, computed conclusions, and exercises."""

import ast
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

import mtpp
from mtpp.errors import InputError, MtppError, suggestion
from mtpp.experiments.comparison import solve_all, tabulate
from mtpp.plan.solution import plain_number, shown
from mtpp.plots.html import escaped
from mtpp.problem.instance import Instance
from mtpp.solving.chains import parse_recipe, split_methods
from mtpp.solving.result import Result

__all__ = [
    "as_text",
    "best",
    "check",
    "coerce",
    "conclusion",
    "load",
    "need_plans",
    "overview",
    "plans",
    "read_parameters",
    "say",
    "solve_all",
    "tabulate",
]

_INJECTED = "# Parameters\n"
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_NOTHING = ("", "none", "null")
_MOST_ITEMS = 100_000
# The kinds of the parameters whose default may be None. Any other takes the kind of its default.
_KINDS: dict[str, type] = {
    **dict.fromkeys(("nodes", "products", "seed", "vehicles", "capacity", "max_visits"), int),
    **dict.fromkeys(("iterations", "threads"), int),
    **dict.fromkeys(("fixed_cost", "budget"), float),
    **dict.fromkeys(("allow_idle", "plot"), bool),
    **dict.fromkeys(("instance", "rounding", "encoding", "method", "solver", "output_dir"), str),
}


def read_parameters(namespace: dict[str, Any]) -> None:
    """Check the parameters that papermill injected, and give them their types.

    Call it with ``globals()`` in the cell after the parameters cell. papermill itself only warns of a
    misspelt name, and passes ``false`` or ``1,2,3`` on as text.
    """
    cells = namespace.get("In", [])
    injected = [place for place, cell in enumerate(cells) if cell.startswith(_INJECTED)]
    if not injected:
        return
    earlier = (cell for cell in reversed(cells[: injected[-1]]) if not cell.startswith(_INJECTED))
    declared = next(filter(None, map(_assignments, earlier)), {})
    for name in _assignments(cells[injected[-1]]) if declared else ():
        if name not in declared:
            raise InputError(
                f"This notebook has no parameter {name!r}.{suggestion(name, declared)} "
                f"Its parameters are: {', '.join(declared)}."
            )
        namespace[name] = coerce(name, namespace[name], default=declared[name])


def coerce(name: str, value: Any, *, default: Any = None) -> Any:
    """Return a parameter's value in the type that its name or its `default` calls for, or refuse it.

    A list may be given as ``1,2,3``, ``[1, 2, 3]``, ``range(1, 4)`` or one item. An empty value or
    ``none`` stands for the default.
    """
    # "none" is one of the rules of rounding.
    if value is None or (str(value).strip().lower() in _NOTHING and (name, value) != ("rounding", "none")):
        return default
    if name == "methods":
        names = split_methods(value if isinstance(value, Iterable) else str(value))
        return [parse_recipe(method).name for method in names]
    if isinstance(default, list):
        kind = type(default[0]) if default else str
        if not (items := [_scalar(name, item, kind) for item in _items(name, value)]):
            raise InputError(f"The parameter {name} needs at least one item.")
        return items
    return _scalar(name, value, float if name.endswith("time_limit") else _KINDS.get(name, type(default)))


def load(
    path: str | None = None,
    *,
    nodes: int = 20,
    products: int | None = None,
    seed: int = 0,
    rounding: Any = None,
    encoding: str | None = None,
    budget: float | None = None,
    **fleet: Any,
) -> Instance:
    """Read `path`, or with none draw an instance by the paper's recipe; then set the budget and the fleet.

    A value of None keeps what the file gives.
    """
    if path:
        instance = mtpp.read(path, rounding=rounding, encoding=encoding)
    else:
        instance = mtpp.generate(nodes=nodes, products=products, seed=seed)
        if rounding is not None:
            places, prices = instance.coordinates, instance.prices
            instance = Instance(prices=prices, coordinates=places, rounding=rounding, name=instance.name)
    instance = instance.with_fleet(**{name: value for name, value in fleet.items() if value is not None})
    return instance if budget is None else instance.with_budget(budget)


def say(*paragraphs: str) -> None:
    """Show computed prose, set off from the fixed text. It is shown as it stands, with no markup."""
    from IPython.display import display

    body = "".join(f'<p style="margin:0.4em 0">{escaped(text)}</p>' for text in paragraphs if text)
    page = f'<div style="border-left:4px solid #0072B2;padding:0.1em 0.8em">{body}</div>'
    display({"text/html": page, "text/plain": "\n".join(filter(None, paragraphs))}, raw=True)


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
    if (table["cost"] > table["objective"]).any():
        amounts["objective"] = "objective"
    rows = table.set_index("method")
    view = rows[list(amounts)].rename(columns=amounts).map(shown, na_action="ignore")
    view.insert(0, "status", rows["status"])
    kind = next(iter(table["gap_to"].dropna()), "optimum")
    view[f"gap to the {kind}"] = rows["gap"].map("{:.2%}".format, na_action="ignore")
    view["seconds"] = rows["seconds"].map("{:.3f}".format, na_action="ignore")
    return view.astype(object).fillna("–")


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return a row for each named result, with its routes written as in the paper's tables."""
    rows = {}
    for name, result in results.items():
        routes = result.solution.routes if result.solution else ()
        amounts = (result.cost, result.travel_cost, result.purchase_cost, result.fixed_cost)
        rows[name] = (
            result.status,
            len(routes),
            " / ".join("-".join(map(str, route.stops)) for route in routes),
            *(math.nan if amount is None else plain_number(amount) for amount in amounts),
            round(result.seconds, 2),
        )
    columns = ["status", "vehicles", "routes", "cost", "travel", "purchases", "fixed charges", "seconds"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table if table["fixed charges"].any() else table.drop(columns="fixed charges")


def as_text(table: pd.DataFrame) -> Any:
    """Return a view of a table's rows in which names stay text: pandas lets ``$x$`` become a formula."""
    view = table.style.hide().format_index(escaped, axis="columns")
    return view.format(lambda value: shown(value) if isinstance(value, float) else escaped(value), na_rep="")


def conclusion(table: pd.DataFrame) -> list[str]:
    """Put a comparison on one instance into sentences: what the gaps refer to, who won and who failed."""
    found = table[table["cost"].notna()]
    refuted = table[table["status"] == "infeasible"]
    if len(refuted):
        return [f"No plan exists. {refuted['reason'].iloc[0]}"]
    sentences = ["The comparison was interrupted."] * bool(table.attrs.get("interrupted"))
    if len(found):
        least = found["objective"].min()
        winners = ", ".join(found["method"][found["gap"] == found["gap"].min()].unique())
        reference, kind = shown(found["reference"].iloc[0]), found["gap_to"].iloc[0]
        yardsticks = {
            "optimum": f"The optimum is proved: {reference}. The gaps are to it.",
            "bound": f"The optimum is not proved. The gaps are to a lower bound, {reference}, "
            "so the true gaps are at most these.",
        }
        unproved = (
            f"The optimum is not proved. The gaps are to the {kind} plan, so the true gaps may be larger."
        )
        sentences += [
            yardsticks.get(kind, unproved),
            f"The best plan, {shown(least)}, was found by {winners}.",
        ]
        if (found["objective"] != found["cost"]).any():
            sentences.append(
                "Under a budget, these figures are travel plus fixed charges, without purchases."
            )
    else:
        sentences.append("No method found a plan, and none proved that there is none.")
    failed = table[table["cost"].isna()]
    return sentences + [f"No plan from {row.method}: {row.reason}" for row in failed.itertuples()]


def check(answer: Any, is_right: Callable[[Any], Any], *, hint: str = "") -> None:
    """Say whether an exercise's `answer` passes `is_right`. An answer of None is not judged."""
    if answer is None:
        return say("Not answered yet.")
    try:
        right = bool(is_right(answer))
    except (MtppError, TypeError, ValueError, LookupError, AttributeError) as error:
        return say(f"✗ Not yet. {error}", hint)
    return say("✓ Correct.") if right else say(f"✗ Not yet. {hint}")


def _assignments(cell: str) -> dict[str, Any]:
    """Return the names that a cell of plain assignments sets, with their values where those are literals."""
    try:
        statements = ast.parse(cell).body
    except SyntaxError:
        return {}
    values = {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                try:
                    values[name] = ast.literal_eval(value)
                except ValueError:
                    values[name] = None
    return values


def _items(name: str, value: Any) -> list[Any]:
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) else [value]
    if match := re.fullmatch(r"\s*range\((\d{1,9})(?:,\s*(\d{1,9}))?(?:,\s*([1-9]\d{0,8}))?\)\s*", value):
        numbers = range(*(int(number) for number in match.groups() if number))
        if len(numbers) > _MOST_ITEMS:
            raise InputError(f"The parameter {name} may have at most {_MOST_ITEMS:,} items, not {value}.")
        return list(numbers)
    # NumPy's integers and arrays arrive as the text of their repr.
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", value).strip().strip("[]()")
    parts = text.split("," if "," in text or re.search("[a-zA-Z]", text) else None)
    return [item for part in parts if (item := part.strip("'\" "))]


def _scalar(name: str, value: Any, kind: type) -> Any:
    if kind is bool:
        if (word := str(value).strip().lower()) not in _TRUTH:
            raise InputError(f"The parameter {name} must be true or false, not {value!r}.")
        return _TRUTH[word]
    if kind is str:
        if isinstance(value, list | dict):
            raise InputError(f"The parameter {name} takes one value, not {value!r}.")
        return str(value)
    if kind not in (int, float):
        return value
    for read in (int, float):
        try:
            number = read(str(value))
        except ValueError:
            continue
        if kind is float and not math.isnan(number):
            return number
        if isinstance(number, int) or number.is_integer():
            return int(number)
    wanted = "a whole number" if kind is int else "a number"
    raise InputError(f"The parameter {name} must be {wanted}, not {value!r}.")
