"""Burstall's job-sequencing problem as an instance: set-ups are markets, and jobs are products."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mtpp.errors import InputError
from mtpp.problem.instance import Instance
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats, Label, check_costs, checked_labels, float_array

__all__ = ["from_jobs"]

IDLE = "idle"


def from_jobs(
    changeover: Any,
    processing: Any,
    *,
    first: Any = 0.0,
    last: Any = 0.0,
    setups: Iterable[Label] | None = None,
    jobs: Iterable[Label] | None = None,
    revisit: bool = True,
    name: str = "jobs",
) -> Instance:
    """Return the instance whose best tour is the cheapest way to do all jobs on one machine.

    The depot, labelled ``"idle"``, is the machine before and after the work. A plan's stops are the set-ups
    in order, and its purchases say which job is done in which.

    Parameters
    ----------
    changeover
        The cost of going from each set-up (rows) to each other (columns); inf where that is impossible.
    processing
        The cost of each job (columns) in each set-up (rows); inf where it cannot be done there.
    first, last
        The cost of starting, and of ending, in each set-up: one number, or one for each.
    setups, jobs
        Labels; by default those of `processing` if it is a DataFrame, and else 1, 2, ...
        DataFrames and Series are matched by label.
    revisit
        Whether the machine may pass through a set-up more than once. Each change then costs as much as the
        cheapest chain of changes, and the stops may leave out the set-ups that are only passed through.
    """
    if hasattr(processing, "columns"):
        setups = processing.index if setups is None else setups
        jobs = processing.columns if jobs is None else jobs
    size, job_count = float_array("processing", processing, (None, None)).shape
    check_size(size + 1, job_count)
    setups, jobs = checked_labels("setups", setups, size), checked_labels("jobs", jobs, job_count)
    if IDLE in setups:
        raise InputError(f"No set-up may be called {IDLE!r}: that is the machine before and after the work.")
    nodes = (IDLE, *setups)
    travel, prices = np.zeros((size + 1, size + 1)), np.full((size + 1, job_count), np.inf)
    travel[1:, 1:] = _table("changeover", changeover, setups, setups)
    travel[0, 1:], travel[1:, 0] = (
        _table(what, [costs] * size if np.isscalar(costs) else costs, setups)
        for what, costs in (("first", first), ("last", last))
    )
    prices[1:] = _table("processing", processing, setups, jobs)
    np.fill_diagonal(travel, 0.0)
    check_costs(travel, "The cost of changing from {} to {}", (nodes, nodes), "an impossible change")
    check_costs(prices, "In set-up {}, the cost of job {}", (nodes, jobs), "a job that cannot be done there")
    # Chains run through set-ups only: the machine cannot be idle in the middle of the work.
    for setup in range(1, size + 1) if revisit else ():
        np.minimum(travel, travel[:, [setup]] + travel[setup], out=travel)
    return Instance(travel, prices, nodes=nodes, products=jobs, name=name)


def _table(what: str, values: Any, *labels: tuple[Label, ...]) -> Floats:
    """Return `values` as an array, with the axes of a pandas object put in the order of `labels`."""
    array = float_array(what, values, tuple(map(len, labels)))
    for axis, (given, wanted) in enumerate(zip(getattr(values, "axes", ()), labels, strict=False)):
        # A CSV file's header holds as text the numbers that its first column holds as numbers.
        position = {str(label): index for index, label in enumerate(given)}
        for label in wanted:
            if str(label) not in position:
                raise InputError(f"{what} has no {('row', 'column')[axis]} {label!r}.")
        array = array.take([position[str(label)] for label in wanted], axis=axis)
    return array
