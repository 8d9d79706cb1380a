"""`compare`: several methods on several instances, with no notebook for each solve."""

import dataclasses
import os
import pickle
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import pandas as pd

import mtpp
from mtpp.analysis.benchmark import names_in
from mtpp.analysis.references import References
from mtpp.analysis.tables import tabulate
from mtpp.errors import InputError, MtppError, UnsupportedError, whole_number
from mtpp.experiments.child import Failure, error_text
from mtpp.experiments.cluster import connected, run_on_cluster
from mtpp.experiments.progress import progress_bar
from mtpp.experiments.workers import MAX_WORKERS, Finished, run_locally
from mtpp.problem.benchmark_recipes import PREFIX, after_prefix
from mtpp.problem.instance import Instance
from mtpp.solving.chains import Recipe, parse_recipe, split_methods
from mtpp.solving.interrupts import note_interrupt
from mtpp.solving.result import Result
from mtpp.solving.run import Run
from mtpp.solving.runner import checked_limits, conduct

__all__ = ["compare", "solve_all", "tabulate"]

DEFAULT_METHODS = ("gsh", "trh", "cah", "mah", "exact")


class _Job(NamedTuple):
    instance: Instance
    recipe: Recipe
    limits: dict[str, Any]


def compare(
    instances: Any,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    *,
    seed: int = 0,
    seeds: Iterable[int] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    threads: int = 1,
    solver: str = "auto",
    references: Any = None,
    stop_at_reference: bool = False,
    workers: int = 1,
    client: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Solve each instance with each method and seed, and return a row for each solve.

    Everything is checked before the first solve. A method that fails gets a row with the status ``unknown``
    and its `error`; one that cannot handle the instance also has `refused` set. Ctrl-C ends the comparison,
    keeps the rows so far and sets ``table.attrs["interrupted"]``. The
    limits are those of `mtpp.solve`, for each solve.

    Parameters
    ----------
    instances
        An instance or a path, or several. ``"benchmark:tight,max_nodes=50"`` picks from `mtpp.benchmark`.
    methods
        A list, or text such as ``"gsh,cah+trh,exact"``.
    seeds
        Several seeds, in place of `seed`.
    references
        A CSV file or DataFrame with the columns file, vehicles, capacity, value and status (``optimal``
        or ``best_known``). A value applies only to the same file with the same fleet and rules.
        The instances of the benchmark bring their own values.
    stop_at_reference
        Stop each solve when it reaches the listed value.
    workers
        How many local processes solve at once. With 1, the solves run in this process.
    client
        A ``dask.distributed`` client, or a scheduler's address, to solve on a cluster.

    Returns
    -------
    pandas.DataFrame
        `gap` is (objective - reference) / reference, and `gap_to` says what the reference is:
        ``optimum``, ``best known``, ``bound`` or ``best found``.
    """
    listed = References(references)
    results = solve_all(
        instances,
        methods,
        seed=seed,
        seeds=seeds,
        time_limit=time_limit,
        iterations=iterations,
        target=target,
        threads=threads,
        solver=solver,
        references=None if references is None else listed,
        stop_at_reference=stop_at_reference,
        workers=workers,
        client=client,
        progress=progress,
    )
    return tabulate(results, listed)


def solve_all(
    instances: Any,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    *,
    seed: int = 0,
    seeds: Iterable[int] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    threads: int = 1,
    solver: str = "auto",
    references: Any = None,
    stop_at_reference: bool = False,
    workers: int = 1,
    client: Any = None,
    progress: bool = True,
) -> list[Result]:
    """Return the results behind `compare`, by instance, then method, then seed.

    A failed solve has its message in ``details["error"]``. After Ctrl-C, one result is `interrupted`.
    """
    recipes = _recipes(methods)
    shared = checked_limits(
        time_limit=time_limit, iterations=iterations, target=target, threads=threads, solver=solver
    )
    seeds = _seeds(seed, seeds)
    workers = whole_number("workers", workers, minimum=1, maximum=MAX_WORKERS)
    if client is not None and workers > 1:
        raise InputError("Give workers or a Dask client, not both: a cluster has its own workers.")
    listed = references if isinstance(references, References) else References(references)
    instances = _instances(instances)
    if stop_at_reference and references is None and not any(map(listed.find, instances)):
        raise InputError("stop_at_reference needs references, or instances of the benchmark.")
    jobs = []
    for instance in instances:
        reference = listed.find(instance) if stop_at_reference else None
        limits = shared | ({"target": max(reference.value, target or 0)} if reference else {})
        jobs += [_Job(instance, recipe, limits | {"seed": one}) for recipe in recipes for one in seeds]

    with ExitStack() as stack:
        finished: Finished
        if client is None and workers == 1:
            finished = ((position, _solve(job)) for position, job in enumerate(jobs))
        else:
            own = _own_methods(recipes)
            tasks = (partial(_solve_elsewhere, job, own) for job in jobs)
            if client is None:
                finished = run_locally(tasks, workers=workers, threads=shared["threads"], timeout=None)
            else:
                client = stack.enter_context(connected(client))
                finished = run_on_cluster(tasks, client, threads=shared["threads"], timeout=None)
        results = _collect(jobs, stack.enter_context(closing(finished)), progress)
    if any(result.interrupted for result in results):
        note_interrupt(announce=progress)
    return results


def _collect(jobs: list[_Job], finished: Finished, progress: bool) -> list[Result]:
    results: dict[int, Result] = {}
    try:
        with progress_bar(len(jobs), "solve", shown=progress) as bar:
            for position, result in finished:
                job = jobs[position]
                if isinstance(result, Failure):
                    result = _failed(job, result.message)
                results[position] = dataclasses.replace(result, instance=job.instance)
                if result.interrupted:
                    break
                bar.update()
    except KeyboardInterrupt:
        if left := [position for position in range(len(jobs)) if position not in results]:
            results[left[0]] = _without_plan(jobs[left[0]], reason="Interrupted.", interrupted=True)
    except ConnectionError as error:
        results = {position: _failed(job, str(error)) for position, job in enumerate(jobs)} | results
    return [results[position] for position in sorted(results)]


def _solve(job: _Job) -> Result:
    began = time.perf_counter()
    try:
        return conduct(job.recipe, Run(job.instance, **job.limits))
    except UnsupportedError as error:
        return _without_plan(
            job,
            reason=str(error),
            seconds=time.perf_counter() - began,
            details={"error": str(error), "refused": True},
        )
    except (Exception, SystemExit) as error:
        message = str(error) if isinstance(error, MtppError) else error_text(error)
        return _failed(job, message, time.perf_counter() - began)


def _solve_elsewhere(job: _Job, own_methods: list[bytes]) -> Result:
    for entry in map(pickle.loads, own_methods):
        fields = dict(vars(entry))
        function = fields.pop("function")
        mtpp.method(**fields)(function)
    return _solve(job)


def _own_methods(recipes: list[Recipe]) -> list[bytes]:
    """Pickle the methods of the user's script or notebook, since one may call another by name."""
    for recipe in recipes:
        try:
            cloudpickle.dumps(recipe)
        except Exception as error:
            raise InputError(
                f"{recipe.name} cannot be sent to another process ({error}). Use workers=1, or let it "
                "make such objects itself."
            ) from None
    own = []
    for entry in mtpp.methods():
        if entry.function.__module__ == "__main__":
            with suppress(Exception):  # it is not among those compared
                own.append(cloudpickle.dumps(entry))
    return own


def _failed(job: _Job, message: str, seconds: float = float("nan")) -> Result:
    return _without_plan(job, reason=message, seconds=seconds, details={"error": message})


def _without_plan(job: _Job, **fields: Any) -> Result:
    seed = job.limits["seed"]
    return Result(instance=job.instance, method=job.recipe.name, status="unknown", seed=seed, **fields)


def _recipes(methods: str | Iterable[str]) -> list[Recipe]:
    if not isinstance(methods, Iterable):
        raise InputError(f"methods must be names, such as ['gsh', 'exact'], not {methods!r}.")
    recipes = {recipe.name: recipe for recipe in map(parse_recipe, split_methods(methods))}
    if not recipes:
        raise InputError("There are no methods to compare.")
    return list(recipes.values())


def _seeds(seed: int, seeds: Iterable[int] | None) -> list[int]:
    if seeds is None:
        return [whole_number("seed", seed)]
    if seed != 0:
        raise InputError("Give seed or seeds, not both.")
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list, such as [1, 2, 3] or range(5), not {seeds!r}.")
    if not (checked := [whole_number("A seed", one) for one in seeds]):
        raise InputError("seeds is empty.")
    return list(dict.fromkeys(checked))


def expanded(sources: Iterable[Any]) -> list[Any]:
    """Replace each filter, such as ``benchmark:tight``, by the names that `mtpp.read` takes."""
    items = []
    for source in sources:
        text = after_prefix(source) if isinstance(source, str | os.PathLike) else None
        items += [source] if text is None else [PREFIX + name for name in names_in(text)]
    return items


def _instances(given: Any) -> list[Instance]:
    single = isinstance(given, str | os.PathLike) or not isinstance(given, Iterable)
    instances = {}
    for item in expanded([given] if single else given):
        if not isinstance(item, Instance | str | os.PathLike):
            raise InputError(f"compare takes instances or paths, not {item!r:.80}.")
        instance = item if isinstance(item, Instance) else mtpp.read(item)
        instances[instance.name, instance.fingerprint] = instance
    if not instances:
        raise InputError("There are no instances to compare on.")
    return list(instances.values())
