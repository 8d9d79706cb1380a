"""The tables `travel`, `times` and `locations`: which places there are, and how far apart."""

from collections import Counter
from collections.abc import Container
from functools import cached_property

import numpy as np

from mtpp.errors import suggestion
from mtpp.formats.files import blamed_on
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import Values, is_clock, shown_cell
from mtpp.formats.tables.cells import NAN, Row, column_of, heading, text
from mtpp.formats.tables.grids import Grid
from mtpp.formats.tables.listings import Listing, find_header
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import FROM, LOCATIONS, MARKET, TIME, TIMES, Schema
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL, named_totals
from mtpp.problem.distances import UNCLEAR_DIRECTION, listed_roads_are_two_way
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats

AXES = (("latitude", "longitude"), ("x", "y"))


def lists_roads(sheet: Sheet, schema: Schema, reading: Reading) -> bool:
    header, columns = find_header(sheet, schema, reading)
    if sum(name in columns for name in schema.required) < 2:
        return False
    # A matrix may have places called From, To and Cost, but then they head rows as well.
    down = {text(row.cells[0]) for row in sheet.rows if row is not header}
    return not down >= {text(header.cells[at]) for at in columns.values() if at}


def read_roads(
    sheet: Sheet, schema: Schema, places: Names | None, reading: Reading, used: Container[str]
) -> "RoadList | RoadMatrix":
    """Read the places of `travel` or `times`. `used` holds the names that other tables mention."""
    layout = RoadList if lists_roads(sheet, schema, reading) else RoadMatrix
    roads = layout(sheet, schema, places, reading, used)
    with blamed_on(sheet.source):
        check_size(len(roads.places))
    return roads


def _amount(values: Values, schema: Schema, row: Row, column: int, route: str, scale: float) -> float:
    """Return a cost or a time, and NaN for an empty cell."""
    cell = row.cell(column)
    if cell is NAN and schema is not TIMES:
        raise values.sheet.error(row, f"The cost {route} is nan: give a number, or inf for no road.")
    if cell == "" or words.means_nothing(cell):
        return np.nan
    if schema is TIMES:
        return values.time(row, column, f"time {route}") / (scale if is_clock(cell) else 1)
    return values.distance(row, column, f"cost {route}")


