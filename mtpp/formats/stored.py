"""Instances, results and plans as versioned JSON that reads back whole."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np

from mtpp.errors import InputError, MtppError, PlanError, suggestion
from mtpp.formats.files import check_version
from mtpp.formats.strict_json import read_json, tagged, untagged, write_json
from mtpp.plan.checker import check
from mtpp.plan.solution import Solution, plain_number
from mtpp.problem.fleet import BASIC_FIELDS, Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Label, checked_labels
from mtpp.solving.result import RESULT_FORMAT, Result, Status, Step, TracePoint

INSTANCE_FORMAT = 1
COSTS = ("cost", "travel_cost", "purchase_cost", "fixed_cost", "objective")
PLAIN_FIELDS = [
    field.name
    for field in dataclasses.fields(Result)
    if field.name not in ("instance", "solution", "steps", "trace")
]
FIELD_TYPES: dict[str, Any] = {
    "method": str,
    "reason": str | None,
    "bound": int | float | None,
    "seconds": int | float,
    "compile_seconds": int | float,
    "details": dict,
}


def write_instance(instance: Instance, path: Path) -> None:
    write_json(_instance_document(instance), path)


def write_result(result: Result, path: Path) -> None:
    """Write what ``mtpp solve --json`` prints, and with it all else that the result holds."""
    steps = [step._asdict() | {"routes": [list(route) for route in step.routes]} for step in result.steps]
    document = {"format": RESULT_FORMAT, "kind": "result"} | result.to_dict()
    document |= {name: getattr(result, name) for name in PLAIN_FIELDS if name not in document}
    document |= {"steps": steps, "trace": [point._asdict() for point in result.trace]}
    write_json(tagged(document, path) | {"problem": _instance_document(result.instance)}, path)


def write_solution(solution: Solution, path: Path) -> None:
    costs = {name: plain_number(getattr(solution, name)) for name in COSTS} | {"budget": solution.budget}
    routes = [route.to_dict() for route in solution.routes]
    write_json({"format": RESULT_FORMAT, "kind": "plan", **costs, "routes": routes}, path)


def _instance_document(instance: Instance) -> dict[str, Any]:
    nodes, products = instance.nodes, instance.products
    return {
        "format": INSTANCE_FORMAT,
        "kind": "instance",
        "name": instance.name,
        "fleet": instance.fleet.settings(),
        "budget": instance.budget,
        "nodes": nodes,
        "products": products,
        "demand": instance.demand.tolist(),
        "offers": [
            [nodes[i], products[k], plain_number(instance.prices[i, k]), int(instance.stock[i, k])]
            for i, k in np.argwhere(instance.stock).tolist()
        ],
        "coordinates": None if instance.coordinates is None else instance.coordinates.tolist(),
        "travel": [
            [None if cost == math.inf else plain_number(cost) for cost in row.tolist()]
            for row in instance.travel
        ],
    }


@contextmanager
def _structure_of(what: str) -> Iterator[None]:
    """Word the failures that come from JSON of the wrong shape."""
    try:
        yield
    except MtppError:
        raise
    except KeyError as error:
        raise InputError(f"This is not a whole {what}: the key {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"This is not a whole {what}: {error}.") from None


def _checked_document(document: Any, newest: int) -> dict[str, Any]:
    if not isinstance(document, dict) or "format" not in document:
        raise InputError("This JSON was not written by mtpp: it is not an object with the key 'format'.")
    check_version(document["format"], newest)
    return document


def read_instance(path: Path, encoding: str | None, **options: Any) -> Instance:
    document = read_json(path, encoding)
    if isinstance(document, dict) and "routes" in document:
        if "problem" not in _checked_document(document, RESULT_FORMAT):
            raise InputError("This is a plan, not an instance.")
        document = document["problem"]
    return _instance(document, **options)


def _instance(document: Any, **options: Any) -> Instance:
    document = _checked_document(document, INSTANCE_FORMAT)
    with _structure_of("instance"):
        nodes, products = _labels(document, "nodes"), _labels(document, "products")
        check_size(len(nodes), len(products))
        prices, stock = _offers(document["offers"], nodes, products)
        travel = [
            [math.inf if cost is None else _number(cost, "travel") for cost in row]
            for row in document["travel"]
        ]
        points = document["coordinates"]
        return Instance(
            travel,
            prices,
            stock=stock,
            demand=[_number(units, "demand") for units in document["demand"]],
            coordinates=points and [[_number(value, "coordinates") for value in point] for point in points],
            nodes=nodes,
            products=products,
            fleet=Fleet(**{name: document["fleet"][name] for name in BASIC_FIELDS}),
            budget=document["budget"],
            name=document["name"],
            **options,
        )


def _labels(document: dict[str, Any], key: str) -> tuple[Label, ...]:
    labels = document[key]
    if not isinstance(labels, list) or any(type(label) not in (int, str) for label in labels):
        raise InputError(f"{key} must be a list of names or whole numbers, not {labels!r:.80}.")
    return checked_labels(key, labels, len(labels))


def _number(value: Any, key: str) -> float:
    if type(value) not in (int, float):
        raise InputError(f"{value!r:.40} in {key} is not a number.")
    return float(value)


def _offers(offers: Any, nodes: tuple[Label, ...], products: tuple[Label, ...]) -> Any:
    rows, columns = ({label: index for index, label in enumerate(axis)} for axis in (nodes, products))
    prices, stock = np.full((2, len(nodes), len(products)), np.inf)
    for number, (market, product, price, units) in enumerate(offers, start=1):
        for label, known, key in ((market, rows, "nodes"), (product, columns, "products")):
            if label not in known:
                raise InputError(f"{label!r} in offer {number} is not in {key}.{suggestion(label, known)}")
        cell = rows[market], columns[product]
        if prices[cell] != math.inf:
            raise InputError(f"Offer {number} repeats {product!r} at {market!r}.")
        prices[cell], stock[cell] = _number(price, f"offer {number}"), _number(units, f"offer {number}")
    return prices, stock


def read_stored_result(path: Path) -> Result:
    document = _checked_document(read_json(path, None), RESULT_FORMAT)
    if "problem" not in document:
        raise InputError("This is not a whole result, as mtpp.write(result, 'name.json') stores it.")
    instance = _instance(document.pop("problem"))
    with _structure_of("result"):
        document = untagged(document)
        if document["status"] not in get_args(Status):
            raise InputError(f"There is no status {document['status']!r}.")
        for name, kinds in FIELD_TYPES.items():
            if not isinstance(document[name], kinds):
                raise InputError(f"{name} cannot be {document[name]!r:.40}.")
        steps = [step | {"routes": tuple(map(tuple, step["routes"]))} for step in document["steps"]]
        return Result(
            instance=instance,
            solution=_solution(instance, document),
            steps=tuple(Step(*(step[name] for name in Step._fields)) for step in steps),
            trace=tuple(
                TracePoint(*(point[name] for name in TracePoint._fields)) for point in document["trace"]
            ),
            **{name: document[name] for name in PLAIN_FIELDS if name in document},
        )


def _solution(instance: Instance, document: dict[str, Any]) -> Solution | None:
    """Check and cost the stored plan afresh, as every other plan is."""
    if document["cost"] is None:
        if document["status"] in ("optimal", "feasible"):
            raise InputError(f"The status is {document['status']}, but there is no cost.")
        return None
    try:
        solution = check(instance, document["routes"])
    except PlanError as error:
        raise InputError(f"The stored plan does not fit the stored instance. {error}") from None
    if not math.isclose(solution.cost, document["cost"], rel_tol=1e-12):
        raise InputError(f"The stored cost is {document['cost']}, but the plan costs {solution.cost:.15g}.")
    return solution


def read_stored_plan(path: Path, encoding: str | None) -> list[dict[str, Any]]:
    document = read_json(path, encoding)
    if isinstance(document, dict):
        check_version(document.get("format", RESULT_FORMAT), RESULT_FORMAT)
        if document.get("status") in ("infeasible", "unknown"):
            raise PlanError(f"{path} holds no plan: its status is {document['status']}.")
        document = document.get("routes")
    if not isinstance(document, list):
        raise InputError("This is not a plan: it has no list of 'routes'.")
    return document
