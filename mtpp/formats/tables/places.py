"""The tables `travel` and `locations`: which places there are, and what it costs to go between them."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mtpp.errors import suggestion
from mtpp.formats.files import blamed_on
from mtpp.formats.tables.amounts import Numbers, readings, shown_cell
from mtpp.formats.tables.sheets import Row, Sheet, distinct_names, position_in, respelt
from mtpp.problem.distances import (
    UNCLEAR_DIRECTION,
    euclidean,
    great_circle,
    listed_roads_are_two_way,
    projected,
)
from mtpp.problem.limits import MAX_COST, check_size
from mtpp.problem.validation import Floats

ROAD_COLUMNS = ("from", "to", "cost")
AXIS_LIMITS = {"x": MAX_COST, "y": MAX_COST, "latitude": 90.0, "longitude": 360.0}


class Places(NamedTuple):
    """`table` names the table that lists them."""

    positions: dict[str, int]
    travel: Floats
    coordinates: Floats | None
    table: str


def read_places(
    travel: Sheet | None, locations: Sheet | None, decimal: str | None, used: Collection[object]
) -> Places:
    """With both tables, the costs come from `travel`, and `locations` only serves the plots.

    `used` holds the names that the offers or the depot option mention.
    """
    if travel is None:
        assert locations is not None
        positions, points, on_globe = _locations(locations, decimal, for_costs=True)
        if on_globe:
            return Places(positions, great_circle(points), projected(points), "locations")
        return Places(positions, euclidean(points), points, "locations")
    header, columns = travel.header_with(ROAD_COLUMNS)
    # A matrix may have places called From, To and Cost, but then they head rows as well.
    listed = len(columns) > 1 and not {str(row.cells[0]) for row in travel.rows} >= set(header.cells[1:])
    positions, costs = _roads(travel, decimal, used) if listed else _matrix(travel, decimal)
    if locations is None:
        return Places(positions, costs, None, "travel")
    located, points, on_globe = _locations(locations, decimal, for_costs=False)
    last = locations.rows[-1]
    points = points[[position_in(located, name, locations, last, "place", "locations") for name in positions]]
    return Places(positions, costs, projected(points) if on_globe else points, "travel")


def holds_numbers(rows: list[Row], column: int) -> bool:
    cells = (row.cell(column) for row in rows)
    return any(not isinstance(cell, str) or readings(cell)[0] for cell in cells)


def _check_count(sheet: Sheet, count: int) -> None:
    with blamed_on(sheet.source):
        check_size(count)


def _matrix(sheet: Sheet, decimal: str | None) -> tuple[dict[str, int], Floats]:
    header, rows = sheet.grid()
    _check_count(sheet, len(rows))
    positions = distinct_names(sheet, ((row, 0) for row in rows), "place")
    header = respelt(header, positions)
    columns = [
        column
        for column, cell in enumerate(header.cells)
        if column
        and cell != ""
        and (sheet.name(header, column, "place") in positions or holds_numbers(rows, column))
    ]
    ends = distinct_names(sheet, ((header, column) for column in columns), "place")
    numbers = Numbers(sheet, rows, columns, decimal)
    if len(rows) > len(ends):
        rows = numbers.without_total(rows, 0, columns)
        positions = dict(list(positions.items())[: len(rows)])
    for row, name in zip(rows, positions, strict=True):
        position_in(ends, name, sheet, row, "place", f"the header in line {header.line}")
    for name in ends:
        position_in(positions, name, sheet, rows[-1], "place", "the first column, so the file may be cut off")
    travel, given = np.full((len(rows), len(rows)), np.inf), np.zeros((len(rows), len(rows)), dtype=bool)
    for row, (start, here) in zip(rows, positions.items(), strict=True):
        for column, end in zip(columns, ends, strict=True):
            if end != start and row.cell(column) != "":
                travel[here, positions[end]] = numbers.cost(row, column, f"cost from {start!r} to {end!r}")
                given[here, positions[end]] = True
    if not (np.triu(given).any() and np.tril(given).any()):
        advice = "An empty cell is no road: fill in both directions, or list from, to and cost in rows."
        raise sheet.error(header, f"Half of the matrix is empty, so no trip could return. {advice}")
    return positions, travel


def _roads(sheet: Sheet, decimal: str | None, used: Collection[object]) -> tuple[dict[str, int], Floats]:
    columns, rows = sheet.listing(ROAD_COLUMNS, ["two way"])
    positions: dict[str, int] = {}
    roads = []
    for row in rows:
        names = (sheet.name(row, columns[end], f"place in column {end!r}") for end in ("from", "to"))
        start, end = (positions.setdefault(name, len(positions)) for name in names)
        roads.append((start, end))
    _check_count(sheet, len(positions))
    check_spellings(sheet, rows, [columns["from"], columns["to"]], "place")
    _check_dead_ends(sheet, rows, roads, list(positions), used)
    if "two way" in columns:
        two_way = [sheet.yes_or_no(row, columns["two way"], "two_way") for row in rows]
    elif (all_two_way := listed_roads_are_two_way(roads)) is not None:
        two_way = [all_two_way] * len(rows)
    else:
        raise sheet.error(rows[0], f"{UNCLEAR_DIRECTION} It takes yes or no.")
    numbers, places = Numbers(sheet, rows, [columns["cost"]], decimal), list(positions)
    travel = np.full((len(places), len(places)), np.nan)
    for row, (start, end), both in zip(rows, roads, two_way, strict=True):
        what, cell = f"cost from {places[start]!r} to {places[end]!r}", row.cell(columns["cost"])
        cost = np.inf if cell == "" else numbers.cost(row, columns["cost"], what)
        for arc in [(start, end), (end, start)][: 1 + both]:
            if travel[arc] != cost and not np.isnan(travel[arc]):
                raise sheet.error(
                    row, f"The {what} is {shown_cell(cell)}, but was {travel[arc]:.15g} before."
                )
            travel[arc] = cost
    return positions, np.where(np.isnan(travel), np.inf, travel)


def _check_dead_ends(
    sheet: Sheet, rows: list[Row], roads: list[tuple[int, int]], places: list[str], used: Collection[object]
) -> None:
    """Refuse a likely misspelling, which would make a new place and so take a road from the real one."""
    mentions = Counter(place for road in roads for place in road)
    known = [name for name in places if name in used or name == places[0]]
    for row, road in zip(rows, roads, strict=True):
        for name in (places[place] for place in road if place and mentions[place] == 1):
            # Numbered names all look alike.
            if name not in used and not name[-1].isdigit() and (hint := suggestion(name, known)):
                raise sheet.error(row, f"{name!r} sells nothing and is on no other road.{hint}")


def check_spellings(sheet: Sheet, rows: list[Row], columns: list[int], what: str) -> None:
    """Refuse names that differ only in case or spacing, where no other table says that both exist."""
    spellings: dict[str, str] = {}
    for row in rows:
        for column in columns:
            name = sheet.name(row, column, what)
            if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
                problem = f"The {what} {name!r} differs from another only in case or spacing."
                raise sheet.error(row, f"{problem} Did you mean {first!r}?")


def _locations(sheet: Sheet, decimal: str | None, *, for_costs: bool) -> tuple[dict[str, int], Floats, bool]:
    header, found = sheet.header_with(["name", *AXIS_LIMITS])
    if for_costs and set(AXIS_LIMITS) <= set(found):
        raise sheet.error(header, "There are both x, y and latitude, longitude. Keep the pair that counts.")
    on_globe = "latitude" in found or "longitude" in found
    axes = ("latitude", "longitude") if on_globe else ("x", "y")
    columns, rows = sheet.listing(["name", *axes])
    _check_count(sheet, len(rows))
    numbers = Numbers(sheet, rows, [columns[axis] for axis in axes], decimal)
    rows = numbers.without_total(rows, columns["name"], [columns[axis] for axis in axes])
    positions = distinct_names(sheet, ((row, columns["name"]) for row in rows), "place")
    points = [
        [numbers.within(row, columns[axis], f"{axis} of {name!r}", AXIS_LIMITS[axis]) for axis in axes]
        for row, name in zip(rows, positions, strict=True)
    ]
    return positions, np.array(points), on_globe
