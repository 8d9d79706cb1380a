"""The DataFrames, dicts and graphs that `Instance` is given, read as tables."""

import dataclasses
from typing import TYPE_CHECKING, Any

from mtpp.formats.tables.assembly import plain_arguments
from mtpp.formats.tables.fleets import read_vehicles, vehicles_listing
from mtpp.formats.tables.frames import sheet_of
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.place_rules import places_listing, read_places
from mtpp.formats.tables.reading import Reading, names_to_ignore
from mtpp.formats.tables.schema import (
    DEMAND,
    LOCATIONS,
    OFFERS,
    PLACES,
    SETTINGS,
    STOCK,
    TIMES,
    TRAVEL,
    VEHICLES,
)
from mtpp.formats.tables.travel import read_roads
from mtpp.problem.construction import is_table
from mtpp.problem.fleet import VehicleType
from mtpp.problem.places import Places
from mtpp.problem.validation import Floats

if TYPE_CHECKING:
    from mtpp.problem.instance import Instance

SCHEMAS = {
    "travel": TRAVEL,
    "prices": OFFERS,
    "demand": DEMAND,
    "stock": STOCK,
    "coordinates": LOCATIONS,
    "times": TIMES,
    "places": PLACES,
    "vehicles": VEHICLES,
}


def read_arguments(
    arguments: dict[str, Any], settings: Any, ignore: Any
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return the arguments of `Instance` with arrays in place of tables, and the warnings."""
    reading, given, sheets = Reading(ignore=names_to_ignore(ignore)), dict(arguments), {}
    for name, schema in SCHEMAS.items():
        if is_table(given[name], name):
            sheets[schema.name] = sheet_of(given.pop(name), schema, name)
    # One DataFrame may be given as both places and coordinates.
    if arguments["places"] is arguments["coordinates"] and "places" in sheets:
        sheets["locations"] = sheets["places"]
    stated = [] if settings is None else [sheet_of(settings, SETTINGS, "settings")]
    return plain_arguments(sheets, given, reading, stated), reading.finish()


def read_place_table(instance: "Instance", table: Any, ignore: Any) -> tuple[Places, tuple[str, ...]]:
    """Return the places of an instance with the cells of a table, and the warnings."""
    reading = Reading(ignore=names_to_ignore(ignore), clock=instance.places.clock)
    listing = places_listing(sheet_of(table, PLACES, "places"), reading)
    columns = read_places(listing, _places(instance), instance.type_depots)
    places = instance.places.changed(instance.nodes, instance.market_positions, columns)
    return dataclasses.replace(places, clock=reading.clock), reading.finish()


def read_time_table(instance: "Instance", table: Any) -> tuple[Floats, tuple[str, ...]]:
    reading = Reading(clock=instance.places.clock)
    times = read_roads(sheet_of(table, TIMES, "times"), TIMES, _places(instance), reading, ()).matrix()
    return times, reading.finish()


def read_vehicle_table(instance: "Instance", table: Any) -> tuple[list[VehicleType], tuple[str, ...]]:
    reading = Reading(clock=instance.places.clock)
    types = read_vehicles(vehicles_listing(sheet_of(table, VEHICLES, "types"), reading), _places(instance))
    return types, reading.finish()


def _places(instance: "Instance") -> Names:
    return Names.of("place", "the instance", instance.nodes)
