"""From an instance, a scenario and a policy to a checked outcome."""

from typing import Any

import numpy as np

from mtpp.dynamic.checker import relaxed, replayed
from mtpp.dynamic.outcome import Outcome
from mtpp.dynamic.planning.searching import NoPlan
from mtpp.dynamic.policies.hindsight import hindsight, look_ahead
from mtpp.dynamic.registry import Policy
from mtpp.dynamic.scenario import Falls, Scenario
from mtpp.dynamic.simulator import Drive, Simulator
from mtpp.errors import InputError, PlanError
from mtpp.plan.checker import evaluate
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.plan.routes import Routes, as_routes
from mtpp.problem.instance import Instance
from mtpp.solving.interrupts import is_first_interrupt
from mtpp.solving.result import Status
from mtpp.solving.run import Run


class _Run(Run):
    def _state(self) -> str:
        """No plan is offered to a simulation's run, so its line of progress has no cost to show."""
        return "planning"


def run_policy(
    instance: Instance, scenario: Scenario, policy: Policy, *, start: Any = None, **limits: Any
) -> Outcome:
    """Run a policy through a scenario, and replay what it did. `limits` are keywords of `Run`."""
    policy.check_supports(instance)
    idle = instance.with_fleet(allow_idle=True)
    nothing_wanted = relaxed(instance, np.zeros_like(instance.demand))
    run = _Run(idle, start=_checked_start(nothing_wanted, policy, start), **limits)
    falls, solution = scenario.on(instance), None
    status: Status = "unknown"
    if reason := instance.must_visit.any() and evident_infeasibility(nothing_wanted):
        status, run.reason = "infeasible", reason
    else:
        try:
            routes = [_stated(instance, drive) for drive in _driven(run, falls, policy)]
            solution = replayed(instance, scenario, routes)
            status = "optimal" if run.proved else "feasible"
        except PlanError as error:
            raise PlanError(f"{policy.label} broke a rule. {error}") from None
        except NoPlan:
            status, found = ("infeasible", "exist") if run.proved else ("unknown", "were found")
            run.reason = f"No routes {found} that make the required calls and bring the returns."
        except (KeyboardInterrupt, SystemError) as error:
            if not is_first_interrupt(error):
                raise
            run.interrupted = True
    cost = None if solution is None else solution.cost
    return Outcome(
        instance=instance,
        scenario=scenario,
        method=policy.label,
        status=status,
        solution=solution,
        reason="Interrupted." if run.interrupted and status != "optimal" else run.reason,
        bound=cost if run.proved or cost is None else run.bound and min(run.bound, cost),
        solver=run.solver_used,
        solver_reason=run.solver_reason,
        seed=run.seed,
        seconds=run.seconds,
        compile_seconds=run.compile_seconds,
        interrupted=run.interrupted,
        details=run.details,
    )


def _checked_start(instance: Instance, policy: Policy, start: Any) -> Routes | None:
    if start is None:
        return None
    if not policy.takes_start:
        raise InputError(f"{policy.name} builds its own plan, so it takes no start.")
    try:
        evaluate(instance, routes := as_routes(instance, start))
    except PlanError as error:
        raise PlanError(f"The starting plan is not valid. {error}") from None
    return routes


def _driven(run: Run, falls: Falls, policy: Policy) -> list[Drive]:
    if policy.function is hindsight:
        return Simulator(run, falls).drive(policy.decide, look_ahead(run, falls, **policy.options))
    drives = Simulator(run, falls).drive(policy.decide)
    run.proved, run.bound = False, None  # whatever the policy has claimed
    if run.remaining <= 0:
        run.reason = run.reason or "The time limit was reached, after which no search was run."
    return drives


def _stated(instance: Instance, drive: Drive) -> dict[str, Any]:
    """Write what a vehicle did as a route of the JSON output."""
    nodes, products, trip = instance.nodes, instance.products, drive.trip
    return {
        "vehicle": instance.vehicle_types[trip.type].name,
        "stops": [nodes[stop] for stop in trip.path],
        "times": drive.times,
        "purchases": [
            {"market": nodes[market], "product": products[product], "quantity": quantity}
            for market, units in zip(trip.markets, drive.bought, strict=True)
            for product, quantity in enumerate(units.tolist())
            if quantity
        ],
    }
