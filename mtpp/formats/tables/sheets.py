"""A table of cells as people save it, whether it came from a CSV file or from a workbook."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import FileError, refusal
from mtpp.problem.limits import MAX_TABLE_CELLS
from mtpp.problem.validation import Label

# A title and notes above the header may take this many rows.
HEAD_ROWS = 50
OTHER_HEADINGS = {
    "market": ("supplier", "store", "shop", "vendor", "seller"),
    "product": ("item", "article", "sku"),
    "price": ("unit price", "unit cost", "cost"),
    "demand": ("quantity", "qty", "units"),
    "from": ("origin", "source"),
    "to": ("destination", "target"),
    "cost": ("travel cost", "distance", "km"),
    "name": ("place", "location", "market", "node", "id"),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
}
# Ignoring one of these as an extra column could silently drop what the user meant.
LOOKALIKES = {
    "stock": ("quantity", "qty", "supply", "available", "availability", "inventory", "capacity", "units"),
    "two way": ("one way", "oneway", "directed", "direction", "both ways"),
}
INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\r": None})


class Unreadable(NamedTuple):
    """A workbook cell that is neither text nor a number. It does harm only where it is needed."""

    what: str


Cell = str | float | Unreadable
Table = list[list[Label | float | None]]


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    def cell(self, column: int | None) -> Cell:
        return "" if column is None or column >= len(self.cells) else self.cells[column]


@dataclass
class Sheet:
    """The rows that hold anything. A sheet of a workbook has no `delimiter`."""

    source: str
    rows: list[Row]
    delimiter: str | None = None
    ends_mid_line: bool = False

    def __post_init__(self) -> None:
        if not self.rows:
            raise refusal(self.source, 1, "The table is empty.")

    def error(self, row: Row, problem: str) -> FileError:
        if self.delimiter is None:
            return FileError(f"{self.source}, row {row.line}: {problem}")
        return refusal(self.source, row.line, problem)

    def name(self, row: Row, column: int, what: str) -> str:
        """Return a cell as a name, which is text whatever it looks like."""
        cell = row.cell(column)
        if isinstance(cell, Unreadable):
            raise self.error(row, f"The {what} is {cell.what}, not a name.")
        if cell == "":
            cells = ", ".join(str(cell) for cell in row.cells if cell != "")
            raise self.error(row, f"The {what} is missing in {cells!r:.80}.")
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def yes_or_no(self, row: Row, column: int, what: str) -> bool:
        word = self.name(row, column, what)
        if word.casefold() not in ("yes", "true", "1", "no", "false", "0"):
            raise self.error(row, f"{what} must be yes or no, not {word!r}.")
        return word.casefold() in ("yes", "true", "1")

    def header_with(self, wanted: Sequence[str]) -> tuple[Row, dict[str, int]]:
        """Return the first of the top rows that names most of the wanted columns, and where they are."""
        found = ((row, _columns(row, wanted)) for row in self.rows[:HEAD_ROWS])
        return max(found, key=lambda pair: len(pair[1]))

    def listing(
        self, required: Sequence[str], optional: Sequence[str] = ()
    ) -> tuple[dict[str, int], list[Row]]:
        """Return the position of each named column, and the rows below the header."""
        header, columns = self.header_with([*required, *optional])
        others = [str(cell) for column, cell in enumerate(header.cells) if column not in columns.values()]
        for word in required:
            if word not in columns:
                problem = f"There is no column {word!r}; the header must name {', '.join(required)}."
                close = get_close_matches(word, map(heading, others), n=1)
                raise self.error(header, problem + (f" Is {close[0]!r} meant to be it?" if close else ""))
        for word in optional:
            for other in others if word not in columns else ():
                if _resembles(heading(other), word):
                    advice = "If so, name it so; if not, remove it."
                    raise self.error(
                        header, f"Column {other!r} is not known. Did you mean {word!r}? {advice}"
                    )
        for word, column in columns.items():
            if [heading(cell) for cell in header.cells].count(heading(header.cells[column])) > 1:
                raise self.error(header, f"There are two columns {word!r}.")
        rows = self._below(header, without_comments=True)
        self._check_widths(header, rows)
        self._check_last_line(header, rows, max(columns.values()))
        return columns, rows

    def grid(self) -> tuple[Row, list[Row]]:
        """Return the header and the rows of a table that has names along its top and down its left side."""
        filled = ([i for i, cell in enumerate(row.cells) if cell != ""] for row in self.rows[-HEAD_ROWS:])
        margin = min((columns[0] for columns in filled if len(columns) > 1), default=0)
        top = [Row(row.line, row.cells[margin:]) for row in self.rows[:HEAD_ROWS]]
        header = max(top, key=lambda row: sum(cell != "" for cell in row.cells[1:]))
        rows = [Row(row.line, row.cells[margin:]) for row in self._below(header)]
        self._check_widths(header, rows)
        header, rows = _names_first(header, rows)
        named = [column for column, cell in enumerate(header.cells) if column and cell != ""]
        if not named:
            raise self.error(header, "There is only one column. Separate cells by comma, semicolon or tab.")
        for row in rows:
            if self.delimiter and len(row.cells) <= named[-1]:
                raise self._too_short(header, row)
            for column, cell in enumerate(row.cells):
                if column and cell != "" and header.cell(column) == "":
                    raise self.error(row, f"{cell!r:.40} stands in a column that has no heading.")
        return header, rows

    def _below(self, header: Row, *, without_comments: bool = False) -> list[Row]:
        rows = [
            row for row in self.rows if row.line > header.line and not (without_comments and _is_comment(row))
        ]
        if not rows:
            raise self.error(header, "There is nothing below the header. The file may be cut off.")
        return rows

    def _check_widths(self, header: Row, rows: list[Row]) -> None:
        if self.delimiter is None:
            return
        width = len(header.cells)
        # A bare comma inside a number shifts the cells after it, even where the last of them is empty.
        shifted = self.delimiter == "," and len({len(row.cells) for row in rows}) > 1
        for row in rows:
            if len(row.cells) > width and (shifted or any(cell != "" for cell in row.cells[width:])):
                raise self.error(
                    row,
                    f"{self._text(row)!r:.80} has {len(row.cells)} cells and the header has {width}. "
                    f"Put quotes around a name or number that contains {self.delimiter!r}.",
                )

    def _check_last_line(self, header: Row, rows: list[Row], column: int) -> None:
        if not self.ends_mid_line:
            return
        *others, last = rows
        if len(last.cells) < min(len(row.cells) for row in [header, *others]):
            raise self._too_short(header, last)
        if others and last.cell(column) == "" and all(row.cell(column) != "" for row in others):
            problem = f"The file may be cut off at {self._text(last)!r:.80}."
            raise self.error(last, f"{problem} If it is whole, end it with a line break.")

    def _too_short(self, header: Row, row: Row) -> FileError:
        problem = (
            f"{self._text(row)!r:.80} has {len(row.cells)} cells and the header has {len(header.cells)}."
        )
        return self.error(row, f"{problem} A cell is missing, or the file is cut off.")

    def _text(self, row: Row) -> str:
        return (self.delimiter or ",").join(map(str, row.cells))


def check_cells(count: int) -> None:
    if count > MAX_TABLE_CELLS:
        raise InputError(f"The table has more cells than the limit of {MAX_TABLE_CELLS:,}.")


def tidy(text: str) -> str:
    """Remove the differences that nobody can see: padding, odd spaces and decomposed letters."""
    if not text.isascii() or "\r" in text:
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return text.strip()


def heading(cell: Cell) -> str:
    """Reduce a heading such as ``Unit_Price (EUR)`` to its words, ``unit price``."""
    text = unicodedata.normalize("NFKC", str(cell)[:200]).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", "", text)))


def as_labels(names: Iterable[str]) -> list[Label]:
    """Return the names as numbers if every one is a plain whole number, and as text otherwise."""
    names = list(names)
    numbered = all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", name) for name in names)
    return [int(name) if numbered else name for name in names]


def position_in(known: Mapping[str, int], name: str, sheet: Sheet, row: Row, what: str, table: str) -> int:
    if name not in known:
        raise sheet.error(row, f"The {what} {name!r:.80} is not in {table}.{suggestion(name[:80], known)}")
    return known[name]


def respelt(header: Row, known: Collection[str]) -> Row:
    """Give each heading the case of the one known name that it stands for."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(name.casefold(), []).append(name)
    matches = (spellings.get(cell.casefold(), []) if isinstance(cell, str) else [] for cell in header.cells)
    cells = zip(header.cells, matches, strict=True)
    return Row(header.line, [names[0] if len(names) == 1 else cell for cell, names in cells])


