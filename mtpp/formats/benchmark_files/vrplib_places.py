"""What a file with keywords says of each place: demand, returns, window and service time."""

from typing import Any

import numpy as np

from mtpp.errors import real_number
from mtpp.formats.benchmark_files.customers import customer_units, required_calls, service_times, windows
from mtpp.formats.benchmark_files.sections import KeywordFile, Section
from mtpp.problem.validation import Ints

PICKUPS = "PICKUP_AND_DELIVERY_SECTION"
# LKH's files fill the column of latest times with this where there are no windows.
NO_LATEST_TIME = 10_000_000


def read_times(file: KeywordFile, size: int, depots: Ints) -> dict[str, Any]:
    """Return the columns opens, closes and service of the table of places, as far as the file has them."""
    places: dict[str, Any] = {}
    if "TIME_WINDOW_SECTION" in file:
        section, indices = _by_node(file, "TIME_WINDOW_SECTION", size, 2)
        places |= windows(section, indices[:, 0])
    keyword = file.one_of("SERVICE_TIME", "SERVICE_TIME_SECTION")
    if keyword == "SERVICE_TIME":
        with file.line_of(keyword):
            places["service"] = np.full(size, real_number(keyword, file.number(keyword)))
        places["service"][depots] = 0
    elif keyword:
        section, indices = _by_node(file, keyword, size, 1)
        places |= service_times(section, indices[:, 0], depots)
    return places


def read_customers(file: KeywordFile, size: int, depots: Ints) -> tuple[Ints, dict[str, Any]]:
    """Return the units bought at each place, and the columns of the table of places."""
    places = read_times(file, size, depots)
    keyword = file.one_of("DEMAND_SECTION", "LINEHAUL_SECTION", PICKUPS) or "DEMAND_SECTION"
    if keyword == PICKUPS:
        bought = _pickups_and_deliveries(file, size, depots, places)
    else:
        bought = _units(file, keyword, size, depots)
        if "BACKHAUL_SECTION" in file:
            # Goods now travel both ways, and purchases are those that go to the depot.
            places["returns"], bought = bought, _units(file, "BACKHAUL_SECTION", size, depots)
    return bought, places | required_calls(depots, bought + places.get("returns", 0))


def _pickups_and_deliveries(file: KeywordFile, size: int, depots: Ints, places: dict[str, Any]) -> Ints:
    """Read lines of: node, demand, earliest time, latest time, service time, pickup, delivery."""
    section, indices = _by_node(file, PICKUPS, size, 6)
    if section.numbers[indices[:, 0]].any():
        file.warn(PICKUPS, f"The demand column of {PICKUPS} is not used. Its last two columns count.")
    times = windows(section, indices[:, 1]) | service_times(section, indices[:, 3], depots)
    if (times["closes"] == NO_LATEST_TIME).all():
        del times["closes"]
    for name, values in times.items():
        if name == "closes" or values.any():
            if name in places:
                raise file.error(PICKUPS, f"{PICKUPS} gives times that another keyword gives too. Keep one.")
            places[name] = values
    places["returns"] = customer_units(section, indices[:, 5], depots, "delivery")
    return customer_units(section, indices[:, 4], depots, "pickup")


def _units(file: KeywordFile, keyword: str, size: int, depots: Ints) -> Ints:
    section, indices = _by_node(file, keyword, size, 1)
    return customer_units(section, indices[:, 0], depots)


def _by_node(file: KeywordFile, keyword: str, size: int, width: int) -> tuple[Section, Ints]:
    section = Section(file, keyword, size * (width + 1))
    return section, section.records("node", size, width)
