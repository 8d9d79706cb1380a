"""From tables to the plain arguments of an `Instance`. Files and DataFrames both come this way."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import FileError, blamed_on
from mtpp.formats.tables.cells import text, tidy
from mtpp.formats.tables.fleets import Settings, read_vehicles, vehicles_listing
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.offers import Offers, merged_stock, read_demand, read_stock
from mtpp.formats.tables.place_rules import places_listing, read_places
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import LOCATIONS, OFFERS, TIMES, TRAVEL
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.travel import RoadList, RoadMatrix, read_locations, read_roads
from mtpp.problem.construction import NO_TRAVEL, demands, fleet_with, place_columns, type_depots
from mtpp.problem.distances import great_circle, projected
from mtpp.problem.limits import check_size
from mtpp.problem.places import Places
from mtpp.problem.validation import Floats, depot_position, float_array

# Where travel is free no table needs to name the depot. It gets the first of these that is not taken.
DEPOT_NAMES = ("Home", "Depot", "(depot)")


def plain_arguments(
    sheets: dict[str, Sheet], given: dict[str, Any], reading: Reading, settings: Sequence[Sheet] = ()
) -> dict[str, Any]:
    """Return the keywords of `Instance` that are `given`, together with arrays for what the sheets hold."""
    return _Assembly(sheets, dict(given), reading, settings).arguments()


class _Assembly:
    """All names are read, and the size is checked, before any matrix of places is made."""

    def __init__(
        self, sheets: dict[str, Sheet], given: dict[str, Any], reading: Reading, settings: Sequence[Sheet]
    ) -> None:
        self.sheets, self.given, self.reading, self.settings = sheets, given, reading, Settings()
        self.rules = places_listing(sheets["places"], reading) if "places" in sheets else None
        for sheet in settings:
            self.settings.read(sheet, reading)
        self.vehicles = vehicles_listing(sheets["vehicles"], reading) if "vehicles" in sheets else None
        stated = self.settings.values
        given["free_travel"] = given.get("free_travel") or stated.get("free_travel", False)
        if given.get("budget") not in (None, stated.get("budget", given.get("budget"))):
            raise self.settings.cells["budget"].error("The budget differs from the argument budget.")
        given |= {
            name: stated[name] for name in ("depot", "budget") if name in stated and given.get(name) is None
        }
        self.depot_names = self._depot_names()
        self.roads: RoadList | RoadMatrix | None = None
        self.on_globe = False

    def arguments(self) -> dict[str, Any]:
        given, reading = self.given, self.reading
        self.places = self._places()
        offers = self._offers()
        self.places.table = self.places.table or "offers"
        given["nodes"], given["products"] = self.places.labels, self.products.labels
        depots = self._fleet()
        self._travel()
        if offers is not None:
            given["prices"] = offers.matrix(offers.table.values, np.inf)
            given["demand"] = offers.demand(given.get("demand"))
        self._stock(offers)
        if self.rules is not None:
            given["places"] = read_places(self.rules, self.places, depots)
        if offers is not None:
            self._check_depots(offers, depots)
            self._charges(offers, depots)
            if given.get("stock") is None:
                offers.check_zeros()
        self._check_first_place(depots)
        self._times()
        if self.rules is not None:
            rules = Places.default(len(self.places)).changed(
                given["nodes"], np.empty(0, int), given["places"]
            )
            given["places"] = dataclasses.replace(rules, clock=reading.clock)
        if self.settings.values:
            total = len(self.products) if given.get("demand") is None else float(np.sum(given["demand"]))
            self.settings.check_lists(given["fleet"].vehicles, total, reading)
        limits = {kind.max_duration for kind in (given["fleet"], *given["fleet"].types)} - {None}
        if reading.clock and limits and min(limits) <= 14:
            problem = f"max_duration is read as {min(limits):g} minutes, because the hours are clock times."
            reading.warnings.append(f"{problem} Write eight hours as 8:00.")
        return given

    def _depot_names(self) -> list[str]:
        given = self.given
        types = given.get("vehicles") or getattr(given.get("fleet"), "types", ())
        names = [
            given.get("depot"),
            *(getattr(kind, "depot", None) for kind in (types if isinstance(types, list | tuple) else ())),
        ]
        if self.vehicles is not None:
            names += [text(self.vehicles.cell(row, "depot")) for row in self.vehicles.rows]
        return list(dict.fromkeys(tidy(str(name)) for name in names if name not in (None, "")))

    def _places(self) -> Names:
        given, sheets = self.given, self.sheets
        places = None if given.get("nodes") is None else Names.of("place", "nodes", given["nodes"])
        used = {*self.depot_names, *(sheets["offers"].mentions if "offers" in sheets else ())}
        if self.rules is not None and self.rules.sheet is not sheets.get("locations"):
            used |= self.rules.sheet.mentions
        if "travel" in sheets:
            self.roads = read_roads(sheets["travel"], TRAVEL, places, self.reading, used)
            places = self.roads.places
        if "locations" in sheets:
            places = self._locations(sheets["locations"], places, used)
        if places is not None:
            return places
        for name in ("travel", "coordinates", "prices"):
            if given.get(name) is not None:
                return self._numbered_places(name)
        if not given["free_travel"]:
            raise InputError(NO_TRAVEL)
        return self._depots_alone()

    def _locations(self, sheet: Sheet, places: Names | None, used: set[str]) -> Names | None:
        for_costs = self.roads is None and self.given.get("travel") is None
        try:
            places, self.given["coordinates"], self.on_globe = read_locations(
                sheet, places, self.reading, used, for_costs=for_costs
            )
        except FileError as error:
            if for_costs or sheet.is_called(LOCATIONS.name):
                raise
            self.reading.warnings.append(
                f"{error} So these coordinates, which only serve plots, are not used."
            )
        return places

    def _numbered_places(self, name: str) -> Names:
        """Arrays have no labels, so tables must number the places as the arrays do."""
        size = len(float_array(name, self.given[name], (None, None)))
        if "offers" not in self.sheets:
            return Names.of("place", "nodes", range(1, size + 1))
        sheet, places = self.sheets["offers"], Names.of("place", "nodes", range(size))
        with suppress(InputError):
            offers = Offers(sheet, OFFERS, places, Names("product"), Reading(ignore=self.reading.ignore))
            if [entry.name for entry in offers.table.markets] == list(places.positions):
                return places
        raise InputError(f"prices has labels and {name} has none. Name the rows of {name} with nodes=.")

    def _depots_alone(self) -> Names:
        """Where travel is free, the places are the depots and whoever has offers."""
        places, mentioned = Names("market"), self.sheets["offers"].mentions
        if self.rules is not None:
            places.expected = {text(self.rules.cell(row, "place")) for row in self.rules.rows}
        elif isinstance(columns := self.given.get("places"), Mapping):
            places.expected = {
                str(key) for cells in columns.values() if isinstance(cells, Mapping) for key in cells
            }
        names = self.depot_names
        if not names and self.rules is not None and self.rules.rows:
            row = self.rules.rows[0]
            first, charge = text(self.rules.cell(row, "place")), text(self.rules.cell(row, "charge"))
            if first not in mentioned and charge in ("", "0") and not suggestion(first, mentioned):
                names = [first]
        for name in names or [next(name for name in DEPOT_NAMES if name not in mentioned)]:
            label = self.given.get("depot") if name == str(self.given.get("depot")) else name
            places.add(name, label if self.sheets["offers"].index is not None else None)
        return places

    def _offers(self) -> Offers | None:
        given, sheets, offers = self.given, self.sheets, None
        labels, uniform = given.get("products"), isinstance(given.get("demand"), Real)
        if labels is None and "offers" not in sheets:
            labels = range(1, float_array("prices", given["prices"], (None, None)).shape[1] + 1)
        self.products = Names("product") if labels is None else Names.of("product", "products", labels)
        if "demand" in sheets:
            offered = sheets["offers"].mentions if "offers" in sheets else self.products
            self.products, given["demand"] = read_demand(
                sheets["demand"], self.products, self.reading, offered
            )
            with blamed_on(sheets["demand"].source):
                check_size(len(self.places), len(self.products))
        if "offers" in sheets:
            offers = Offers(sheets["offers"], OFFERS, self.places, self.products, self.reading)
            if offers.listed and not self.products and given.get("demand") is not None and not uniform:
                raise InputError(
                    "A list of offers has no order of products: give demand as a dict, or name products=."
                )
            if "demand" in sheets and not sheets["demand"].is_called("demand"):
                offers.leave_out_unwanted()
                if not offers.kept_products:
                    raise sheets["demand"].error(
                        sheets["demand"].rows[0], "None of these products is on offer."
                    )
            offers.look_up()
            self.products.table = self.products.table or "offers"
            if given.get("demand") is not None:
                given["demand"] = demands(given["demand"], len(self.products))
        check_size(len(self.places), len(self.products))
        return offers

    def _fleet(self) -> list[int]:
        """Settle the fleet and the depot, and return the positions of all depots."""
        given, labels = self.given, self.places.labels
        types = (
            given.pop("vehicles", None)
            if self.vehicles is None
            else read_vehicles(self.vehicles, self.places)
        )
        given["fleet"] = self.settings.applied_to(fleet_with(given.get("fleet"), types))
        first, setting = 0, self.settings.cells.get("depot")
        if given.get("depot") is not None:
            name = tidy(str(given["depot"]))
            if setting is not None and name == self.settings.values.get("depot"):
                self.places.position(name, setting.sheet, setting.row, setting.column, "depot")
            first = depot_position(self.places.known_as(name) or name, list(self.places.positions))
            given["depot"] = labels[first]
        return list(type_depots(given["fleet"], tuple(labels), first))

    def _travel(self) -> None:
        given, points = self.given, self.given.get("coordinates")
        if self.roads is not None:
            given["travel"] = self.roads.matrix()
        if self.on_globe and points is not None:
            given["coordinates"] = projected(points)
            if given.get("travel") is None:
                given["travel"] = great_circle(points)
        if given["free_travel"] and self.roads is not None:
            self.reading.warn(self.sheets["travel"], "Its costs are not used, because travel is free.")
        if given["free_travel"]:
            given["travel"] = None

    def _stock(self, offers: Offers | None) -> None:
        given, stocks = self.given, []
        if offers is not None and offers.table.stock is not None:
            if given.get("stock") is not None:
                raise InputError("The stock is given twice: as an argument, and as a column of the offers.")
            stocks.append((offers.sheet, offers.matrix(offers.table.stock, np.nan)))
        if stocks or "stock" in self.sheets:
            prices = float_array("prices", given["prices"], (len(self.places), len(self.products)))
            names = (self.places, self.products, self.reading)
            if sheet := self.sheets.get("stock"):
                stocks.append((sheet, read_stock(sheet, *names, prices)))
            given["stock"] = merged_stock(stocks, prices, *names)

    def _check_depots(self, offers: Offers, depots: list[int]) -> None:
        given = self.given
        sold = np.isfinite(given["prices"])
        if given.get("stock") is not None:
            sold &= float_array("stock", given["stock"], sold.shape) > 0
        advice = (
            f"The depot is the first place in {self.places.table}, unless the depot option names another."
        )
        named = any(kind.depot is not None for kind in given["fleet"].types)
        offers.check_depots(depots, sold, "A vehicle type starts there." if named else advice)

    def _check_first_place(self, depots: list[int]) -> None:
        """Warn where the first place is the depot by default, and another one is called so."""
        names = list(self.places.positions)
        called = [at for at, name in enumerate(names) if name.casefold() in ("depot", "home")]
        if called and not self.depot_names and depots[0] not in called:
            prices = float_array("prices", self.given["prices"], (len(names), None))
            if np.isinf(prices[called[0]]).all():
                problem = f"The depot is the first place, {names[depots[0]]!r}, and not {names[called[0]]!r}."
                self.reading.warn(str(self.places.table), f"{problem} The depot option names another.")

    def _charges(self, offers: Offers, depots: list[int]) -> None:
        """Delivery fees among the prices are charges where nobody travels, and no table states others."""
        given = self.given
        free = given["free_travel"] or _is_zero(given.get("travel"), given.get("coordinates"))
        columns = _columns(given.get("places"))
        if (charges := offers.charges(wanted=free and "charge" not in columns)) is not None:
            charges[depots] = 0
            given["places"] = columns | {"charge": charges}

    def _times(self) -> None:
        given = self.given
        if "times" in self.sheets:
            given["times"] = read_roads(self.sheets["times"], TIMES, self.places, self.reading, ()).matrix()
        elif isinstance(self.roads, RoadList) and given.get("times") is None:
            limited = any(kind.max_duration is not None for kind in (given["fleet"], *given["fleet"].types))
            if limited or {"opens", "closes", "service"} & set(_columns(given.get("places"))):
                given["times"] = self.roads.times()


def _columns(places: Any) -> dict[str, Any]:
    return places.used() if isinstance(places, Places) else dict(place_columns(places or {}))


def _is_zero(travel: Any, points: Floats | None) -> bool:
    if travel is None:
        return points is not None and not np.ptp(float_array("coordinates", points, (None, 2)), axis=0).any()
    costs = travel if isinstance(travel, np.ndarray) else float_array("travel", travel, (None, None))
    return np.count_nonzero(costs) == np.count_nonzero(np.diagonal(costs))
