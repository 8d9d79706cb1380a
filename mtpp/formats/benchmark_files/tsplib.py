"""Read TPPLIB files, and TSPLIB and CVRPLIB files as the special cases that they are."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtpp.errors import InputError, real_number, whole_number
from mtpp.formats.benchmark_files.sections import FLEET_KEYWORDS, KeywordFile, Section
from mtpp.formats.benchmark_files.weights import read_travel
from mtpp.formats.files import FileError, split_name
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_PRODUCTS, check_size
from mtpp.problem.validation import Ints, Label, depot_position

TYPES = ("TPP", "ATPP", "TSP", "ATSP", "CVRP", "ACVRP")
VEHICLES_IN_TEXT = re.compile(r"-k(\d{1,9})\b|trucks\s*:\s*(\d{1,9})\b", re.IGNORECASE)


def read_tsplib(
    path: Path, text: str, *, rounding: str | None, depot: Label | None, shortest_paths: bool
) -> Instance:
    file = KeywordFile(path, text)
    with _line_of(file, "DIMENSION"):
        size = whole_number("DIMENSION", file.number("DIMENSION"), minimum=2)
        check_size(size)
    kind = file.choice("TYPE", TYPES).removeprefix("A")
    for keyword in {"TSP": ("OFFER_SECTION", "DEMAND_SECTION"), "CVRP": ("OFFER_SECTION",)}.get(kind, ()):
        if keyword in file:
            raise file.error(keyword, f"A file of TYPE {kind} has no {keyword}. Is the TYPE right?")
    nodes = range(1, size + 1)
    home = _stated_depot(file, size) if depot is None else depot_position(depot, nodes)
    # Each section is found whole before a matrix is allocated for it.
    if kind == "TPP":
        goods = _offered_goods(file, size, home)
        travel, coordinates = read_travel(file, size, rounding, truncates=True)
    else:
        with _line_of(file, "DIMENSION"):
            check_size(size, size - 1)
        travel, coordinates = read_travel(file, size, rounding, truncates=False)
        goods = _one_product_each(file, size, home, kind)
    file.check_end()
    return Instance(
        travel,
        **goods,
        coordinates=coordinates,
        shortest_paths=shortest_paths,
        depot=nodes[home],
        fleet=_routing_fleet(file, size) if kind == "CVRP" else _stated_fleet(file, Fleet()),
        budget=_budget(file),
        name=split_name(path)[0],
    )


@contextmanager
def _line_of(file: KeywordFile, keyword: str) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise file.error(keyword, str(error)) from None


def _stated_depot(file: KeywordFile, size: int) -> int:
    if "DEPOT_SECTION" not in file:
        return 0
    section = Section(file, "DEPOT_SECTION", size + 1)
    section.need(1)
    if section.numbers[1:].tolist() not in ([], [-1]):
        raise section.error(1, "DEPOT_SECTION must hold one depot and then -1. Several are not supported.")
    return int(section.places(np.arange(1), "depot", size)[0])


def _offered_goods(file: KeywordFile, size: int, home: int) -> dict[str, Any]:
    demands = Section(file, "DEMAND_SECTION", 1 + 2 * MAX_PRODUCTS)
    demands.need(1)
    kinds = int(demands.whole(np.arange(1), "number of products", 1, MAX_PRODUCTS)[0])
    with _line_of(file, "DEMAND_SECTION"):
        check_size(size, kinds)
    demand = demands.whole(demands.records("product", kinds, 1, skip=1)[:, 0], "demand")

    # There is room for each offer to be repeated.
    section = Section(file, "OFFER_SECTION", size * (2 + 6 * kinds))
    sellers, offers = _offer_places(section, size)
    goods = section.whole(offers, "product", 1, kinds) - 1
    asked, held = section.costs(offers + 1, "price"), section.whole(offers + 2, "stock")
    section.refuse(offers + 1, np.isinf(asked), "price", "must be finite")
    section.refuse(
        offers, (sellers == home) & (held > 0), "product", "is offered by the depot, which sells nothing"
    )
    _, first, same = np.unique(sellers * kinds + goods, return_index=True, return_inverse=True)
    for values, column, what in ((asked, 1, "price"), (held, 2, "stock")):
        rule = "differs from that of an earlier offer of the same product at this market"
        section.refuse(offers + column, values != values[first[same]], what, rule)
    prices, stock = np.full((size, kinds), np.inf), np.zeros((size, kinds))
    prices[sellers, goods], stock[sellers, goods] = asked, held
    return {"prices": prices, "stock": stock, "demand": demand}


def _offer_places(section: Section, size: int) -> tuple[Ints, Ints]:
    """Return each offer's market, and the index of its first number."""
    starts: list[int] = []
    counts, end = [], 0
    line_starts = {*section.firsts.tolist(), len(section.numbers)}
    for _ in range(size):
        if end == len(section.numbers):
            problem = f"OFFER_SECTION ends after {len(starts):,} of {size:,} nodes."
            raise section.error(end, f"{problem} The file is cut off, or DIMENSION is wrong.")
        section.need(end + 2)
        starts.append(end)
        counts.append(int(section.whole(np.array([end + 1]), "number of offers")[0]))
        end += 2 + 3 * counts[-1]
        section.need(end)
        if end not in line_starts:
            problem = (
                f"This node announces {counts[-1]} offer(s) of three numbers each and lists another amount."
            )
            raise section.error(starts[-1], problem)
    if end < len(section.numbers):
        raise section.error(end, f"OFFER_SECTION goes on past the {size:,} nodes of DIMENSION.")
    offers = [start + 2 + 3 * np.arange(count) for start, count in zip(starts, counts, strict=True)]
    return np.repeat(section.places(np.array(starts), "node", size), counts), np.concatenate(offers)


