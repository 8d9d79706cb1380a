"""A notebook's parameters, as papermill passes them: checked by name, and given their types."""

import ast
import dataclasses
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mtpp.errors import InputError, suggestion
from mtpp.experiments.plain_yaml import parse_yaml
from mtpp.problem.clock import minutes
from mtpp.problem.fleet import VehicleType
from mtpp.solving.chains import parse_recipe, split_methods

_DRAWN_RULES = ("windows", "service", "times", "route_limits", "returns", "charges", "required")
# The further parameters that go to `mtpp.read` and to `mtpp.generate`, with their defaults.
READING = {"decimal": None, "depot": None, "ignore": None, "shortest_paths": False, "free_travel": False}
DRAWING = {"kind": "paper", "surplus": None, "depots": 1, "vehicle_types": 1} | dict.fromkeys(
    _DRAWN_RULES, False
)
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
# These names have one kind in every notebook. Any other takes the kind of its default.
_KINDS: dict[str, type] = {
    **dict.fromkeys(("nodes", "products", "seed", "vehicles", "capacity", "max_visits"), int),
    **dict.fromkeys(("iterations", "threads"), int),
    **dict.fromkeys(("fixed_cost", "budget"), float),
    **dict.fromkeys(("allow_idle", "plot"), bool),
    **dict.fromkeys(("instance", "rounding", "encoding", "method", "solver", "output_dir"), str),
}
_KINDS_WITHOUT_DEFAULT: dict[str, type] = {
    "min_vehicles": int,
    "controls": bool,
    **dict.fromkeys(("rate", "max_duration", "max_distance", "surplus"), float),
    **dict.fromkeys(("destination", "decimal", "depot"), str),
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
    if name == "policies" and isinstance(default, list):
        value = split_methods(value if isinstance(value, Iterable) else str(value))
    if isinstance(default, list):
        kind = type(default[0]) if default else int if name == "fleet_sizes" else str
        if not (items := [_scalar(name, item, kind) for item in _items(name, value)]):
            raise InputError(f"The parameter {name} needs at least one item.")
        return items
    if default is None and name in ("ignore", "types", "places"):
        return _collection(name, value)
    if name == "max_duration" and (clock := minutes(value)) is not None:
        return clock
    kind = _KINDS.get(name) or (
        _KINDS_WITHOUT_DEFAULT.get(name, object) if default is None else type(default)
    )
    return _scalar(name, value, float if name.endswith("time_limit") else kind)


def listed_types(rows: Any) -> list[VehicleType]:
    """Return vehicle types from a list such as ``[{"name": "van", "count": 2}]``."""
    known = [field.name for field in dataclasses.fields(VehicleType)]
    types = []
    for row in rows if isinstance(rows, list | tuple) else [rows]:
        if isinstance(row, Mapping) and "name" in row:
            for key in row.keys() - known:
                raise InputError(
                    f"A vehicle type has no {key!r}.{suggestion(key, known)} It has {', '.join(known)}."
                )
            row = VehicleType(
                **{key: value for key, value in row.items() if value is not None or key == "name"}
            )
        if not isinstance(row, VehicleType):
            raise InputError(
                f"Each of the types needs a name, as in {{name: van, count: 2}}, not {row!r:.80}."
            )
        types.append(row)
    return types


def _collection(name: str, value: Any) -> Any:
    if name != "ignore":
        return parse_yaml(value, f"The parameter {name}") if isinstance(value, str) else value
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = parse_yaml(value, "The parameter ignore")
    items = value.split(",") if isinstance(value, str) else _items(name, value)
    return [text for item in items if (text := str(item).strip())] or None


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
