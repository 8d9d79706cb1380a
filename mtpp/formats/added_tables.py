"""Add the tables `vehicles`, `places` and `times` from files of their own to an instance of any format."""

import math
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.files import blamed_on
from mtpp.formats.tables.fleets import read_vehicles, vehicles_listing
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.place_rules import HOURS, places_listing, read_places
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import PLACES, TIMES, VEHICLES
from mtpp.formats.tables.single import load_sheet
from mtpp.formats.tables.travel import read_roads
from mtpp.problem.instance import Instance


def with_tables(
    instance: Instance,
    *,
    vehicles: Path | None,
    places: Path | None,
    times: Path | None,
    encoding: str | None,
    decimal: str | None,
    ignore: Iterable[str],
) -> Instance:
    """Return a copy with these tables, and with the warnings about them. One workbook may hold all three."""
    given = {VEHICLES: vehicles, PLACES: places, TIMES: times}
    expected = (*ignore, *(schema.name for schema, path in given.items() if path))
    reading = Reading(decimal, expected=expected, clock=instance.places.clock)
    # The vehicles decide which places are depots, and may change the order of the nodes.
    for schema, path in given.items():
        if path is None:
            continue
        sheet = load_sheet(path, schema, reading, encoding)
        names = Names.of("place", "the instance", instance.nodes)
        with blamed_on(path):
            if schema is VEHICLES:
                if not (types := read_vehicles(vehicles_listing(sheet, reading), names)):
                    raise InputError("The table lists no vehicle.")
                instance = instance.with_fleet(types=types)
            elif schema is PLACES:
                columns = read_places(places_listing(sheet, reading), names, instance.type_depots)
                instance = instance.with_places(**(_with_clock_times(columns) if reading.clock else columns))
            else:
                instance = instance.with_times(read_roads(sheet, TIMES, names, reading, ()).matrix())
    return instance.with_warnings(*reading.finish())


def _with_clock_times(columns: dict[str, dict[Any, Any]]) -> dict[str, dict[Any, Any]]:
    """Give the minutes of opening hours a form from which the instance knows to show clock times."""
    return columns | {
        name: {
            place: time if time in (None, math.inf) else timedelta(minutes=time)
            for place, time in columns[name].items()
        }
        for name in HOURS
        if name in columns
    }