def _one_product_each(file: KeywordFile, size: int, home: int, kind: str) -> dict[str, Any]:
    """Force a call at every market: each alone sells a free product, which bears its number."""
    markets = np.delete(np.arange(size), home)
    demand = np.ones(size, dtype=np.int64)
    if kind == "CVRP":
        section = Section(file, "DEMAND_SECTION", 2 * size)
        indices = section.records("node", size, 1)[:, 0]
        demand = section.whole(indices, "demand")
        section.refuse(indices[[home]], demand[[home]] > 0, "demand", "is that of the depot and must be 0")
        rule = "is not supported: a purchaser would pass this customer by"
        section.refuse(indices[markets], demand[markets] == 0, "demand", rule)
    prices = np.full((size, size - 1), np.inf)
    prices[markets, np.arange(size - 1)] = 0
    return {"prices": prices, "demand": demand[markets], "products": markets + 1}


def _routing_fleet(file: KeywordFile, size: int) -> Fleet:
    """Take the number of vehicles from VEHICLES, a name or the comment; without one, leave it free."""
    file.span("CAPACITY")
    if "VEHICLES" in file:
        return _stated_fleet(file, Fleet())
    name, comment = (file.value(keyword) if keyword in file else "" for keyword in ("NAME", "COMMENT"))
    if match := VEHICLES_IN_TEXT.search(f"{name}\n{file.path.name}\n{comment}"):
        return _stated_fleet(file, Fleet(vehicles=int(match[1] or match[2])))
    return _stated_fleet(file, Fleet(vehicles=size - 1, allow_idle=True))


def _stated_fleet(file: KeywordFile, fleet: Fleet) -> Fleet:
    for keyword in filter(file.__contains__, FLEET_KEYWORDS):
        value: Any = (
            file.choice(keyword, ("YES", "NO")) == "YES" if keyword == "ALLOW_IDLE" else file.number(keyword)
        )
        with _line_of(file, keyword):
            fleet = replace(fleet, **{keyword.lower(): value})
    return fleet


def _budget(file: KeywordFile) -> float | None:
    with _line_of(file, "BUDGET"):
        return real_number("BUDGET", file.number("BUDGET")) if "BUDGET" in file else None
