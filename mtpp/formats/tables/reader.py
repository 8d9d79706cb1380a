"""An instance as tables: a folder of CSV files, or the sheets of one workbook."""

import dataclasses
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import check_version, split_name, warn_of_loss, write_files
from mtpp.formats.tables.amounts import Numbers
from mtpp.formats.tables.delimited import delimited_bytes, read_delimited
from mtpp.formats.tables.offers import read_goods
from mtpp.formats.tables.places import read_places
from mtpp.formats.tables.sheets import Sheet, Table, as_labels, heading, tidy
from mtpp.formats.tables.workbooks import read_workbook, workbook_bytes
from mtpp.problem.distances import euclidean
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label, depot_position

TABLES_FORMAT = 1
TABLES = ("offers", "demand", "travel", "locations", "settings")
TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")
SETTINGS = ("format", "depot", "budget", *(field.name for field in dataclasses.fields(Fleet)))


def table_files(folder: Path) -> dict[str, Path]:
    """Return the file of each table in a folder."""
    titles = {}
    for entry in sorted(folder.iterdir()):
        name, extension = split_name(entry)
        # Other files are passed over, but a table in the wrong format must not be.
        if extension in (*TEXT_EXTENSIONS, ".xlsx", ".xls", ".ods") and not name.startswith((".", "~")):
            titles[entry.name] = name
    return {table: folder / name for table, name in _choose_tables(titles, "file").items()}


def _choose_tables(titles: Mapping[str, str], what: str) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for table in TABLES:
        matches = [key for key, title in titles.items() if heading(title).rstrip("s") == table.rstrip("s")]
        if len(matches) > 1:
            raise InputError(f"Both {matches[0]!r} and {matches[1]!r} could be the table {table}. Keep one.")
        if matches:
            chosen[table] = matches[0]
    for table in TABLES:
        for key, title in titles.items() if table not in chosen else ():
            close = table in heading(title).split() or get_close_matches(heading(title), [table], cutoff=0.8)
            if close and key not in chosen.values():
                raise InputError(f"The {what} {key!r} would be ignored. Did you mean {table!r}? Rename it.")
    if "offers" not in chosen or not {"travel", "locations"} & set(chosen):
        missing = "offers" if "offers" not in chosen else "travel or locations"
        raise InputError(
            f"There is no {what} named {missing}. Found: {', '.join(titles) or 'no tables':.200}."
        )
    return chosen


def read_tables(
    path: Path, *, encoding: str | None, decimal: str | None, depot: Label | None, **options: Any
) -> Instance:
    if path.is_dir():
        name = path.resolve().name
        sheets = {table: read_delimited(file, encoding) for table, file in table_files(path).items()}
    else:
        name = split_name(path)[0]
        sheets = read_workbook(path, lambda titles: _choose_tables({each: each for each in titles}, "sheet"))
    settings = _settings(sheets["settings"], decimal) if "settings" in sheets else {}
    stated = settings.pop("depot", None)
    depot = stated if depot is None else tidy(str(depot))
    used = {depot, *(cell for row in sheets["offers"].rows for cell in row.cells)}
    places = read_places(sheets.get("travel"), sheets.get("locations"), decimal, used)
    names = list(places.positions)
    home = depot_position(depot, names)
    goods = read_goods(sheets["offers"], sheets.get("demand"), places, names[home], decimal)
    nodes = as_labels(names)
    return Instance(
        places.travel,
        coordinates=places.coordinates,
        nodes=nodes,
        depot=nodes[home],
        name=name,
        **goods | settings | options,
    )


def _settings(sheet: Sheet, decimal: str | None) -> dict[str, Any]:
    columns, rows = sheet.listing(["setting", "value"])
    column = columns["value"]
    numbers = Numbers(sheet, rows, [column], decimal)
    keys = [heading(sheet.name(row, columns["setting"], "setting")).replace(" ", "_") for row in rows]
    settings: dict[str, Any] = {"fleet": Fleet()}
    # The version comes first: a later format may have other settings.
    for key, row in sorted(zip(keys, rows, strict=True), key=lambda pair: pair[0] != "format"):
        if key not in SETTINGS:
            raise sheet.error(row, f"There is no setting {key!r}.{suggestion(key, SETTINGS)}")
        if keys.count(key) > 1:
            raise sheet.error(row, f"The setting {key} is given more than once.")
        if row.cell(column) == "":
            continue
        if key == "format":
            check_version(numbers.units(row, column, key), TABLES_FORMAT)
        elif key in ("depot", "budget"):
            settings[key] = (sheet.name if key == "depot" else numbers.cost)(row, column, key)
        else:
            value: Any = (sheet.yes_or_no if key == "allow_idle" else numbers.cost)(row, column, key)
            try:
                settings["fleet"] = dataclasses.replace(settings["fleet"], **{key: value})
            except InputError as error:
                raise sheet.error(row, str(error)) from None
    return settings


def write_workbook(instance: Instance, path: Path) -> None:
    write_files({path: workbook_bytes(_tables(instance, path))})


def write_folder(instance: Instance, folder: Path) -> None:
    contents = {
        folder / f"{name}.csv": delimited_bytes(rows) for name, rows in _tables(instance, folder).items()
    }
    if folder.exists() and not folder.is_dir():
        raise InputError("A name with no extension stands for a folder, but this is a file.")
    for entry in folder.iterdir() if folder.exists() else ():
        is_table = heading(split_name(entry)[0]).rstrip("s") in [table.rstrip("s") for table in TABLES]
        if is_table and entry not in contents:
            raise InputError(f"{entry.name} would be read with the new tables. Move it, or use a new folder.")
    write_files(contents)


def _tables(instance: Instance, path: Path) -> dict[str, Table]:
    nodes, products, points = instance.nodes, instance.products, instance.coordinates
    check_names(path, "places", nodes)
    check_names(path, "products", products)
    sellers, goods = np.nonzero(instance.stock)
    if not len(sellers):
        raise InputError("Tables need at least one offer. A .json file holds an instance with none.")
    # Where stock never binds it is left empty, so that a demand can be raised in the template.
    unlimited = np.array_equal(instance.stock[sellers, goods], np.maximum(instance.demand, 1)[goods])
    offers: Table = [
        [
            nodes[i],
            products[k],
            float(instance.prices[i, k]),
            None if unlimited else int(instance.stock[i, k]),
        ]
        for i, k in zip(sellers, goods, strict=True)
    ]
    tables: dict[str, Table] = {
        "offers": [["market", "product", "price", "stock"], *offers],
        "demand": [["product", "demand"], *map(list, zip(products, instance.demand.tolist(), strict=True))],
    }
    if points is None or not np.array_equal(euclidean(points), instance.travel):
        tables["travel"] = [["from", *nodes], *_named_rows(nodes, instance.travel)]
    if points is not None:
        tables["locations"] = [["name", "x", "y"], *_named_rows(nodes, points)]
    settings = {"format": TABLES_FORMAT, **instance.fleet.settings(), "budget": instance.budget}
    settings["allow_idle"] = "yes" if instance.fleet.allow_idle else "no"
    return tables | {"settings": [["setting", "value"], *([key, value] for key, value in settings.items())]}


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
