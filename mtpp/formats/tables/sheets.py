"""One table of cells with its origin, which every message about it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.files import FileError, refusal
from mtpp.formats.tables.cells import Row, Unreadable, heading, text
from mtpp.problem.limits import MAX_NODES, MAX_PRODUCTS, MAX_TABLE_CELLS, check_size

# A title and notes above the header may take this many rows.
HEAD_ROWS = 50
# A table with more columns than this is a grid, not a list.
LISTING_WIDTH = 500
# How the refusal of an empty file or sheet ends.
EMPTY = "is empty."


@dataclass(eq=False)
class Sheet:
    """The rows that hold anything.

    Attributes
    ----------
    delimiter, encoding
        Those of a text file; None otherwise.
    index
        For a table given in Python, what its rows are called there. The header is then line 0.
    remarks
        Warnings that apply if the table is used.
    title
        The name of its file or sheet.
    """

    source: str
    rows: list[Row]
    delimiter: str | None = None
    encoding: str | None = None
    ends_mid_line: bool = False
    index: Sequence[Any] | None = None
    remarks: tuple[str, ...] = ()
    title: str = ""

    def __post_init__(self) -> None:
        if not self.rows:
            raise refusal(self.source, 1, f"The table {EMPTY}")

    def line(self, row: Row) -> str:
        if self.index is None:
            return f"{'line' if self.delimiter else 'row'} {row.line}"
        if not row.line:
            return "header"
        label = self.index[row.line - 1]
        return f"row {label!r:.60}" if isinstance(label, str) else f"row {label!s:.60}"

    def error(self, row: Row, problem: str, column: int | None = None) -> FileError:
        if column is not None and self.delimiter is None and self.index is None:
            problem += f" See cell {column_letters(column)}{row.line}."
        return FileError(f"{self.source}, {self.line(row)}: {problem}")

    def name(self, row: Row, column: int, what: str) -> str:
        """Return a cell as a name, which is text whatever it looks like."""
        cell = row.cell(column)
        if isinstance(cell, Unreadable):
            raise self.error(row, f"The {what} is {cell.what}, not a name.", column)
        if cell == "":
            raise self.error(row, f"The {what} is missing in {self.shown(row)}.", column)
        return text(cell)

    def shown(self, row: Row) -> str:
        """Return a row in quotes, for a message."""
        cells = list(row.cells)[:40]
        if self.delimiter is None:
            cells = [cell for cell in cells if cell != ""]
        return f"{(self.delimiter or ', ').join(map(text, cells))!r:.80}"

    @cached_property
    def mentions(self) -> set[str]:
        """The cells that may be names, as text: all of a list, and the top and left edges of a wide grid."""
        edges = (
            cells if number < HEAD_ROWS or len(cells) <= 20 else islice(cells, 8)
            for number, (_, cells) in enumerate(self.rows)
        )
        return set(map(text, set(chain.from_iterable(edges))))

    def is_called(self, name: str) -> bool:
        return same_title(self.title, name)

    def below(self, header: Row) -> list[Row]:
        if not (rows := [row for row in self.rows if row.line > header.line]):
            advice = " The file may be cut off." if self.delimiter else ""
            if header is not self.rows[0]:
                advice = " A header is one row with a heading for each column, and no row above has as many."
            raise self.error(header, f"There is nothing below the header.{advice}")
        self._check_widths(header, [row for row in rows if not is_comment(row)] if self.delimiter else [])
        return rows

    def _check_widths(self, header: Row, rows: list[Row]) -> None:
        width = len(header.cells)
        # A bare comma inside a number shifts the cells after it, even where the last of them is empty.
        shifted = self.delimiter == "," and len({len(row.cells) for row in rows}) > 1
        for row in rows:
            if len(row.cells) > width and (shifted or any(cell != "" for cell in row.cells[width:])):
                advice = f"Put quotes around a name or number that contains {self.delimiter!r}."
                raise self.width_error(header, row, advice)

    def width_error(
        self, header: Row, row: Row, advice: str = "A cell is missing, or the file is cut off."
    ) -> FileError:
        problem = f"{self.shown(row)} has {len(row.cells)} cells and the header has {len(header.cells)}."
        return self.error(row, f"{problem} {advice}")


def same_title(title: str, name: str) -> bool:
    return heading(title).replace(" ", "").rstrip("s") == name.replace(" ", "").rstrip("s")


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and row.filled() == [0]


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column that is counted from 0."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def check_cells(count: int) -> None:
    if count > MAX_TABLE_CELLS:
        raise InputError(f"The table has more cells than the limit of {MAX_TABLE_CELLS:,}.")


def check_grid_size(rows: int, columns: int) -> None:
    """Refuse a grid that is past the limits whichever of its sides holds the places."""
    short, long = sorted((rows, columns))
    if short > MAX_NODES or long > MAX_PRODUCTS:
        check_size(short, long)
