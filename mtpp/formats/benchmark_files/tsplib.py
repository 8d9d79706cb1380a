"""Read TPPLIB files, and TSPLIB and VRPLIB files as the special cases that they are."""

from pathlib import Path

import numpy as np

from mtpp.errors import InputError, real_number, whole_number
from mtpp.formats.benchmark_files.customers import customer_products, file_instance
from mtpp.formats.benchmark_files.offers import read_offers
from mtpp.formats.benchmark_files.sections import KeywordFile, Section
from mtpp.formats.benchmark_files.vrplib_fleet import read_fleet
from mtpp.formats.benchmark_files.vrplib_places import PICKUPS, read_customers, read_times
from mtpp.formats.benchmark_files.weights import read_travel
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Ints, Label, depot_position

TYPES = (
    *("TPP", "ATPP", "TSP", "ATSP", "TSPTW", "CVRP", "ACVRP", "DCVRP", "ADCVRP", "OVRP"),
    *("VRPTW", "CVRPTW", "MDVRP", "MDVRPTW", "HFVRP", "HVRP", "HFVRPTW", "VRPSPD", "VRPSPDTW"),
)


def read_tsplib(
    path: Path, text: str, *, rounding: str | None, depot: Label | None, shortest_paths: bool
) -> Instance:
    file = KeywordFile(path, text)
    with file.line_of("DIMENSION"):
        size = whole_number("DIMENSION", file.number("DIMENSION"), minimum=2)
        check_size(size)
    kind = _kind(file)
    nodes = np.arange(1, size + 1)
    depots = _depots(file, size, depot)
    # Each section is found whole before a matrix is allocated for it.
    if kind == "TPP":
        offers, places = read_offers(file, size, depots), read_times(file, size, depots)
        travel, coordinates = read_travel(file, size, rounding, truncates=True)
    else:
        with file.line_of("DIMENSION"):
            check_size(size, size - len(depots))
        travel, coordinates = read_travel(file, size, rounding, truncates=False)
        if kind == "TSP":
            bought, places = np.ones(size, dtype=np.int64), read_times(file, size, depots)
        else:
            bought, places = read_customers(file, size, depots)
        offers = customer_products(nodes, depots, bought)
    fleet = read_fleet(file, size, depots, kind=kind)
    with file.line_of("BUDGET"):
        budget = real_number("BUDGET", file.number("BUDGET")) if "BUDGET" in file else None
    file.check_end()
    file.check_all_used()
    return file_instance(
        file,
        travel,
        offers,
        places,
        nodes=nodes.tolist(),
        coordinates=coordinates,
        shortest_paths=shortest_paths,
        depot=_main_depot(file, depots, fleet),
        fleet=fleet,
        budget=budget,
    )


def _kind(file: KeywordFile) -> str:
    """Return TPP, TSP or the TYPE of a routing problem, once the sections that it promises are there."""
    has_capacity = "CAPACITY" in file or "CAPACITY_SECTION" in file
    # Some of PyVRP's files have no TYPE.
    if "TYPE" not in file and has_capacity and "OFFER_SECTION" not in file:
        return "VRP"
    kind = file.choice("TYPE", TYPES).removeprefix("A")
    for keyword in ("OFFER_SECTION",) * (kind != "TPP") + ("DEMAND_SECTION",) * kind.startswith("TSP"):
        if keyword in file:
            raise file.error(keyword, f"A file of TYPE {kind} has no {keyword}. Is the TYPE right?")
    promised = {
        "CAPACITY": "CVRP" in kind and not has_capacity and not kind.endswith("TW"),
        "TIME_WINDOW_SECTION": kind.endswith("TW") and PICKUPS not in file,
        PICKUPS: "SPD" in kind and "BACKHAUL_SECTION" not in file,
        "DEPOT_SECTION": kind.startswith("MD"),
    }
    for keyword in filter(promised.__getitem__, promised):
        file.span(keyword)
    if kind not in ("TPP", "TSP", "CVRP") and not file.has_eof and not file.text.rstrip().endswith("-1"):
        file.warn_at(len(file.text.rstrip()), "The file may be cut off. If it is whole, add a line EOF.")
    return "TSP" if kind == "TSPTW" else kind


def _depots(file: KeywordFile, size: int, chosen: Label | None) -> Ints:
    """Return the positions of the depots. `chosen` replaces a single one, or comes first among several."""
    stated = np.zeros(1, dtype=np.int64)
    if "DEPOT_SECTION" in file:
        section = Section(file, "DEPOT_SECTION", size)
        count = len(section.numbers) - (section.numbers[-1:].tolist() == [-1])
        section.need(1)
        stated = section.places(np.arange(max(count, 1)), "depot", size)
        if len(stated) == size:
            raise section.error(0, "Every node is a depot, so there is no market.")
    if chosen is None:
        return stated
    first = depot_position(chosen, range(1, size + 1))
    if len(stated) > 1 and first not in stated:
        raise InputError(f"The depots are those of DEPOT_SECTION; {chosen!r} is not one of them.")
    return np.array([first, *stated[stated != first]] if len(stated) > 1 else [first])


def _main_depot(file: KeywordFile, depots: Ints, fleet: Fleet) -> int:
    ids: list[int] = (depots + 1).tolist()
    used = {each.depot or ids[0] for each in fleet.types or ()} or {ids[0]}
    for idle in [depot for depot in ids if depot not in used]:
        file.warn("DEPOT_SECTION", f"No vehicle starts at depot {idle}, so it is a place that sells nothing.")
    return next(depot for depot in ids if depot in used)
