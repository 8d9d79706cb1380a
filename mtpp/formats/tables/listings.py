"""A table with one record in each row, read by its `Schema`."""

import re
from collections.abc import Container
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, cast

from mtpp.errors import InputError
from mtpp.formats.files import FileError
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import Values, is_clock, is_number
from mtpp.formats.tables.cells import Cell, Row, column_of, heading, text
from mtpp.formats.tables.reading import Reading, Use, some
from mtpp.formats.tables.schema import Schema
from mtpp.formats.tables.sheets import HEAD_ROWS, LISTING_WIDTH, Sheet, is_comment

SPLIT_NUMBER = re.compile(r"\D{0,3}[0-9]+,[0-9]{1,6} ?\D?")


def find_header(sheet: Sheet, schema: Schema, reading: Reading) -> tuple[Row, dict[str, int]]:
    """Return the first of the top rows that names most of the table's columns, and where they are."""

    def columns(row: Row) -> dict[str, int]:
        cells = map(row.cell, range(min(len(row.cells), LISTING_WIDTH)))
        return schema.positions(["" if reading.ignores(cell) else cell for cell in cells])

    def score(pair: tuple[Row, dict[str, int]]) -> tuple[int, int]:
        return sum(name in pair[1] for name in schema.required), len(pair[1])

    candidates = [(row, columns(row)) for row in sheet.rows[:HEAD_ROWS]]
    for row, found in candidates:
        # pandas leaves the heading of its index empty.
        indexed = row.cell(0) == "" and sheet.rows[-1].cell(0) != "" and row is not sheet.rows[-1]
        if indexed and found and len(schema.required) < 3 and schema.columns[0].kind == "name":
            found.setdefault(schema.columns[0].name, 0)
    return max(candidates, key=score)


def lacks_header(sheet: Sheet, schema: Schema) -> bool:
    """Whether all rows are records: names that are text, and then one number."""
    *names, last = required = [column for column in schema.columns if column.required]
    if sheet.index is not None or not names or last.kind == "name" or any(c.kind != "name" for c in names):
        return False
    first = sheet.rows[0].cells
    if len(first) != len(required) or any(map(is_number, first[:-1])) or schema.positions(first):
        return False
    return all(
        len(row.filled()) == len(row.cells) == len(first) and is_number(row.cells[-1]) for row in sheet.rows
    )


