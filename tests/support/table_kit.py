"""Small tables for the reader's tests. " / " ends a line. Home, A and B are each 1 apart."""

import csv
import io
import tempfile
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
from rule_oracle import optimum

import mtpp

TRAVEL = "from,Home,A,B / Home,0,1,1 / A,1,0,1 / B,1,1,0"
# Three teas cost 17, or 128 if A has only one.
TEA = {
    "travel": TRAVEL,
    "offers": "market,product,price / A,tea,5 / B,tea,60",
    "demand": "product,demand / tea,3",
}
# The optimum is 5.
GRID = "Product,A,B / milk,1,5 / eggs,5,1"
SIDEWAYS = "Market,milk,eggs / A,1,5 / B,5,1"
ARGUMENTS = {"offers": "prices", "locations": "coordinates"}


def lines(table):
    return table.replace(" / ", "\n") + "\n"


def folder(path, tables, encoding="utf-8"):
    path.mkdir(exist_ok=True)
    for name, table in tables.items():
        if table is not None:
            (path / (name if "." in name else f"{name}.csv")).write_bytes(lines(table).encode(encoding))
    return path


def workbook(path, tables, change=None):
    """Write a sheet for each table, with numbers as numbers, and let `change` edit the workbook."""

    def typed(cell):
        try:
            return float(cell) if cell[:1] in "-0123456789" else cell
        except ValueError:
            return cell or None

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        if table is not None:
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(lines(table))):
                sheet.append(list(map(typed, row)))
    if change:
        change(book)
    book.save(path := path / "book.xlsx")
    return path


def frames(tables):
    """Return the keywords of `Instance`, with what pandas makes of each table."""
    return {
        ARGUMENTS.get(name, name): pd.read_csv(io.StringIO(lines(table)))
        for name, table in tables.items()
        if table is not None
    }


def noting_warnings(make, *arguments, **options):
    """Return an instance, and check that it keeps exactly the warnings that were raised."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", mtpp.InputWarning)
        instance = make(*arguments, **options)
    texts = [str(each.message) for each in raised if each.category is mtpp.InputWarning]
    assert texts == list(instance.warnings)
    return instance


def read_as(form, path, tables, **options):
    if form == "frames":
        return noting_warnings(mtpp.Instance, **frames(tables), **options)
    path = Path(tempfile.mkdtemp(dir=path))
    return noting_warnings(mtpp.read, {"csv": folder, "xlsx": workbook}[form](path, tables), **options)


def outcome(instance):
    """Return the optimum by enumeration, and all warnings as one text."""
    return optimum(instance), "\n".join(instance.warnings)
