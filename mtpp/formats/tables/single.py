"""One described table, such as a plan or a list of reference values, from a file or a DataFrame."""

import os
from typing import Any

from mtpp.errors import warn_of_input
from mtpp.formats.files import blamed_on, check_encoding, existing, split_name
from mtpp.formats.tables.delimited import read_delimited
from mtpp.formats.tables.frames import sheet_of
from mtpp.formats.tables.listings import Listing
from mtpp.formats.tables.reading import Reading, names_to_ignore
from mtpp.formats.tables.schema import Schema
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.sources import first_sheet
from mtpp.formats.tables.workbooks import WORKBOOK_EXTENSIONS


def read_table(
    source: Any,
    schema: Schema,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: Any = (),
    expected: tuple[str, ...] = (),
) -> Listing:
    """Return the records of a CSV file, a workbook, a DataFrame or a dict, and warn of what is not used.

    Of a workbook, the sheet with the schema's name is read, or else the first. The columns and sheets in
    `expected` may be there without a warning. There may be no records.
    """
    reading = Reading(decimal, names_to_ignore(ignore), expected)
    listing = Listing(load_sheet(source, schema, reading, encoding), schema, reading, may_be_empty=True)
    warn_of_input(reading.finish())
    return listing


def load_sheet(source: Any, schema: Schema, reading: Reading, encoding: str | None = None) -> Sheet:
    if not isinstance(source, str | os.PathLike):
        return sheet_of(source, schema, schema.name)
    check_encoding(encoding)
    path = existing(source)
    with blamed_on(path):
        if split_name(path)[1] in WORKBOOK_EXTENSIONS:
            return first_sheet(path, reading, schema.name)
        return read_delimited(path, encoding)
