"""DataFrames, Series, dicts and lists of dicts as tables of cells."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.files import blamed_on
from mtpp.formats.tables.amounts import are_words
from mtpp.formats.tables.cells import NAN, Cell, Clock, Row, text, tidy
from mtpp.formats.tables.schema import (
    DEMAND,
    LOCATIONS,
    MARKET,
    OFFERS,
    SETTINGS,
    STOCK,
    TIMES,
    TRAVEL,
    Schema,
)
from mtpp.formats.tables.sheets import LISTING_WIDTH, Sheet, check_grid_size
from mtpp.problem.clock import is_time_of_day, minutes
from mtpp.problem.validation import is_missing

# These have a value for each pair of names.
BY_PAIR = (OFFERS, STOCK, TRAVEL, TIMES)


class _NumberRow(Sequence[Cell]):
    """A name and a row of an array, whose numbers become Python objects only while they are read."""

    def __init__(self, name: Cell, numbers: np.ndarray) -> None:
        self.name, self.numbers = name, numbers

    def __len__(self) -> int:
        return len(self.numbers) + 1

    def __getitem__(self, at: Any) -> Any:
        return self.name if at == 0 else as_cell(self.numbers[at - (at > 0)])

    def __iter__(self) -> Iterator[Cell]:
        cells = [self.name, *self.numbers.tolist()]
        for at in np.flatnonzero(np.isnan(self.numbers)).tolist():
            cells[at + 1] = NAN
        return iter(cells)


def as_cell(value: Any) -> Cell:
    if type(value) is float:
        return NAN if value != value else value
    if isinstance(value, str):
        return tidy(str(value))
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if is_missing(value):
        return NAN
    if is_time_of_day(value) or isinstance(value, datetime.timedelta | np.timedelta64):
        return Clock(minutes(value) or 0.0)
    if isinstance(value, int | np.integer):
        return int(value) if abs(int(value)) < 2**63 else str(value)
    if isinstance(value, Real | Decimal):
        return NAN if value != value else float(value)
    return tidy(str(value))


def sheet_of(table: Any, schema: Schema, source: str) -> Sheet:
    """Return the cells of a table that was given in Python as the argument `source`."""
    if hasattr(table, "columns"):
        if len(table.columns) > LISTING_WIDTH:
            with blamed_on(source):
                check_grid_size(len(table), len(table.columns) - _has_names_in_front(table))
        header, rows = _frame(table, schema)
        index = table.index
    else:
        headings, records, index = _records(table, schema, source)
        header, rows = list(map(as_cell, headings)), [list(map(as_cell, record)) for record in records]
    lines = [
        Row(line, cells) for line, cells in enumerate(rows, start=1) if any(cell != "" for cell in cells)
    ]
    return Sheet(source, [Row(0, header), *lines], index=index, title=schema.name)


def _has_names_in_front(frame: Any) -> bool:
    return frame.index.dtype.kind in "iu" and frame.dtypes.iloc[0].kind not in "fiu"


def _frame(frame: Any, schema: Schema) -> tuple[list[Cell], list[Sequence[Cell]]]:
    """An index that holds names comes first, as in the CSV file that pandas would write."""
    titles = frame.columns
    while titles.nlevels > 1 and titles.get_level_values(0).nunique() == 1:
        titles = titles.droplevel(0)  # as pivot leaves them
    headings = ["" if re.fullmatch(r"Unnamed: \d+", str(title)) else as_cell(title) for title in titles]
    if schema is LOCATIONS and list(map(text, headings)) == ["0", "1"]:
        headings = ["x", "y"]
    names = ["" if name is None or name in headings else as_cell(name) for name in frame.index.names]
    if any(names):
        labels = [list(frame.index.get_level_values(level)) for level in range(len(names))]
    else:
        names, labels = ([], []) if _has_own_names(frame, headings, schema) else ([""], [list(frame.index)])
    kinds = set(frame.dtypes)
    if len(labels) == len(kinds) == 1 and isinstance(kind := kinds.pop(), np.dtype) and kind.kind in "fiu":
        rows = zip(labels[0], frame.to_numpy(), strict=True)
        return [*names, *headings], [_NumberRow(as_cell(name), row) for name, row in rows]
    columns = [*labels, *(column.tolist() for _, column in frame.items())]
    return [*names, *headings], list(zip(*(map(as_cell, column) for column in columns), strict=True))


def _has_own_names(frame: Any, headings: list[Cell], schema: Schema) -> bool:
    """Whether the columns of a DataFrame hold the names, so that its index only numbers the rows."""
    found = schema.positions(headings[:LISTING_WIDTH])
    if schema not in BY_PAIR:
        return schema.columns[0].name in found or (schema is SETTINGS and frame.index.dtype.kind == "i")
    if found.keys() >= set(schema.required):
        return True
    if frame.index.dtype.kind not in "iu" or not headings:
        return False
    return 0 in found.values() or MARKET.matches(headings[0]) or are_words(map(as_cell, frame.iloc[:, 0]))


def _records(table: Any, schema: Schema, source: str) -> tuple[list[Any], list[Any], Sequence[Any]]:
    """Return the headings, the rows and what each row is called, for all that is not a DataFrame."""
    refusal = InputError(f"{source} must be a DataFrame, a dict of columns or a dict of rows by name.")
    if not hasattr(table, "items"):
        if not (isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table)):
            raise refusal
        return *_from_dicts(table), range(len(table))
    items = list(table.items())
    keys, values = [key for key, _ in items], [value for _, value in items]
    if not items:
        return list(schema.required), [], []
    if all(hasattr(value, "items") for value in values):
        return _from_nested(dict(items), schema)
    if all(map(_is_list, values)) and len(schema.positions(keys)) > (schema is LOCATIONS):
        columns = [list(value) for value in values]
        if len({len(column) for column in columns}) > 1:
            lengths = ", ".join(f"{key} has {len(column)}" for key, column in zip(keys, columns, strict=True))
            raise InputError(f"In {source}, the columns must have one length, but {lengths}.")
        return keys, list(zip(*columns, strict=True)), range(len(columns[0]))
    if schema is LOCATIONS and all(_is_list(value) and len(value) == 2 for value in values):
        return ["name", "x", "y"], [[key, *value] for key, value in items], keys
    if not any(map(_is_list, values)):
        if schema in BY_PAIR and all(isinstance(key, tuple) and len(key) == 2 for key in keys):
            return list(schema.required), [[*key, value] for key, value in items], keys
        if title := schema.required[-1] if schema in (DEMAND, SETTINGS) else getattr(table, "name", None):
            return [schema.columns[0].name, title], items, keys
    raise refusal


def _from_nested(table: dict[Any, Any], schema: Schema) -> tuple[list[Any], list[Any], Sequence[Any]]:
    """Read a dict of rows by name, or a dict of columns that each go by name."""
    inner = list(dict.fromkeys(key for row in table.values() for key in row.keys()))  # noqa: SIM118
    if schema in BY_PAIR:
        by_column = len(schema.positions(list(table))) >= len(schema.required)
    else:
        by_column = len(schema.positions(list(table))) > len(schema.positions(inner))
    if by_column:
        table = {key: {name: cells[key] for name, cells in table.items() if key in cells} for key in inner}
    elif schema in (TRAVEL, TIMES):
        roads = [[start, end, value] for start, row in table.items() for end, value in row.items()]
        return list(schema.required), roads, [road[0] for road in roads]
    headings, rows = _from_dicts(list(table.values()))
    return ["", *headings], [[key, *row] for key, row in zip(table, rows, strict=True)], list(table)


def _from_dicts(records: Sequence[Mapping[Any, Any]]) -> tuple[list[Any], list[Any]]:
    headings = list(dict.fromkeys(key for record in records for key, _ in record.items()))
    return headings, [[record.get(key, "") for key in headings] for record in records]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
