"""Cordeau's format for vehicle routing from several depots, with or without time windows."""

import re
from pathlib import Path

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.benchmark_files.customers import (
    customer_products,
    customer_units,
    file_instance,
    required_calls,
    service_times,
    windows,
)
from mtpp.formats.benchmark_files.sections import Section, Span, TextFile
from mtpp.problem.distances import euclidean
from mtpp.problem.fleet import Fleet, VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_NODES, MAX_VEHICLES, check_size
from mtpp.problem.validation import Ints, Label

FIRST_LINE = re.compile(r"(?:\s*#[^\n]*\n)*\s*[0-7](?:[^\S\n]+[0-9]+){3}[^\S\n]*\n")
WITHOUT_WINDOWS, WITH_WINDOWS = 2, 6
NUMBERS = "Cordeau's format"
# A line of a place starts with its number, x, y, service time and demand.
LEADING = 5


def is_cordeau(head: str) -> bool:
    return bool(FIRST_LINE.match(head))


def read_cordeau(
    path: Path, text: str, *, rounding: str | None, depot: Label | None, shortest_paths: bool
) -> Instance:
    file = TextFile(path, text)
    file.spans[NUMBERS] = Span(0, len(file.text))
    section = Section(file, NUMBERS, 100 * MAX_NODES)
    if (kind := float(section.numbers[0])) not in (WITHOUT_WINDOWS, WITH_WINDOWS):
        problem = (
            f"This is type {kind:g} of Cordeau's format. Only 2 and 6, with several depots, are supported."
        )
        raise section.error(0, problem)
    vehicles = int(section.whole(np.array([1]), "number of vehicles", 1, MAX_VEHICLES)[0])
    customers, count = section.whole(np.array([2, 3]), "number of places", 1, MAX_NODES).tolist()
    check_size(customers + count, customers)
    limits, first, widths = _lines(section, customers, count, timed=kind == WITH_WINDOWS)
    nodes, points = section.distinct(first, "place"), section.points(np.column_stack([first + 1, first + 2]))
    depots = np.arange(customers, customers + count)
    bought = customer_units(section, first + 4, depots)
    places = service_times(section, first + 3, depots) | required_calls(depots, bought)
    if kind == WITH_WINDOWS:
        places |= windows(section, first + widths - 2)
    durations = section.amounts(limits, "duration limit").tolist()
    capacities = section.whole(limits + 1, "capacity", 1).tolist()
    homes = zip(nodes[depots].tolist(), capacities, durations, strict=True)
    types = [
        VehicleType(
            f"type {number}", count=vehicles, depot=home, capacity=capacity, max_duration=duration or None
        )
        for number, (home, capacity, duration) in enumerate(homes, start=1)
    ]
    if depot is not None and str(depot) not in [str(each.depot) for each in types]:
        raise InputError(f"The depots are the last {count} places of the file; {depot!r} is not one of them.")
    return file_instance(
        file,
        euclidean(points, rounding or "none"),
        customer_products(nodes, depots, bought),
        places,
        nodes=nodes.tolist(),
        coordinates=points,
        depot=types[0].depot if depot is None else depot,
        fleet=Fleet(types=tuple(types), allow_idle=True),
        shortest_paths=shortest_paths,
    )


def _lines(section: Section, customers: int, depots: int, *, timed: bool) -> tuple[Ints, Ints, Ints]:
    """Return where each depot's limits start, where each place starts, and how many numbers a place has."""
    first, widths = section.lines()
    if len(first) != (total := 1 + 2 * depots + customers):
        problem = f"{customers:,} customers and {depots} depots need {total:,} lines, not {len(first):,}."
        cause = "The file is cut off, or a count in its first line is wrong."
        raise section.error(first[min(total, len(first) - 1)], f"{problem} {cause}")
    limits = first[1 : 1 + depots]
    for index in limits[widths[1 : 1 + depots] != 2][:1]:
        raise section.error(index, "This line should hold a depot's duration limit and capacity.")
    first, widths = first[1 + depots :], widths[1 + depots :]
    # Between the demand and the window stand the number of visits and a list of the depots that may serve.
    between = widths - LEADING - 2 * timed
    listed = between >= 2
    lengths = np.zeros(len(first), dtype=np.int64)
    lengths[listed] = section.whole(first[listed] + LEADING + 1, "length of the list of depots")
    for index in first[between != np.where(listed, 2 + lengths, 0)][:1]:
        content = "number, x, y, service time, demand, visits, the length of a list, that list"
        raise section.error(index, f"This line should hold: {content}{', earliest, latest' * timed}.")
    if timed and not section.file.text[-1].isspace() and section.numbers[-1] < section.numbers[first[-1] - 1]:
        problem = "The file may be cut off in its last number. If it is whole, end it with a line break."
        section.file.warn_at(len(section.file.text), problem)
    visits = first[:customers][listed[:customers]] + LEADING
    section.refuse(visits, section.numbers[visits] != 1, "number of visits", "must be 1")
    rule = f"is not supported: each of the {depots} depots must be free to serve a customer"
    section.refuse(visits + 1, section.numbers[visits + 1] != depots, "number of allowed depots", rule)
    return limits, first, widths
