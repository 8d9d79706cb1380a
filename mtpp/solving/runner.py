"""`solve`: from an instance and a method's name to a checked result."""

import importlib
import math
from collections.abc import Mapping
from typing import Any

from mtpp.errors import InputError, MtppError, PlanError, real_number, suggestion, whole_number
from mtpp.plan.checker import evaluate
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.plan.routes import Routes, as_routes
from mtpp.plan.solution import Solution, shown
from mtpp.problem.instance import Instance
from mtpp.solving.chains import Recipe, parse_recipe
from mtpp.solving.interrupts import is_first_interrupt, note_interrupt
from mtpp.solving.registry import FEATURE_WORDS
from mtpp.solving.result import Result, Status, TracePoint
from mtpp.solving.run import Run

SOLVERS = ("auto", "gurobi", "highs")
MAX_THREADS = 1024
# The rules that can leave no plan, and that the description of a fleet does not name.
_PLACE_RULES = ("time", "returns", "required")
# A solver's bound may pass the recomputed objective by its own tolerances, and by no more.
_BOUND_TOLERANCE = 1e-6


def solve(
    instance: Instance,
    method: str | Recipe = "exact",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    threads: int = 1,
    solver: str = "auto",
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Result:
    """Solve `instance` and return the result, with its plan checked and its cost recomputed.

    Ctrl-C ends the solve with the best plan so far. Another within two seconds raises `KeyboardInterrupt`.

    Parameters
    ----------
    method
        A name from `mtpp.methods`, perhaps with options or chained: ``"cah(order=random)+trh"``.
    time_limit
        Seconds. By default `exact` and `paper` take up to 60, and heuristics stop by themselves.
    iterations
        Stop a search after this many iterations. One seed and one iteration limit give one result.
    target
        Stop on reaching this objective.
    solver
        ``auto`` takes Gurobi where a licence accepts the model, and HiGHS otherwise.
    start
        A plan to begin from: a result, a solution, or a list of stops for each vehicle.
    options
        The method's own parameters; in a chain, those of the last method.
    progress
        Print the best objective and bound to standard error once a solve has run for some seconds.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {instance!r:.80}. Read a file with mtpp.read first.")
    recipe = parse_recipe(method, options)
    limits = checked_limits(
        time_limit=time_limit, iterations=iterations, target=target, seed=seed, threads=threads, solver=solver
    )
    run = Run(instance, start=_checked_start(instance, recipe, start), progress=progress, **limits)
    result = conduct(recipe, run)
    if result.interrupted:
        note_interrupt(announce=progress)
    return result


def checked_limits(
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    threads: int = 1,
    solver: str = "auto",
) -> dict[str, Any]:
    """Return the limits of a solve as keywords of `Run`, or refuse the first that makes no sense."""
    if solver not in SOLVERS:
        raise InputError(
            f"solver must be auto, gurobi or highs, not {solver!r}.{suggestion(solver, SOLVERS)}"
        )
    if time_limit not in (None, math.inf) and real_number("time_limit", time_limit) == 0:
        raise InputError("time_limit must be more than 0 seconds.")
    return {
        "time_limit": None if time_limit is None else float(time_limit),
        "iterations": None if iterations is None else whole_number("iterations", iterations, minimum=1),
        "target": None if target is None else real_number("target", target),
        "seed": whole_number("seed", seed),
        "threads": whole_number("threads", threads, minimum=1, maximum=MAX_THREADS),
        "solver": solver,
    }


def conduct(recipe: Recipe, run: Run) -> Result:
    """Carry out a prepared run and check its outcome."""
    instance = run.instance
    for stage in recipe.stages:
        stage.method.check_supports(instance)
    try:
        if reason := evident_infeasibility(instance):
            run.reason = reason
            run.prove()
        elif not (instance.total_demand or instance.fleet.fewest_out or instance.must_visit.any()):
            run.offer(Routes())
            run.prove()
        else:
            if instance.capacity_binds:
                with run.off_the_clock():
                    importlib.import_module("scipy.optimize")
            run.execute(recipe)
    except (KeyboardInterrupt, SystemError) as error:
        if not is_first_interrupt(error):
            raise
        run.interrupted = True
    return _result(recipe.name, run)


def _checked_start(instance: Instance, recipe: Recipe, start: Any) -> Routes | None:
    if start is None:
        return None
    first = recipe.stages[0].method
    if not first.takes_start:
        raise InputError(f"{first.name} builds its own plan, so it takes no start.")
    try:
        routes = as_routes(instance, start)
        evaluate(instance, routes)
    except PlanError as error:
        raise PlanError(f"The starting plan is not valid. {error}") from None
    return routes


def _result(name: str, run: Run) -> Result:
    try:
        solution = None if run.best is None else evaluate(run.instance, run.best)
    except PlanError as error:
        raise PlanError(f"{name} returned a false plan. {error}") from None
    status: Status
    if solution is None:
        status, bound = ("infeasible", None) if run.proved else ("unknown", run.bound)
    else:
        status, bound = "optimal" if run.proved else "feasible", _checked_bound(name, run, solution)
    seconds = run.seconds
    last = TracePoint(seconds, None if solution is None else solution.objective, bound)
    return Result(
        instance=run.instance,
        method=name,
        status=status,
        solution=solution,
        reason=_reason(name, run, status),
        bound=bound,
        solver=run.solver_used,
        solver_reason=run.solver_reason,
        seed=run.seed,
        seconds=seconds,
        compile_seconds=run.compile_seconds,
        interrupted=run.interrupted,
        steps=tuple(run.steps),
        trace=(*run.trace, last),
        details=run.details,
    )


def _checked_bound(name: str, run: Run, solution: Solution) -> float | None:
    objective = solution.objective
    if run.bound is not None and run.bound > objective + _BOUND_TOLERANCE * max(objective, 1.0):
        raise MtppError(
            f"{name} claims the bound {shown(run.bound)}, above its own plan of {shown(objective)}."
        )
    if run.proved:
        # The proof rests on the objective that was offered with the plan.
        if not math.isclose(run.best_objective, objective, rel_tol=1e-9, abs_tol=1e-9):
            raise MtppError(f"{name} proved {run.best_objective} optimal, and its plan costs {objective}.")
        return objective
    return None if run.bound is None else min(run.bound, objective)


def _reason(name: str, run: Run, status: Status) -> str | None:
    if status == "optimal":
        return None
    if status == "infeasible":
        return run.reason or no_plan_exists(run.instance)
    if run.interrupted:
        return "Interrupted."
    if run.reason:
        return run.reason
    if run.reached_target:
        return "The target was reached."
    if run.remaining <= 0:
        return "The time limit was reached."
    return f"{name} found no plan, which does not prove that none exists." if status == "unknown" else None


def no_plan_exists(instance: Instance) -> str:
    """Return the reason for a proof of infeasibility that has no single cause."""
    fleet = instance.fleet
    rules = [f"at most {fleet.max_visits} visit(s) to each market"]
    if instance.has_missing_roads:
        rules.append("the roads that exist")
    rules += [FEATURE_WORDS[rule] for rule in _PLACE_RULES if rule in instance.features]
    if instance.budget is not None:
        rules.append(f"the budget of {shown(instance.budget)}")
    return f"No routes for {fleet} can buy the whole demand with {' and '.join(rules)}."
