"""`simulate` runs one policy in one scenario, and `compare_policies` several in many."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, Any

from mtpp.dynamic import Outcome, Scenario
from mtpp.dynamic.registry import find_policy
from mtpp.dynamic.runner import run_policy
from mtpp.errors import InputError
from mtpp.experiments.progress import progress_bar
from mtpp.formats.scenarios import read_scenario
from mtpp.problem.instance import Instance
from mtpp.solving.chains import split_methods
from mtpp.solving.interrupts import note_interrupt
from mtpp.solving.runner import checked_limits

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_POLICIES = ("product", "market", "consumption", "trade-off", "static", "replan", "hindsight")


def simulate(
    instance: Instance,
    scenario: Any,
    policy: str = "replan",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int = 1,
    solver: str = "auto",
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Outcome:
    """Drive the fleet by a policy while other buyers take stock, and return the checked outcome.

    The instance's rules hold, except that demand may go unmet and any vehicle may stay at home.

    Parameters
    ----------
    scenario
        The falls of stock: a `Scenario`, or a file, DataFrame, dict of columns or list of rows with market,
        product, time and units.
    policy
        ``product``, ``market``, ``consumption``, ``trade-off``, ``static``, ``replan``, ``hindsight``, or one
        registered with `mtpp.policy`; perhaps with options, as in ``"trade-off(weight=0.8)"``.
    time_limit
        Seconds for all searching and proving. By default `hindsight` and `static` take up to 60.
    iterations
        For each run of the search. Without a time limit, one seed gives one outcome.
    start
        A plan that `static` drives, and that `replan` and `hindsight` begin from.
    options
        The policy's own parameters.
    """
    _check_instance(instance)
    chosen = find_policy(policy, options)
    limits = checked_limits(
        time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, solver=solver
    )
    outcome = run_policy(
        instance, as_scenario(scenario, instance), chosen, start=start, progress=progress, **limits
    )
    if outcome.interrupted:
        note_interrupt(announce=progress)
    return outcome


def compare_policies(
    instance: Instance,
    scenarios: Any,
    policies: str | Iterable[str] = DEFAULT_POLICIES,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int = 1,
    solver: str = "auto",
    progress: bool = True,
) -> "pd.DataFrame":
    """Run each policy through each scenario, and return a row for each run.

    `scenarios` is one scenario or several, in any form that `simulate` takes, and the limits are those of
    `simulate`, for each run. Everything is checked before the first. Ctrl-C keeps the scenarios that all
    policies have finished, and sets ``table.attrs["interrupted"]``.

    Returns
    -------
    pandas.DataFrame
        `unmet_regret` and `cost_regret` are measured from the best outcome in the same scenario. `regret_to`
        is ``hindsight`` where that is proved optimal, and else ``best found``. A plan that leaves more units
        unmet buys less, so it has no `cost_regret`. `mtpp.analysis.policy_summary` gives means and intervals.
    """
    from mtpp.analysis.regret import regret_table

    _check_instance(instance)
    limits = checked_limits(
        time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, solver=solver
    )
    chosen = list({each.label: each for each in map(find_policy, split_methods(policies))}.values())
    is_one = isinstance(scenarios, Scenario) or _is_table(scenarios) or not isinstance(scenarios, Iterable)
    cases = [as_scenario(given, instance) for given in ([scenarios] if is_one else scenarios)]
    if not (chosen and cases):
        raise InputError(f"There are no {'scenarios' if chosen else 'policies'} to compare.")
    for each in chosen:
        each.check_supports(instance)
    if len({case.name for case in cases}) < len(cases):
        cases = [Scenario(case, name=f"{case.name} {number}") for number, case in enumerate(cases, start=1)]
    outcomes, total = list[Outcome](), len(cases) * len(chosen)
    with suppress(KeyboardInterrupt), progress_bar(total, "run", shown=progress) as bar:
        for case, each in product(cases, chosen):
            if (outcome := run_policy(instance, case, each, **limits)).interrupted:
                break
            outcomes.append(outcome)
            bar.update()
    table = regret_table(outcomes[: len(outcomes) - len(outcomes) % len(chosen)])
    table.attrs["interrupted"] = len(outcomes) < total
    if len(outcomes) < total:
        note_interrupt(announce=progress)
    return table


def as_scenario(given: Any, instance: Instance) -> Scenario:
    """Return a scenario for this instance, from any form that `simulate` takes."""
    if _is_table(given):
        return read_scenario(given, instance)
    if not isinstance(given, Iterable):
        raise InputError(f"A scenario is a table of market, product, time and units, not {given!r:.80}.")
    scenario = given if isinstance(given, Scenario) else Scenario(given)
    scenario.on(instance)
    return scenario


def _is_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns")


def _check_instance(given: Any) -> None:
    if not isinstance(given, Instance):
        raise InputError(
            f"A simulation takes an Instance, not {given!r:.80}. Read a file with mtpp.read first."
        )
