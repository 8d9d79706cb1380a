"""An instance written as tables: a folder of CSV files, or the sheets of one workbook."""

import math
from pathlib import Path

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.files import split_name, warn_of_loss, write_files
from mtpp.formats.tables.cells import Table, as_labels, tidy
from mtpp.formats.tables.delimited import delimited_bytes
from mtpp.formats.tables.schema import TABLES, VEHICLES
from mtpp.formats.tables.sheets import same_title
from mtpp.formats.tables.sources import TEXT_EXTENSIONS, is_titled
from mtpp.formats.tables.workbooks import WORKBOOK_EXTENSIONS, workbook_bytes
from mtpp.formats.versions import format_version
from mtpp.problem.clock import clock_time, minutes
from mtpp.problem.distances import euclidean
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label


def write_workbook(instance: Instance, path: Path) -> None:
    write_files({path: workbook_bytes(_tables(instance, path))})


def write_folder(instance: Instance, folder: Path) -> None:
    tables = _tables(instance, folder)
    contents = {folder / f"{name}.csv": delimited_bytes(rows) for name, rows in tables.items()}
    if folder.exists() and not folder.is_dir():
        raise InputError("A name with no extension stands for a folder, but this is a file.")
    for entry in folder.iterdir() if folder.exists() else ():
        title, extension = split_name(entry)
        is_table = any(
            same_title(title, schema.name) or (schema.name not in tables and is_titled(title, schema))
            for schema in TABLES
        )
        if is_table and entry not in contents and extension in (*TEXT_EXTENSIONS, *WORKBOOK_EXTENSIONS):
            raise InputError(f"{entry.name} would be read with the new tables. Move it, or use a new folder.")
    write_files(contents)


def _tables(instance: Instance, path: Path) -> dict[str, Table]:
    nodes, products, points = instance.nodes, instance.products, instance.coordinates
    check_names(path, "places", nodes)
    check_names(path, "products", products)
    sellers, columns = np.nonzero(instance.stock)
    if not len(sellers):
        raise InputError("Tables need at least one offer. A .json file holds an instance with none.")
    # Where stock never binds it is left empty, so that a demand can be raised in the template.
    unlimited = np.array_equal(instance.stock[sellers, columns], np.maximum(instance.demand, 1)[columns])
    offers: Table = [
        [
            nodes[i],
            products[k],
            float(instance.prices[i, k]),
            None if unlimited else int(instance.stock[i, k]),
        ]
        for i, k in zip(sellers, columns, strict=True)
    ]
    tables: dict[str, Table] = {
        "offers": [["market", "product", "price", "stock"], *offers],
        "demand": [["product", "demand"], *map(list, zip(products, instance.demand.tolist(), strict=True))],
    }
    if points is None or not np.array_equal(euclidean(points), instance.travel):
        tables["travel"] = [["from", *nodes], *_named_rows(nodes, instance.travel)]
    if points is not None:
        tables["locations"] = [["name", "x", "y"], *_named_rows(nodes, points)]
    if instance.has_own_times:
        tables["times"] = [["from", *nodes], *_named_rows(nodes, instance.times)]
    if instance.places.used():
        tables["places"] = _places(instance)
    if instance.fleet.types:
        check_names(path, "vehicle types", tuple(kind.name or 0 for kind in instance.fleet.types))
        fields = [column.name for column in VEHICLES.columns]
        tables["vehicles"] = [
            [*fields],
            *([getattr(kind, name) for name in fields] for kind in instance.fleet.types),
        ]
    settings = {"format": format_version(instance), **instance.fleet.settings(), "budget": instance.budget}
    settings["allow_idle"] = "yes" if instance.fleet.allow_idle else "no"
    settings.pop("types", None)
    return tables | {"settings": [["setting", "value"], *([key, value] for key, value in settings.items())]}


def _places(instance: Instance) -> Table:
    places = instance.places
    columns = {name: column.tolist() for name, column in places.used().items()}

    def written(name: str, value: float) -> str | float | None:
        if name == "required":
            return "yes" if value else "no"
        if value == math.inf or name not in ("opens", "closes") or not places.clock:
            return None if value == math.inf else value
        exact = minutes(clock_time(value)) == value
        return clock_time(value) if exact else f"{np.format_float_positional(value)} min"

    rows: Table = [
        [node, *(written(name, column[at]) for name, column in columns.items())]
        for at, node in enumerate(instance.nodes)
    ]
    return [["place", *columns], *rows]


def _named_rows(names: tuple[Label, ...], values: np.ndarray) -> Table:
    return [[name, *row] for name, row in zip(names, values.tolist(), strict=True)]


def check_names(path: Path, what: str, labels: tuple[Label, ...]) -> None:
    """Refuse names that a table could not tell apart, and report those that it would change."""
    seen: dict[str, Label] = {}
    for label in labels:
        name = tidy(str(label))
        if not name or "\0" in name or seen.setdefault(name, label) != label:
            raise InputError(f"A table cannot tell {label!r} from the other {what}. A .json file can.")
    for label, back in zip(labels, as_labels(seen), strict=True):
        if label != back:
            warn_of_loss(path, f"Among the {what}, {label!r} will read back as {back!r}.")
            return