class Listing:
    """The records of a sheet. `columns` has the position of each column of the schema that is there."""

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading, *, may_be_empty: bool = False) -> None:
        self.sheet, self.schema, self.reading = sheet, schema, reading
        self.header, self.columns = find_header(sheet, schema, reading)
        if lacks_header(sheet, schema):
            self.header = Row(0, schema.required)
            self.columns = {name: at for at, name in enumerate(schema.required)}
            reading.warn(
                sheet, f"There is no header, so the columns are read as {', '.join(schema.required)}."
            )
        self._check_header()
        self.rows = [] if may_be_empty and self.header is sheet.rows[-1] else self._records()
        if not self.rows and any(map(is_number, self.header.cells)):
            raise self.error(
                self.header, f"{sheet.shown(self.header)} holds values, and has no header above it."
            )
        self._drop_unfit_columns()
        numeric = [at for name, at in self.columns.items() if schema[name].kind not in ("name", "flag")]
        self.values = Values(sheet, self.rows, [at for at in numeric if not self._holds_angles(at)], reading)
        self.roles = {at: name for name, at in self.columns.items()}
        reading.use(
            Use(schema, sheet, "list", self.header, self.rows, self.roles, self._split_numbers(numeric))
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.reading.warnings)

    def cell(self, row: Row, name: str) -> Cell:
        return row.cell(self.columns.get(name))

    def value(self, row: Row, name: str, what: str | None = None) -> Any:
        """Return a cell as its column's kind, or None where an optional one is empty."""
        column, cell = self.schema[name], self.cell(row, name)
        if not column.required and (cell == "" or (column.kind != "name" and words.means_nothing(cell))):
            return None
        value = self.values.read(column.kind, row, self.columns[name], what or name)
        if column.kind == "time" and not is_clock(cell):
            return value * self.values.time_scale(self.header.cell(self.columns[name]))
        return value

    def names(self, name: str) -> list[str]:
        """Return a whole column of names."""
        at = self.columns[name]
        cells = column_of(self.rows, at)
        if set(map(type, cells)) == {str} and "" not in cells:
            return cast(list[str], cells)
        return [
            cell if type(cell) is str and cell else self.sheet.name(row, at, name)
            for row, cell in zip(self.rows, cells, strict=True)
        ]

    def error(self, row: Row, problem: str, name: str | None = None) -> FileError:
        return self.sheet.error(row, problem, self.columns.get(name or ""))

    def leave_out(self, reasons: dict[int, str]) -> None:
        """Drop the rows at these positions."""
        for at, why in reasons.items():
            self.reading.leave_row(self.sheet, self.rows[at], why)
        if reasons:
            last = self.rows[-1]
            self.rows[:] = [row for at, row in enumerate(self.rows) if at not in reasons]
            if not self.rows:
                raise self.error(last, "No row is left to read.")

    def leave_out_headings(self, known: Container[str]) -> None:
        """Drop the rows that hold one cell of text, unless it is a `known` name whose values are missing."""
        last = self.columns[self.schema.required[-1]] if len(self.schema.required) > 1 else None
        reasons = {}
        for at, row in enumerate(self.rows):
            if row.cell(last) == "" and len(filled := row.filled()) == 1:
                cell = row.cells[filled[0]]
                if text(cell) not in known and not is_number(cell):
                    reasons[at] = "It has no values, so it is taken for a heading or a note."
        self.leave_out(reasons)

    def fill_down(self, name: str, *, besides: str) -> None:
        """Give each empty cell of a column the name above it, where the column `besides` has a name."""
        at = self.columns[name]
        cells = column_of(self.rows, at)
        if "" not in cells or cells[0] == "":
            return
        blanks = [n for n, cell in enumerate(cells) if cell == "" and self.cell(self.rows[n], besides) != ""]
        if blanks and any(cell == below != "" for cell, below in pairwise(cells)):
            lines = some([self.sheet.line(self.rows[number]) for number in blanks])
            self.reading.warn(self.sheet, f"The {name} is empty in {lines}, and is taken from the row above.")
        for number in blanks:
            row = self.rows[number]
            filled = [row.cell(column) for column in range(max(len(row.cells), at + 1))]
            filled[at] = self.rows[number - 1].cell(at)
            self.rows[number] = Row(row.line, filled)

    def _check_header(self) -> None:
        header, required = self.header, self.schema.required
        others = [
            text(cell)
            for at, cell in enumerate(header.cells)
            if at not in self.columns.values() and not self.reading.ignores(cell)
        ]
        for name in required:
            if name not in self.columns:
                problem = f"There is no column {name!r}; the header must name {', '.join(required)}."
                close = get_close_matches(name, map(heading, others), n=1)
                close += [heading(other) for other in others if name in heading(other).split()]
                raise self.error(header, problem + (f" Is {close[0]!r} meant to be it?" if close else ""))
        for column in self.schema.columns:
            for other in others if column.strict and column.name not in self.columns else ():
                misspelt = get_close_matches(heading(other), [heading(column.name)], cutoff=0.75)
                if misspelt and not any(known.matches(other) for known in self.schema.columns):
                    advice = "If so, name it so; if not, name it in the ignore option."
                    problem = f"Column {other!r} is not known. Did you mean {column.name!r}? {advice}"
                    raise self.error(header, problem)
        for name, at in self.columns.items():
            if header.cells[at] != "" and heading(header.cells[at]) in map(heading, others):
                raise self.error(header, f"There are two columns {name!r}.")

    def _records(self) -> list[Row]:
        rows, first = [], self.header.cells[0]
        for row in self.sheet.below(self.header):
            start = row.cells[0]
            if start == first and list(row.cells) == list(self.header.cells):
                self.reading.leave_row(self.sheet, row, "It repeats the header.")
            elif type(start) is str and start.startswith("#") and self._is_comment(row):
                self.reading.leave_row(self.sheet, row, "It is a comment.", quietly=True)
            else:
                rows.append(row)
        if not rows:
            raise self.error(self.header, "There is nothing below the header. The file may be cut off.")
        if self.sheet.ends_mid_line:
            self._check_last_line(rows)
        return rows

    def _is_comment(self, row: Row) -> bool:
        # Where a name alone is a whole record, "#2" is a name.
        return is_comment(row) and (len(self.schema.required) > 1 or text(row.cells[0])[1:2] in ("", " "))

    def _check_last_line(self, rows: list[Row]) -> None:
        *others, last = rows
        if len(last.cells) < min(len(row.cells) for row in [self.header, *others]):
            raise self.sheet.width_error(self.header, last)
        column = max(self.columns.values())
        if others and last.cell(column) == "" and all(row.cell(column) != "" for row in others):
            problem = f"The file may be cut off at {self.sheet.shown(last)}."
            advice = "If it is whole, end it with a line break."
            if column in [self.columns.get(name) for name in (*self.schema.required, "stock")]:
                raise self.error(last, f"{problem} {advice}")

    def _drop_unfit_columns(self) -> None:
        """Leave out an optional column of words that only has a similar name, such as Units with "kg"."""
        for name, at in list(self.columns.items()):
            column = self.schema[name]
            if column.required or column.kind == "name" or column.rank(self.header.cell(at)) == 0:
                continue
            probe = Values(self.sheet, self.rows, [at], Reading(self.reading.decimal))
            filled = [row for row in self.rows[:1000] if row.cell(at) != ""]
            if filled and not any(_fits(probe, column.kind, row, at) for row in filled):
                del self.columns[name]

    def _holds_angles(self, at: int) -> bool:
        return at in (self.columns.get("latitude"), self.columns.get("longitude"))

    def _split_numbers(self, numeric: list[int]) -> dict[int, str]:
        """Return a warning for each column into which the second half of a bare 5,90 may have slipped."""
        warnings = {}
        for after in (at + 1 for at in numeric) if self.sheet.delimiter == "," else ():
            if after >= len(self.header.cells) or not self._may_hold_decimals(after):
                continue
            pairs = ((row, f"{row.cell(after - 1)},{row.cell(after)}") for row in self.rows)
            split = [
                f"{self.sheet.line(row)} ({pair!r})" for row, pair in pairs if SPLIT_NUMBER.fullmatch(pair)
            ]
            if split:
                problem = f"A number may be split at its comma in {some(split)}; only the first part is read."
                warnings[after] = f"{problem} Write a decimal point, or put the number in quotes."
                if after in self.columns.values():
                    self.reading.warn(self.sheet, warnings[after])
        return warnings

    def _may_hold_decimals(self, column: int) -> bool:
        if column in self.columns.values():
            # Only a line that is longer than others gives it away.
            return column == self.columns.get("stock") and any(len(row.cells) == column for row in self.rows)
        title, cells = self.header.cells[column], {row.cell(column) for row in self.rows}
        cells -= {""} if self.reading.ignores(title) else set()
        return heading(title) in ("", *words.NOTES) or not all(map(is_number, cells))


def _fits(values: Values, kind: Any, row: Row, column: int) -> bool:
    try:
        values.read(kind, row, column, "")
    except InputError:
        return is_number(row.cell(column))
    return True