def distinct_names(sheet: Sheet, cells: Iterable[tuple[Row, int]], what: str) -> dict[str, int]:
    """Return the names in these cells, each with its position among them."""
    positions: dict[str, int] = {}
    for row, column in cells:
        if (name := sheet.name(row, column, what)) in positions:
            raise sheet.error(row, f"The {what} {name!r} is listed a second time.")
        positions[name] = len(positions)
    return positions


def _columns(row: Row, wanted: Sequence[str]) -> dict[str, int]:
    headings = [heading(cell) if isinstance(cell, str) else "" for cell in row.cells]
    columns = {}
    for word in wanted:
        spellings = (word, f"{word}s", f"{word} name", *OTHER_HEADINGS.get(word, ()))
        if present := [spelling for spelling in spellings if spelling in headings]:
            columns[word] = headings.index(present[0])
    return columns


def _names_first(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Move a grid's column of names to the front, where it stands among the numbers."""
    column = next((i for i, cell in enumerate(header.cells) if heading(cell) in ("market", "from")), 0)
    names = [str(row.cell(column)) for row in rows]
    if not (column and header.cells[0] and all(names)) or any(name.casefold() == "inf" for name in names):
        return header, rows
    if not any(name[0].isalpha() for name in names):
        return header, rows
    header, *rows = (
        Row(line, [cells[column], *cells[:column], *cells[column + 1 :]]) for line, cells in [header, *rows]
    )
    return header, rows


def _resembles(other: str, word: str) -> bool:
    related = {word, *LOOKALIKES.get(word, ())} & {other, *other.split()}
    return bool(related or get_close_matches(other, [word], cutoff=0.75))


def _is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[1:])
