"""The cells of a table, which are the same whether they came from a CSV file, a workbook or a DataFrame."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from mtpp.problem.clock import clock_time
from mtpp.problem.validation import Label

INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\r": None})
BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]")


class Unreadable(NamedTuple):
    """A cell that is neither text, a number nor a time. It does harm only where it is needed."""

    what: str

    def __str__(self) -> str:
        return self.what


class Clock(NamedTuple):
    """A time of day or a duration."""

    minutes: float

    def __str__(self) -> str:
        return clock_time(self.minutes)


class Money(float):
    """A number whose cell format shows a currency."""

    __slots__ = ("currency",)
    currency: str


class _NotANumber(str):
    pass


# NaN or None in Python. It equals an empty cell, and the few tables that care tell them apart by identity.
NAN = _NotANumber()
Cell = str | float | Clock | Unreadable
Table = list[list[Label | float | None]]


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    def cell(self, column: int | None) -> Cell:
        return "" if column is None or column >= len(self.cells) else self.cells[column]

    def pick(self, columns: Sequence[int]) -> list[Cell]:
        cells = list(self.cells)
        cells += [""] * (max(columns, default=0) + 1 - len(cells))
        return list(map(cells.__getitem__, columns))

    def filled(self) -> list[int]:
        """Return the columns that hold anything."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]


def column_of(rows: Sequence[Row], column: int) -> list[Cell]:
    try:
        return [cells[column] for _, cells in rows]
    except IndexError:
        return [row.cell(column) for row in rows]


def money(value: float, currency: str) -> Money:
    amount = Money(value)
    amount.currency = currency
    return amount


def tidy(text: str) -> str:
    """Remove the differences that nobody can see: padding, odd spaces and decomposed letters."""
    if not text.isascii() or "\r" in text:
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return text.strip()


def text(cell: Cell) -> str:
    """Return a cell as it is shown, so that 101, 101.0 and "101" are one name."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


@lru_cache(maxsize=4096, typed=True)
def heading(cell: Cell) -> str:
    """Reduce a heading such as ``Unit_Price (EUR)`` to its words, ``unit price``."""
    words = unicodedata.normalize("NFKC", text(cell)[:200]).casefold()
    return " ".join(re.findall(r"[^\W_]+", BRACKETS.sub("", words)))


def in_brackets(cell: Cell) -> str:
    """Return the unit that a heading gives in brackets."""
    match = BRACKETS.search(text(cell)[:200])
    return (match[1] or match[2] or "").strip() if match else ""


def as_labels(names: Iterable[str]) -> list[Label]:
    """Return the names as numbers if every one is a plain whole number, and as text otherwise."""
    names = list(names)
    numbered = all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", name) for name in names)
    return [int(name) if numbered else name for name in names]
