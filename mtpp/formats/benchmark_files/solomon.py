"""Solomon's format for vehicle routing with time windows, which Gehring and Homberger also use."""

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
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_NODES, check_size
from mtpp.problem.validation import Label, depot_position

HEADING = re.compile(r"^\s*CUST(?:OMER)?\.?\s+NO\b[^\n]*", re.IGNORECASE | re.MULTILINE)
COLUMNS = re.compile(
    r"XCOORD\W+YCOORD\W+DEMAND\W+READY.TIME\W+DUE.DATE\W+SERVICE(?:\W+TIME)?\W*$", re.IGNORECASE
)
FLEET = re.compile(
    r"\s*(?:[^\n]*\n\s*)??VEHICLES?\s+NUMBER\s+(?:CAPACITY\s+(\S+)|(\S+)\s+CAPACITY)\s+(\S+)\s*(?:CUSTOMERS?\s*)?",
    re.IGNORECASE,
)
MARK = re.compile(r"^\s*VEHICLES?\s+NUMBER\b|^\s*CUST\.?\s+NO\b", re.IGNORECASE | re.MULTILINE)
CUSTOMERS, WIDTH = "the table of customers", 7


def is_solomon(head: str) -> bool:
    return bool(MARK.search(head))


def read_solomon(
    path: Path, text: str, *, rounding: str | None, depot: Label | None, shortest_paths: bool
) -> Instance:
    file = TextFile(path, text)
    if not (heading := HEADING.search(file.text)):
        raise file.error_at_end("The file ends without the heading CUST NO. It may be cut off.")
    if not COLUMNS.search(heading[0]):
        columns = "CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE, SERVICE TIME"
        raise file.error_at(heading.end(), f"The columns of Solomon's format are: {columns}.")
    fleet = _fleet(file, heading.start())
    end = re.search(r"^\s*EOF\s*\Z", file.text, re.MULTILINE)
    file.spans[CUSTOMERS] = Span(heading.end(), end.start() if end else len(file.text))
    section = Section(file, CUSTOMERS, WIDTH * (MAX_NODES + 1))
    first, widths = section.lines()
    for index in first[widths != WIDTH][:1]:
        raise section.error(index, f"This line should hold {WIDTH} numbers, one for each column.")
    if len(first) < 2:
        raise file.error_at_end("There is no customer besides the depot. The file may be cut off.")
    check_size(len(first), len(first) - 1)
    _check_last_number(file)
    nodes, points = (
        section.distinct(first, "customer"),
        section.points(np.column_stack([first + 1, first + 2])),
    )
    depots = np.array([depot_position(depot, nodes.tolist())])
    bought = customer_units(section, first + 3, depots)
    return file_instance(
        file,
        euclidean(points, rounding or "tenths"),
        customer_products(nodes, depots, bought),
        windows(section, first + 4)
        | service_times(section, first + 6, depots)
        | required_calls(depots, bought),
        nodes=nodes.tolist(),
        coordinates=points,
        depot=int(nodes[depots[0]]),
        fleet=fleet,
        shortest_paths=shortest_paths,
    )


def _fleet(file: TextFile, end: int) -> Fleet:
    if not (match := FLEET.fullmatch(file.text[: min(end, 5000)])):
        problem = "Above the customers there must be a name, VEHICLE, NUMBER CAPACITY and those two numbers."
        raise file.error_at(0, problem)
    number, capacity = match[1] or match[2], match[3]
    if not all(re.fullmatch(r"[0-9]{1,15}(?:\.0*)?", word) for word in (number, capacity)):
        problem = f"NUMBER and CAPACITY must be whole numbers, not {number!r:.40} and {capacity!r:.40}."
        raise file.error_at(match.start(3), problem)
    try:
        return Fleet(vehicles=int(float(number)), capacity=int(float(capacity)), allow_idle=True)
    except InputError as error:
        raise file.error_at(match.start(3), str(error)) from None


def _check_last_number(file: TextFile) -> None:
    """The format has no count and no end mark, but the customers of a file share one service time."""
    if not file.text[-1].isspace():
        *_, before, last = file.text.rsplit(maxsplit=WIDTH + 1)[1::WIDTH]
        if before != last and before.startswith(last):
            problem = f"The file may be cut off at {last!r}. If it is whole, end it with a line break."
            file.warn_at(len(file.text), problem)
