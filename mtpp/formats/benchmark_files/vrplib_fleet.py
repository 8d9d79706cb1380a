"""The fleet of a file with keywords: one type of vehicle, or a value for each vehicle."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from mtpp.errors import whole_number
from mtpp.formats.benchmark_files.conventions import named_fleet_size
from mtpp.formats.benchmark_files.sections import (
    RULE_SECTIONS,
    RULE_SETTINGS,
    VEHICLE_KEYWORDS,
    KeywordFile,
    Section,
)
from mtpp.problem.fleet import Fleet, VehicleType
from mtpp.problem.limits import MAX_VEHICLES
from mtpp.problem.validation import Ints

# DISTANCE limits travel plus service time, in the CMT files and in LKH alike.
OTHER_KEYWORDS = {"fixed_cost": ("FIXED_COST",), "max_duration": ("DISTANCE",)}


def read_fleet(file: KeywordFile, size: int, depots: Ints, *, kind: str) -> Fleet:
    """Return the fleet. `kind` is the file's TYPE, and `depots` are array positions."""
    shared, listed = _vehicle_fields(file, size, depots)
    count, allow_idle = _fleet_size(file, kind, len(depots))
    if "ALLOW_IDLE" in file:
        allow_idle = file.choice("ALLOW_IDLE", ("YES", "NO")) == "YES"
    fleet = Fleet(allow_idle=allow_idle, destination="open" if kind == "OVRP" else "own")
    if "MAX_VISITS" in file:
        with file.line_of("MAX_VISITS"):
            fleet = replace(fleet, max_visits=file.number("MAX_VISITS"))  # type: ignore[arg-type]
    if len(depots) == 1 and not listed:
        shared.pop("depot", None)
        return replace(fleet, vehicles=count or size - 1, **shared)
    if len(depots) > 1 and "depot" not in shared | listed:
        if count or listed:
            problem = "There are several depots, so VEHICLES_DEPOT_SECTION must give that of each vehicle."
            raise file.error("DEPOT_SECTION", problem)
        each = min(size - len(depots), MAX_VEHICLES // len(depots))
        counts: Counter[tuple[Any, ...]] = Counter({(int(depot) + 1,): each for depot in depots})
        listed = {"depot": []}
    else:
        rows = zip(*listed.values(), strict=True) if listed else [()] * (count or size - len(depots))
        counts = Counter(rows)
    types = [
        VehicleType(f"type {number}", count=total, **shared, **dict(zip(listed, values, strict=True)))
        for number, (values, total) in enumerate(counts.items(), start=1)
    ]
    return replace(fleet, types=tuple(types))


def _fleet_size(file: KeywordFile, kind: str, depots: int) -> tuple[int | None, bool]:
    """Return the number of vehicles, or None for any number, and whether some may stay at home."""
    further_rules = depots > 1 or any(keyword in file for keyword in (*RULE_SECTIONS, *RULE_SETTINGS))
    if "VEHICLES" in file:
        # A plain CVRP fixes the number of routes. In the other sets of VRPLIB it is an upper limit.
        return _stated_size(file), kind not in ("TPP", "TSP") and (kind != "CVRP" or further_rules)
    if kind in ("TPP", "TSP") and depots == 1:
        return 1, False
    count = named_fleet_size(file) if kind.endswith("CVRP") and depots == 1 else None
    return count, count is None


def _stated_size(file: KeywordFile) -> int:
    with file.line_of("VEHICLES"):
        return whole_number("vehicles", file.number("VEHICLES"), minimum=1, maximum=MAX_VEHICLES)


def _vehicle_fields(
    file: KeywordFile, size: int, depots: Ints
) -> tuple[dict[str, Any], dict[str, list[float]]]:
    """Return the fields that all vehicles share, and those that are listed by vehicle."""
    shared: dict[str, Any] = {}
    listed = {}
    for field, usual in VEHICLE_KEYWORDS.items():
        keyword = file.one_of(usual, f"{usual}_SECTION", *OTHER_KEYWORDS.get(field, ()))
        if keyword is None:
            continue
        if keyword.endswith("_SECTION"):
            listed[field] = _by_vehicle(file, keyword, field, size, depots)
        elif field == "depot":
            if (depot := file.number(keyword)) - 1 not in depots:
                raise file.error(keyword, f"The depot {depot} is not in DEPOT_SECTION.")
            shared[field] = depot
        elif (value := file.number(keyword)) or keyword != "DISTANCE":
            with file.line_of(keyword):
                shared[field] = getattr(Fleet(**{field: value}), field)  # type: ignore[arg-type]
    return shared, listed


def _by_vehicle(file: KeywordFile, keyword: str, field: str, size: int, depots: Ints) -> list[float]:
    section = Section(file, keyword, 2 * MAX_VEHICLES)
    if "VEHICLES" in file:
        count = _stated_size(file)
    else:
        # Without VEHICLES, the first section that lists vehicles sets their number.
        first = next(name for word in VEHICLE_KEYWORDS.values() if (name := f"{word}_SECTION") in file)
        count = max(len(Section(file, first, 2 * MAX_VEHICLES).lines()[0]), 1)
    indices = section.records("vehicle", count, 1)[:, 0]
    if field == "depot":
        ids = section.whole(indices, "depot", 1, size)
        section.refuse(indices, ~np.isin(ids - 1, depots), "depot", "is not in DEPOT_SECTION")
        return list(ids.tolist())
    if field == "capacity":
        return list(section.whole(indices, "capacity", 1).tolist())
    return list(section.amounts(indices, field.replace("_", " ")).tolist())
