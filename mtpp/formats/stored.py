"""Instances, results and plans as versioned JSON that reads back whole."""

import dataclasses
import math
from functools import partial
from pathlib import Path
from typing import Any, get_args

from mtpp.dynamic.checker import replayed
from mtpp.dynamic.outcome import Outcome
from mtpp.dynamic.scenario import Scenario
from mtpp.errors import InputError, PlanError
from mtpp.formats.files import check_version
from mtpp.formats.instance_json import checked_document, instance_document, instance_of, structure_of
from mtpp.formats.strict_json import read_json, tagged, untagged, write_json
from mtpp.formats.versions import NEWEST_FORMAT, format_version, plan_version
from mtpp.plan.checker import check
from mtpp.plan.solution import Solution, plain_number
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result, Status, Step, TracePoint

INSTANCE_FORMAT = NEWEST_FORMAT
COSTS = ("cost", "travel_cost", "purchase_cost", "fixed_cost", "visit_cost", "objective")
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
    write_json(instance_document(instance), path)


def write_result(result: Result, path: Path) -> None:
    """Write what ``mtpp solve --json`` prints, and with it all else that the result holds."""
    steps = [step._asdict() | {"routes": [list(route) for route in step.routes]} for step in result.steps]
    document = (
        {"format": None, "kind": "result"} | result.to_dict() | {"format": format_version(result.instance)}
    )
    document |= {name: getattr(result, name) for name in PLAIN_FIELDS if name not in document}
    document |= {"steps": steps, "trace": [point._asdict() for point in result.trace]}
    if isinstance(result, Outcome):
        document |= {"format": NEWEST_FORMAT, "kind": "outcome", "falls": list(map(list, result.scenario))}
    write_json(tagged(document, path) | {"problem": instance_document(result.instance)}, path)


def write_solution(solution: Solution, path: Path) -> None:
    costs = {name: plain_number(getattr(solution, name)) for name in COSTS} | {"budget": solution.budget}
    routes = [route.to_dict() for route in solution.routes]
    write_json({"format": plan_version(solution), "kind": "plan", **costs, "routes": routes}, path)


def read_instance(path: Path, encoding: str | None, **options: Any) -> Instance:
    document = read_json(path, encoding)
    if isinstance(document, dict) and "routes" in document:
        if "problem" not in checked_document(document):
            raise InputError("This is a plan, not an instance.")
        document = document["problem"]
    return instance_of(document, path, **options)


def read_stored_result(path: Path) -> Result:
    document = checked_document(read_json(path, None))
    if "problem" not in document:
        raise InputError("This is not a whole result, as mtpp.write(result, 'name.json') stores it.")
    instance = instance_of(document.pop("problem"), path)
    with structure_of("result"):
        document = untagged(document)
        if document["status"] not in get_args(Status):
            raise InputError(f"There is no status {document['status']!r}.")
        for name, kinds in FIELD_TYPES.items():
            if not isinstance(document[name], kinds):
                raise InputError(f"{name} cannot be {document[name]!r:.40}.")
        steps = [step | {"routes": tuple(map(tuple, step["routes"]))} for step in document["steps"]]
        is_outcome = document.get("kind") == "outcome"
        scenario = Scenario(document["falls"], name=document["scenario"]) if is_outcome else None
        kind: Any = Result if scenario is None else partial(Outcome, scenario=scenario)
        return kind(
            instance=instance,
            solution=_solution(instance, scenario, document),
            steps=tuple(Step(*(step[name] for name in Step._fields)) for step in steps),
            trace=tuple(
                TracePoint(*(point[name] for name in TracePoint._fields)) for point in document["trace"]
            ),
            **{name: document[name] for name in PLAIN_FIELDS if name in document},
        )


def _solution(instance: Instance, scenario: Scenario | None, document: dict[str, Any]) -> Solution | None:
    """Check and cost the stored plan afresh, as every other plan is."""
    if document["cost"] is None:
        if document["status"] in ("optimal", "feasible"):
            raise InputError(f"The status is {document['status']}, but there is no cost.")
        return None
    try:
        routes = document["routes"]
        solution = check(instance, routes) if scenario is None else replayed(instance, scenario, routes)
    except PlanError as error:
        raise InputError(f"The stored plan does not fit the stored instance. {error}") from None
    if not math.isclose(solution.cost, document["cost"], rel_tol=1e-12):
        raise InputError(f"The stored cost is {document['cost']}, but the plan costs {solution.cost:.15g}.")
    return solution


def read_stored_plan(path: Path, encoding: str | None) -> list[dict[str, Any]]:
    document = read_json(path, encoding)
    if isinstance(document, dict):
        check_version(document.get("format", 1), NEWEST_FORMAT)
        if document.get("status") in ("infeasible", "unknown"):
            raise PlanError(f"{path} holds no plan: its status is {document['status']}.")
        document = document.get("routes")
    if not isinstance(document, list):
        raise InputError("This is not a plan: it has no list of 'routes'.")
    return document