class RoadMatrix:
    """Places along the top and down the side."""

    def __init__(
        self, sheet: Sheet, schema: Schema, places: Names | None, reading: Reading, used: Container[str]
    ) -> None:
        self.sheet, self.schema = sheet, schema
        self.grid = grid = Grid(sheet, schema, reading, (FROM, MARKET), places or ())
        across = {text(grid.header.cells[column]).casefold() for column in grid.columns}
        self.rows, starts = [], Names("place", "the first column, so the file may be cut off")
        for row in grid.rows:
            name = text(row.cell(grid.side))
            last = row is grid.rows[-1] and len(starts) > 1
            spare = words.mentions_total(name) or heading(name) in words.STATISTICS or len(row.filled()) == 1
            if name not in used and (
                spare if name.casefold() not in across else last and words.is_total(name)
            ):
                reading.leave_row(sheet, row, "It is taken for a total, a heading or a note.")
            else:
                starts.define(sheet, row, grid.side)
                self.rows.append(row)
        self.ends = self._ends(starts)
        for row, name in zip(self.rows, starts.positions, strict=True):
            if name not in self.ends:
                problem = f"The place {name!r:.80} is missing from the columns.{suggestion(name, self.ends)}"
                raise sheet.error(row, problem, grid.side)
        starts.table = schema.name
        self.starts, self.places = list(starts.positions), places or starts
        self.order = [
            self.places.position(name, sheet, row, grid.side)
            for name, row in zip(self.starts, self.rows, strict=True)
        ]
        for name in self.places.positions if len(self.order) < len(self.places) else ():
            if name not in starts:
                raise sheet.error(grid.header, f"The place {name!r} is missing from {schema.name}.")

    def _ends(self, starts: Names) -> dict[str, int]:
        grid, ends = self.grid, {}
        for column in grid.columns:
            name = starts.respelt(self.sheet.name(grid.header, column, "place"))
            spare = words.mentions_total(name) or heading(name) in words.ATTRIBUTES | words.STATISTICS
            if name not in starts and (spare or not grid.holds_numbers(column)):
                continue
            if name in ends:
                raise self.sheet.error(grid.header, f"The place {name!r} is listed a second time.", column)
            ends[name], grid.roles[column] = column, "places"
        if all(name in ends for name in starts.positions):
            for name, column in ends.items():
                starts.position(name, self.sheet, grid.rows[-1], column)
        return ends

    def matrix(self) -> Floats:
        grid, size = self.grid, len(self.order)
        columns = [self.ends[name] for name in self.starts]
        values = Values(self.sheet, self.rows, columns, grid.reading)
        scale = values.time_scale(grid.header.cell(grid.side)) if self.schema is TIMES else 1.0
        matrix = np.empty((size, size))
        for here, row in enumerate(self.rows):

            def read(there: int, here: int = here, row: Row = row) -> float:
                route = f"from {self.starts[here]!r} to {self.starts[there]!r}"
                return _amount(values, self.schema, row, columns[there], route, scale)

            cells = row.pick(columns)
            cells[here] = 0.0
            matrix[here] = values.many("road", cells, read)
        given = ~np.isnan(matrix)
        if size > 1 and not (np.triu(given, 1).any() and np.tril(given, -1).any()):
            advice = "An empty cell is no road: fill in both directions, or list from, to and cost in rows."
            raise self.sheet.error(
                grid.header, f"Half of the matrix is empty, so no trip could return. {advice}"
            )
        halves = [np.count_nonzero(half(matrix > 0, side)) for half, side in ((np.triu, 1), (np.tril, -1))]
        if size > 2 and sorted(halves) == [0, size * (size - 1) // 2]:
            problem = "Half of the matrix is 0, so each road is free in one direction."
            grid.reading.warn(self.sheet, f"{problem} If both directions are alike, fill in both halves.")
        matrix[~given] = np.inf
        matrix *= scale
        back = np.argsort(self.order)
        return matrix if self.order == sorted(self.order) else matrix[np.ix_(back, back)]


class RoadList:
    """A row for each road."""

    def __init__(
        self, sheet: Sheet, schema: Schema, places: Names | None, reading: Reading, used: Container[str]
    ) -> None:
        self.schema, self.listing = schema, Listing(sheet, schema, reading)
        self.places, listing = places or Names("place"), self.listing
        start, end = listing.columns["from"], listing.columns["to"]
        listing.leave_out(
            {
                at: IS_A_TOTAL
                for at, row in enumerate(listing.rows)
                if "" in (ends := (row.cell(start), row.cell(end)))
                and any(words.is_total(text(cell)) and cell not in used for cell in ends)
            }
        )
        listing.leave_out_headings(used)
        listing.fill_down("from", besides="to")
        position = self.places.position
        self.roads = [
            (position(here, sheet, row, start), position(there, sheet, row, end))
            for row, here, there in zip(listing.rows, listing.names("from"), listing.names("to"), strict=True)
        ]
        if places is None:
            self.places.table = schema.name
            self._check_dead_ends(used)
        self.arcs = self._arcs(schema, listing.columns[schema.required[-1]])

    def matrix(self) -> Floats:
        return self._matrix(self.arcs)

    def times(self) -> Floats | None:
        """Return the travel times, if a further column has them."""
        header, roles = self.listing.header, self.listing.roles
        for column, cell in enumerate(header.cells):
            if column not in roles and TIME.matches(cell) and not self.listing.reading.ignores(cell):
                roles[column] = "times"
                return self._matrix(self._arcs(TIMES, column))
        return None

    def _arcs(self, schema: Schema, column: int) -> dict[tuple[int, int], float]:
        listing, names = self.listing, list(self.places.positions)
        values = Values(listing.sheet, listing.rows, [column], listing.reading)
        scale = values.time_scale(listing.header.cell(column)) if schema is TIMES else 1.0

        def route(at: int) -> str:
            return "from {!r} to {!r}".format(*(names[place] for place in self.roads[at]))

        amounts = values.many(
            "road",
            column_of(listing.rows, column),
            lambda at: _amount(values, schema, listing.rows[at], column, route(at), scale),
        )
        amounts = np.where(np.isnan(amounts), np.inf, amounts * scale).tolist()
        arcs: dict[tuple[int, int], float] = {}
        for at, ((start, end), both) in enumerate(zip(self.roads, self._two_way(), strict=True)):
            for arc in [(start, end), (end, start)][: 1 + both]:
                if (before := arcs.setdefault(arc, amounts[at])) != amounts[at]:
                    row, what = listing.rows[at], f"{schema.required[-1]} {route(at)}"
                    problem = f"The {what} is {shown_cell(row.cell(column))}, but was {before:.15g} before."
                    raise listing.sheet.error(row, problem, column)
        if (
            schema is TIMES
            and not self.listing.columns.keys() & {"two_way", "one_way"}
            and self._all_two_way is None
        ):
            # Which roads exist is for the travel costs to say, so a time may also serve the way back.
            return {(end, start): time for (start, end), time in arcs.items()} | arcs
        return arcs

    def _matrix(self, arcs: dict[tuple[int, int], float]) -> Floats:
        matrix = np.full((len(self.places), len(self.places)), np.inf)
        matrix[tuple(np.array(list(arcs)).T)] = list(arcs.values())
        return matrix

    @cached_property
    def _all_two_way(self) -> bool | None:
        return listed_roads_are_two_way(self.roads)

    def _two_way(self) -> list[bool]:
        listing = self.listing
        for name in ("two_way", "one_way"):
            if (column := listing.columns.get(name)) is not None:
                return [listing.values.flag(row, column, name) == (name == "two_way") for row in listing.rows]
        if self._all_two_way is None and self.schema is not TIMES:
            raise listing.error(listing.rows[0], f"{UNCLEAR_DIRECTION} It takes yes or no.")
        return [bool(self._all_two_way)] * len(self.roads)

    def _check_dead_ends(self, used: Container[str]) -> None:
        """Refuse a likely misspelling, which would make a new place and so take a road from the real one."""
        places = list(self.places.positions)
        mentions = Counter(place for road in self.roads for place in road)
        known = [name for name in places if name in used or name == places[0]]
        for row, road in zip(self.listing.rows, self.roads, strict=True):
            for name in (places[place] for place in road if place and mentions[place] == 1):
                # Numbered names all look alike.
                if name not in used and not name[-1].isdigit() and (hint := suggestion(name, known)):
                    raise self.listing.error(row, f"{name!r} sells nothing and is on no other road.{hint}")


def read_locations(
    sheet: Sheet, places: Names | None, reading: Reading, used: Container[str], *, for_costs: bool
) -> tuple[Names, Floats, bool]:
    """Return the places, a point for each, and whether the points are latitude and longitude."""
    listing = Listing(sheet, LOCATIONS, reading)
    axes = _axes(listing, for_costs)
    listing.leave_out_headings(used)
    side = listing.columns["name"]
    titles = listing.names("name")
    if any(name not in used and words.mentions_total(name) for name in titles[1:]):
        plain = Values(sheet, listing.rows, [listing.columns[axis] for axis in axes], reading)
        numbers = [[plain.number(row, listing.columns[axis], axis) for axis in axes] for row in listing.rows]
        listing.leave_out({at: IS_A_TOTAL for at in named_totals(titles, np.array(numbers), used) if at > 1})
    located = Names("place", "locations")
    with blamed_on(sheet.source):
        check_size(len(listing.rows))
    rows = {located.define(sheet, row, side): row for row in listing.rows}
    points = [
        [
            listing.values.read(LOCATIONS[axis].kind, row, listing.columns[axis], f"{axis} of {name!r}")
            for axis in axes
        ]
        for name, row in rows.items()
    ]
    order = [located.position(name, sheet, listing.rows[-1], side) for name in (places or located).positions]
    for name, row in rows.items():
        if places and name not in places:
            reading.leave_row(sheet, row, f"That place is not in {places.table}.")
    return places or located, np.array(points)[order], axes[0] == "latitude"


def _axes(listing: Listing, for_costs: bool) -> tuple[str, str]:
    whole = [pair for pair in AXES if set(pair) <= set(listing.columns)]
    if len(whole) > 1 and for_costs:
        raise listing.error(
            listing.header, "There are both x, y and latitude, longitude. Keep the pair that counts."
        )
    if not whole:
        pair = next((pair for pair in AXES if set(pair) & set(listing.columns)), AXES[1])
        missing = next(axis for axis in pair if axis not in listing.columns)
        problem = f"There is no column {missing!r}; the header must name x and y, or latitude and longitude."
        raise listing.error(listing.header, problem)
    for name, column in listing.columns.items():
        if name not in ("name", *whole[0]):
            del listing.roles[column]
    return whole[0]
