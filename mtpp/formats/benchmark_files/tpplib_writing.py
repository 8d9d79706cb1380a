"""Write an instance as a TPPLIB file that reads back with the same costs."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.benchmark_files.conventions import ROUNDING_NOTE, large_change
from mtpp.formats.files import warn_of_loss, write_files
from mtpp.formats.versions import further_rules
from mtpp.plan.solution import plain_number
from mtpp.problem.distances import euclidean
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance


def write_tpplib(instance: Instance, path: Path) -> None:
    if rules := further_rules(instance):
        raise InputError(
            f"A .tpp file cannot hold {', '.join(rules)}. Write .json, .xlsx or a folder of CSV files."
        )
    labels = {"places": instance.nodes, "products": instance.products}
    if lost := [what for what, names in labels.items() if names != tuple(range(1, len(names) + 1))]:
        warn_of_loss(path, f"TPPLIB has no names, so the {' and '.join(lost)} are numbered from 1, in order.")
    write_files({path: "".join(f"{line}\n" for line in _lines(instance)).encode()})


def _lines(instance: Instance) -> Iterator[str]:
    points = instance.coordinates
    # Readers truncate EUC_2D, so any other costs have to be listed.
    from_points = points is not None and np.array_equal(euclidean(points, "floor"), instance.travel)
    yield f"NAME : {' '.join(instance.name.split())}"
    if points is not None and from_points and large_change(points, euclidean(points), instance.travel):
        yield f"COMMENT : {ROUNDING_NOTE}"
    yield "TYPE : TPP"
    yield f"DIMENSION : {len(instance.nodes)}"
    yield from _fleet_lines(instance)
    yield f"EDGE_WEIGHT_TYPE : {'EUC_2D' if from_points else 'EXPLICIT'}"
    if not from_points:
        yield "EDGE_WEIGHT_FORMAT : FULL_MATRIX"
    if points is not None:
        yield f"DISPLAY_DATA_TYPE : {'COORD_DISPLAY' if from_points else 'TWOD_DISPLAY'}"
        yield "NODE_COORD_SECTION :" if from_points else "DISPLAY_DATA_SECTION :"
        yield from (_numbers([node, *point]) for node, point in enumerate(points.tolist(), start=1))
    yield "DEMAND_SECTION :"
    yield str(len(instance.products))
    yield from map(_numbers, enumerate(instance.demand.tolist(), start=1))
    yield "OFFER_SECTION :"
    for node, (prices, stock) in enumerate(zip(instance.prices, instance.stock, strict=True), start=1):
        offers = [
            _numbers([product + 1, prices[product], stock[product]])
            for product in np.flatnonzero(stock).tolist()
        ]
        yield "  ".join([f"{node} {len(offers)}", *offers])
    if not from_points:
        yield "EDGE_WEIGHT_SECTION :"
        yield from (_numbers(row.tolist()) for row in instance.travel)
    yield "EOF"


def _fleet_lines(instance: Instance) -> Iterator[str]:
    """State only what differs from one plain purchaser, so that the usual file is plain TPPLIB."""
    for field, value in instance.fleet.settings().items():
        if value != getattr(Fleet(), field):
            yield f"{field.upper()} : {'YES' if value is True else plain_number(value)}"
    if instance.budget is not None:
        yield f"BUDGET : {plain_number(instance.budget)}"


def _numbers(values: Iterable[float]) -> str:
    return " ".join(str(plain_number(value)) for value in values)
