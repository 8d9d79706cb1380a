"""An instance as a JSON object, and back. Version 2 adds the further rules."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from mtpp.errors import InputError, MtppError, suggestion
from mtpp.formats.files import check_version
from mtpp.formats.versions import NEWEST_FORMAT, format_version
from mtpp.plan.solution import plain_number
from mtpp.problem.clock import clock_time, minutes
from mtpp.problem.fleet import BASIC_FIELDS, Fleet, VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.limits import check_size
from mtpp.problem.places import DEFAULTS, Places
from mtpp.problem.validation import Floats, Label, checked_labels

KEYS = (
    *("format", "kind", "name", "fleet", "budget", "nodes", "products", "demand", "offers", "coordinates"),
    *("travel", "places", "times", "warnings"),
)


def instance_document(instance: Instance) -> dict[str, Any]:
    nodes, products = instance.nodes, instance.products
    fleet = instance.fleet.settings()
    if instance.fleet.types:
        fleet["types"] = [asdict(kind) for kind in instance.fleet.types]
    document = {
        "format": format_version(instance),
        "kind": "instance",
        "name": instance.name,
        "fleet": fleet,
        "budget": instance.budget,
        "nodes": nodes,
        "products": products,
        "demand": instance.demand.tolist(),
        "offers": [
            [nodes[i], products[k], plain_number(instance.prices[i, k]), int(instance.stock[i, k])]
            for i, k in np.argwhere(instance.stock).tolist()
        ],
        "coordinates": None if instance.coordinates is None else instance.coordinates.tolist(),
        "travel": [_listed(row) for row in instance.travel],
    }
    optional = {
        "places": _places_document(instance.places),
        "times": [_listed(row) for row in instance.times] if instance.has_own_times else None,
        "warnings": list(instance.warnings),
    }
    return document | {key: value for key, value in optional.items() if value}


def _listed(values: Floats) -> list[Any]:
    return [None if value == math.inf else plain_number(value) for value in values.tolist()]


def _places_document(places: Places) -> dict[str, list[Any]]:
    """Give each column that is in use as a list, with opening hours as clock times if they came so."""
    columns = {
        name: values.tolist() if name == "required" else _listed(values)
        for name, values in places.used().items()
    }
    for name in columns.keys() & {"opens", "closes"} if places.clock else ():
        columns[name] = [
            clock_time(time) if time is not None and minutes(clock_time(time)) == time else time
            for time in columns[name]
        ]
    return columns


@contextmanager
def structure_of(what: str) -> Iterator[None]:
    """Word the failures that come from JSON of the wrong shape."""
    try:
        yield
    except MtppError:
        raise
    except KeyError as error:
        raise InputError(f"This is not a whole {what}: the key {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"This is not a whole {what}: {error}.") from None


def checked_document(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or "format" not in document:
        raise InputError("This JSON was not written by mtpp: it is not an object with the key 'format'.")
    check_version(document["format"], NEWEST_FORMAT)
    return document


def instance_of(document: Any, source: object, **options: Any) -> Instance:
    document = checked_document(document)
    with structure_of("instance"):
        nodes, products = _labels(document, "nodes"), _labels(document, "products")
        check_size(len(nodes), len(products))
        prices, stock = _offers(document["offers"], nodes, products)
        unknown = _unknown_keys(document, KEYS, "") + _unknown_keys(
            document["fleet"], _names(Fleet), " of fleet"
        )
        warnings = document.get("warnings", [])
        if not isinstance(warnings, list) or not all(isinstance(text, str) for text in warnings):
            raise InputError(f"warnings must be a list of texts, not {warnings!r:.80}.")
        points = document["coordinates"]
        return Instance(
            _matrix(document, "travel"),
            prices,
            stock=stock,
            demand=[_number(units, "demand") for units in document["demand"]],
            coordinates=points and [[_number(value, "coordinates") for value in point] for point in points],
            nodes=nodes,
            products=products,
            fleet=_fleet(document["fleet"]),
            places=_places(document.get("places") or {}),
            times=None if document.get("times") is None else _matrix(document, "times"),
            budget=document["budget"],
            name=document["name"],
            **options,
        ).with_warnings(*warnings, *(f"{source}: {problem} It is not used." for problem in unknown))


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _unknown_keys(mapping: dict[str, Any], known: Collection[str], where: str) -> list[str]:
    unknown = sorted(mapping.keys() - set(known))
    return [f"The key {key!r:.40}{where} is not known.{suggestion(key[:40], known)}" for key in unknown]


def _refuse_unknown_keys(mapping: dict[str, Any], known: Collection[str], where: str) -> None:
    if problems := _unknown_keys(mapping, known, where):
        raise InputError(problems[0])


def _places(stored: dict[str, Any]) -> dict[str, Any] | None:
    _refuse_unknown_keys(stored, DEFAULTS, " of places")
    return stored or None


def _fleet(stored: dict[str, Any]) -> Fleet:
    types = stored.get("types") or []
    for kind in types:
        _refuse_unknown_keys(kind, _names(VehicleType), " of a vehicle type")
    settings = {name: stored[name] for name in (("max_visits", "allow_idle") if types else BASIC_FIELDS)}
    settings |= {name: stored[name] for name in _names(Fleet) if name in stored}
    settings["types"] = tuple(VehicleType(**kind) for kind in types)
    return Fleet(**settings)


def _matrix(document: dict[str, Any], key: str) -> list[list[float]]:
    return [[math.inf if value is None else _number(value, key) for value in row] for row in document[key]]


def _labels(document: dict[str, Any], key: str) -> tuple[Label, ...]:
    labels = document[key]
    if not isinstance(labels, list) or any(type(label) not in (int, str) for label in labels):
        raise InputError(f"{key} must be a list of names or whole numbers, not {labels!r:.80}.")
    return checked_labels(key, labels, len(labels))


def _number(value: Any, key: str) -> float:
    if type(value) not in (int, float):
        raise InputError(f"{value!r:.40} in {key} is not a number.")
    return float(value)


def _offers(offers: Any, nodes: tuple[Label, ...], products: tuple[Label, ...]) -> Any:
    rows, columns = ({label: index for index, label in enumerate(axis)} for axis in (nodes, products))
    prices, stock = np.full((2, len(nodes), len(products)), np.inf)
    for number, (market, product, price, units) in enumerate(offers, start=1):
        for label, known, key in ((market, rows, "nodes"), (product, columns, "products")):
            if label not in known:
                raise InputError(f"{label!r} in offer {number} is not in {key}.{suggestion(label, known)}")
        cell = rows[market], columns[product]
        if prices[cell] != math.inf:
            raise InputError(f"Offer {number} repeats {product!r} at {market!r}.")
        prices[cell], stock[cell] = _number(price, f"offer {number}"), _number(units, f"offer {number}")
    return prices, stock
