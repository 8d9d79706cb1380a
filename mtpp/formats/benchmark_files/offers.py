"""The demands and offers of a TPPLIB file."""

from typing import Any

import numpy as np

from mtpp.formats.benchmark_files.sections import KeywordFile, Section
from mtpp.problem.limits import MAX_PRODUCTS, check_size
from mtpp.problem.validation import Ints


def read_offers(file: KeywordFile, size: int, depots: Ints) -> dict[str, Any]:
    demands = Section(file, "DEMAND_SECTION", 1 + 2 * MAX_PRODUCTS)
    demands.need(1)
    count = int(demands.whole(np.arange(1), "number of products", 1, MAX_PRODUCTS)[0])
    with file.line_of("DEMAND_SECTION"):
        check_size(size, count)
    demand = demands.whole(demands.records("product", count, 1, skip=1)[:, 0], "demand")

    # There is room for each offer to be repeated.
    section = Section(file, "OFFER_SECTION", size * (2 + 6 * count))
    sellers, offers = _offer_places(section, size)
    products = section.whole(offers, "product", 1, count) - 1
    asked, held = section.amounts(offers + 1, "price"), section.whole(offers + 2, "stock")
    section.refuse(
        offers,
        np.isin(sellers, depots) & (held > 0),
        "product",
        "is offered by the depot, which sells nothing",
    )
    _, first, same = np.unique(sellers * count + products, return_index=True, return_inverse=True)
    for values, column, what in ((asked, 1, "price"), (held, 2, "stock")):
        rule = "differs from that of an earlier offer of the same product at this market"
        section.refuse(offers + column, values != values[first[same]], what, rule)
    prices, stock = np.full((size, count), np.inf), np.zeros((size, count))
    prices[sellers, products], stock[sellers, products] = asked, held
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
