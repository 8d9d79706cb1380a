"""The public files for the further rules, each read by the conventions of its listed value."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import mtpp
from benchmarks.common import data_folder, listed
from mtpp.formats.benchmark_files.customers import customer_products

# The files of Golden and Taillard give this range where there is no limit.
NO_RANGE = 999_999


def rule_instances(pattern: str) -> list[tuple[mtpp.Instance, float]]:
    """Return the instance and listed value of each file in rules/ that matches, such as ``solomon/.*25``."""
    rows = listed(pattern, "rules").to_dict("records")
    return [(read_rule_file(data_folder() / "rules" / row["file"]), float(row["value"])) for row in rows]


def read_rule_file(path: Path) -> mtpp.Instance:
    folder = path.parent.name
    if folder == "mixed":
        return read_mixed_fleet(path)
    if folder == "school_bus":
        return read_school_bus(path)
    return mtpp.read(path, rounding="none" if folder == "cmt" else None)


def _rows(path: Path) -> list[list[float]]:
    lines = (line.split() for line in path.read_text(encoding="latin-1").splitlines())
    return [list(map(float, words)) for words in lines if words and not words[0].startswith("//")]


def read_mixed_fleet(path: Path) -> mtpp.Instance:
    """Read a file of Golden et al. (1984) or Taillard (1999). The comments at its top explain it."""
    (customers, kinds, longest, service, *_), *rows = _rows(path)
    vehicles, depot, visits = rows[: int(kinds)], rows[int(kinds)], np.array(rows[int(kinds) + 1 :])
    if len(visits) != customers:
        raise ValueError(f"{path} announces {customers:g} customers and lists {len(visits)}.")
    limit = None if longest >= NO_RANGE else longest
    types = [
        mtpp.VehicleType(
            f"type {number}",
            count=int(count),
            capacity=int(capacity),
            fixed_cost=fixed,
            rate=rate,
            max_duration=limit,
        )
        for number, (count, capacity, fixed, rate) in enumerate(vehicles, start=1)
    ]
    return mtpp.Instance(
        **customer_products(np.arange(len(visits) + 1) + 1, np.array([0]), np.append(0, visits[:, 2])),
        coordinates=[depot[:2], *visits[:, :2]],
        fleet=mtpp.Fleet(types=tuple(types), allow_idle=True),
        places={"service": service},
        name=path.stem,
    )


def read_school_bus(path: Path) -> mtpp.Instance:
    """Read a file of Schittekat et al. (2013): a student is a free product at each stop within reach."""
    (stops, students, _, capacity, reach), *points = _rows(path)
    places, homes = points[: int(stops) + 1], points[int(stops) + 1 :]
    if len(homes) != students:
        raise ValueError(f"{path} announces {students:g} students and lists {len(homes)}.")
    prices = np.where(cdist(places, homes) <= reach, 0.0, np.inf)
    prices[0] = np.inf
    fleet = mtpp.Fleet(vehicles=int(stops), capacity=int(capacity), allow_idle=True)
    return mtpp.Instance(prices=prices, coordinates=places, fleet=fleet, name=path.stem)
