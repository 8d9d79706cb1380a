"""Vehicle routing as a purchaser's problem: each customer is a market that alone sells one free product."""

from typing import Any

import numpy as np

from mtpp.formats.benchmark_files.sections import Section, TextFile
from mtpp.formats.files import split_name
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


def file_instance(
    file: TextFile, travel: Floats, offers: dict[str, Any], places: dict[str, Any], **options: Any
) -> Instance:
    """Return the instance under the file's name, with the file's warnings."""
    columns = {name: values.tolist() for name, values in places.items()}
    instance = Instance(travel, **offers, places=columns or None, name=split_name(file.path)[0], **options)
    return instance.with_warnings(*file.warnings)


def customer_products(nodes: Ints, depots: Ints, bought: Ints) -> dict[str, Any]:
    """Return the prices, demands and products of an instance. A product bears its customer's number."""
    markets = np.delete(np.arange(len(nodes)), depots)
    prices = np.full((len(nodes), len(markets)), np.inf)
    prices[markets, np.arange(len(markets))] = 0
    return {"prices": prices, "demand": bought[markets], "products": nodes[markets]}


def required_calls(depots: Ints, units: Ints) -> dict[str, Any]:
    """Mark the customers at whom no demand or returns force a call."""
    required = units == 0
    required[depots] = False
    return {"required": required}


def customer_units(section: Section, indices: Ints, depots: Ints, what: str = "demand") -> Ints:
    units = section.whole(indices, what)
    section.refuse(indices[depots], units[depots] > 0, what, "is that of a depot and must be 0")
    return units


def service_times(section: Section, indices: Ints, depots: Ints) -> dict[str, Floats]:
    service = section.amounts(indices, "service time")
    section.refuse(indices[depots], service[depots] > 0, "service time", "is that of a depot and must be 0")
    return {"service": service}


def windows(section: Section, indices: Ints) -> dict[str, Floats]:
    """Read the windows that open at `indices` and close at the numbers after them."""
    opens, closes = section.amounts(indices, "earliest time"), section.costs(indices + 1, "latest time")
    section.refuse(indices + 1, closes < opens, "latest time", "is before the earliest time")
    return {"opens": opens, "closes": closes}
