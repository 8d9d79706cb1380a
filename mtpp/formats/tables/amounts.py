"""The values of one table's cells, all read with the same decimal mark and currency."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mtpp.formats.tables import notation, words
from mtpp.formats.tables.cells import Cell, Clock, Money, Row, Unreadable, heading, in_brackets, text
from mtpp.formats.tables.notation import readings
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import TRAILING_UNIT, Kind
from mtpp.formats.tables.sheets import Sheet
from mtpp.problem import clock
from mtpp.problem.limits import MAX_COST, MAX_UNITS
from mtpp.problem.validation import Floats, nearly_whole

POINT_CURRENCIES = ("$", "USD", "£")
WHOLE_CURRENCIES = ("₩", "¥", "JPY")
DISTANCE = re.compile(r"(.*[0-9]) ?(km|mi|miles|m)")
COUNT = re.compile(r"(.*[0-9]) ?(?:x|×|pcs?\.?|pieces?|units?|ea|each|stk?\.?|stück|개)", re.IGNORECASE)
MOST_REMEMBERED = 100_000


def is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(readings(cell)[0]))


def are_words(cells: Iterable[Cell]) -> bool:
    """Whether most cells are text that is neither a number nor a mark for none."""
    marks = [
        isinstance(cell, str) and not (is_number(cell) or words.means_nothing(cell))
        for cell in cells
        if cell != ""
    ]
    return 2 * sum(marks) > len(marks)


def is_clock(cell: Cell) -> bool:
    return isinstance(cell, Clock) or (isinstance(cell, str) and clock.minutes(cell) is not None)


class Values:
    """Reads cells by their kind. `what` names the cell in an error, as in "price of 'tea'"."""

    def __init__(self, sheet: Sheet, rows: Sequence[Row], columns: Iterable[int], reading: Reading) -> None:
        self.sheet, self.reading = sheet, reading
        self._rows, self._columns = rows, list(columns)
        self._currency = self._distance_unit = ""
        self._remembered: dict[str, dict[Any, float]] = {}

    def read(self, kind: Kind, row: Row, column: int, what: str) -> Any:
        if kind == "name":
            return self.sheet.name(row, column, what)
        return getattr(self, kind)(row, column, what)

    def many(self, kind: str, cells: Iterable[Cell], read: Callable[[int], float]) -> Floats:
        """Return what `read` gives for each position, but call it only for cells that need it."""
        cells, known = list(cells), self._remembered.setdefault(kind, {})
        values = [cell if type(cell) in (float, int) else known.get(cell) for cell in cells]
        for at in [at for at, value in enumerate(values) if value is None] if None in values else ():
            cell = cells[at]
            if type(cell) is Money and cell.currency == self._currency:
                values[at] = cell
            elif (value := known.get(cell)) is not None:
                values[at] = value
            else:
                values[at] = value = read(at)
                if type(cell) is str and len(known) < MOST_REMEMBERED:
                    known[cell] = value
        array = np.array(values, dtype=float)
        unchecked = (array < 0) | ((array > MAX_UNITS) & np.isfinite(array))
        if kind == "stock":
            unchecked |= array > np.floor(array)
        for at in np.flatnonzero(unchecked).tolist():
            array[at] = read(at)
        return array

    def number(self, row: Row, column: int, what: str) -> float:
        value = self._real(row, column, what)[0]
        self._require(abs(value) <= MAX_COST, row, column, what, f"it must be within ±{MAX_COST:g}")
        return value

    def cost(self, row: Row, column: int, what: str) -> float:
        if text(row.cell(column)).casefold() in words.FREE:
            return 0.0
        value, currency = self._real(row, column, what)
        self.note_currency(currency, row, column, f"The {what}")
        return self._size(value, row, column, what)

    def distance(self, row: Row, column: int, what: str) -> float:
        """Read a travel cost, which may have a unit of length."""
        if match := DISTANCE.fullmatch(text(row.cell(column))):
            self._distance_unit = self._distance_unit or match[2][:2]
            rule = f"earlier ones are in {self._distance_unit}"
            self._require(match[2][:2] == self._distance_unit, row, column, what, rule)
            row = _with_cell(row, column, match[1])
        return self.time(row, column, what) if is_clock(row.cell(column)) else self.cost(row, column, what)

    def units(self, row: Row, column: int, what: str) -> int:
        if isinstance(cell := row.cell(column), str) and (match := COUNT.fullmatch(cell)):
            row = _with_cell(row, column, match[1])
        value = self._real(row, column, what)[0]
        self._require(value >= 0, row, column, what, "it cannot be negative")
        self._require(value <= MAX_UNITS, row, column, what, f"the limit is {MAX_UNITS:,}")
        self._require(bool(nearly_whole(value)), row, column, what, "it must be a whole number of units")
        return round(value)

    def stock(self, row: Row, column: int, what: str) -> float:
        """Return units, inf for no limit, or NaN for a mark that could mean none as well as any."""
        word = text(row.cell(column)).casefold()
        if word in ("", *words.UNLIMITED, *words.IN_STOCK):
            return math.inf
        if word in words.OUT_OF_STOCK:
            return 0
        return math.nan if word in words.NOTHING else self.units(row, column, what)

    def time(self, row: Row, column: int, what: str) -> float:
        """Return a number as it is, and a clock time or a duration as minutes."""
        cell = row.cell(column)
        if is_clock(cell) and not self.reading.clock:
            self.reading.time_units.setdefault("minutes", f"{text(cell)!r} of {self.sheet.source}")
        if isinstance(cell, Clock):
            return self._size(cell.minutes, row, column, what)
        if isinstance(cell, str) and cell:
            if cell.casefold() in words.UNLIMITED:
                return math.inf
            if (minutes := clock.minutes(cell)) is not None:
                return minutes
            rule = "write a number, or a clock time such as 08:30"
            self._require(is_number(cell), row, column, what, rule)
        return self._size(self._real(row, column, what)[0], row, column, what)

    def time_scale(self, title: Cell) -> float:
        """Return the factor for plain numbers under a heading such as ``service (h)``."""
        trailing = TRAILING_UNIT.search(f" {heading(title)}")
        unit = in_brackets(title).casefold().removeprefix("in ") or (trailing[1] if trailing else "")
        if (factor := clock.MINUTES_IN.get(unit)) is None:
            return 1.0
        if not self.reading.clock:
            name = {1440: "days", 60: "hours", 1: "minutes"}.get(int(factor), "seconds")
            self.reading.time_units.setdefault(name, f"{text(title)!r} of {self.sheet.source}")
        return factor if self.reading.clock else 1.0

    def flag(self, row: Row, column: int, what: str) -> bool:
        word = self.sheet.name(row, column, what)
        if word.casefold() not in (*words.YES, *words.NO):
            raise self.sheet.error(row, f"{what} must be yes or no, not {word!r}.", column)
        return word.casefold() in words.YES

    def latitude(self, row: Row, column: int, what: str) -> float:
        return self._angle(row, column, what, "NS", 90)

    def longitude(self, row: Row, column: int, what: str) -> float:
        return self._angle(row, column, what, "EW", 360)

    def note_currency(self, currency: str, row: Row, column: int, subject: str, shown: str = "") -> None:
        """Refuse a second currency in one table."""
        if currency in ("", self._currency):
            return
        if (common := notation.common_currency(self._currency, currency)) is None:
            problem = f"{subject} is in {shown or currency}, but earlier amounts are in {self._currency}."
            raise self.sheet.error(row, f"{problem} Convert them to one currency.", column)
        self._currency = common
        if not any(notation.common_currency(seen, common) for seen in self.reading.currencies):
            self.reading.currencies[common] = self.sheet.source

    def _angle(self, row: Row, column: int, what: str, hemispheres: str, limit: int) -> float:
        cell = row.cell(column)
        value = notation.degrees(cell, hemispheres) if isinstance(cell, str) else None
        value = self._real(row, column, what)[0] if value is None else value
        self._require(abs(value) <= limit, row, column, what, f"it must be within ±{limit}")
        return value

    @cached_property
    def _mark(self) -> tuple[str | None, str]:
        """The decimal mark of the first number that allows only one, and a clause that says so."""
        for row in self._rows:
            for cell in map(row.cell, self._columns):
                marked = isinstance(cell, str) and ("." in cell or "," in cell)
                if marked and len(marks := readings(str(cell))[0]) == 1:
                    (mark,) = marks
                    return mark, f"{cell!r} in {self.sheet.line(row)} has the decimal mark {mark!r}"
        return None, ""

    def _real(self, row: Row, column: int, what: str) -> tuple[float, str]:
        cell = row.cell(column)
        if isinstance(cell, Unreadable | Clock):
            shown = cell if isinstance(cell, Unreadable) else f"the date or time {cell}"
            raise self.sheet.error(row, f"The {what} is {shown}, not a number.", column)
        if not isinstance(cell, str):
            return float(cell), getattr(cell, "currency", "")
        if cell.isascii() and cell.isdigit():
            return float(cell), ""
        if not cell:
            raise self.sheet.error(row, f"The {what} is missing.", column)
        values, currency = readings(cell)
        if not values:
            raise self.sheet.error(row, f"The {what} is {cell!r:.40}, which is not a number.", column)
        mark, reason = self._mark
        if mark is not None and mark not in values:
            raise self.sheet.error(row, f"The {what} is {cell!r}, but {reason}.", column)
        return values[self._mark_for(row, what, cell, values, currency)], currency

    def _mark_for(self, row: Row, what: str, cell: str, values: dict[str, float], currency: str) -> str:
        """Settle a number such as 1,234: by the option, by the table's other numbers, or by convention."""
        if len(set(values.values())) == 1:
            return next(iter(values))
        decimal, (seen, reason) = self.reading.decimal, self._mark
        if decimal and seen not in (None, decimal):
            raise self.sheet.error(
                row, f"The {what} is {cell!r} and decimal is set to {decimal!r}, but {reason}."
            )
        if mark := decimal or seen:
            return mark
        if currency in WHOLE_CURRENCIES and "," in cell:
            return "."
        point_by_default = self.sheet.delimiter == "," or self.sheet.index is not None
        if currency in POINT_CURRENCIES or (point_by_default and not (currency and "," in cell)):
            return "."
        raise self.sheet.error(
            row,
            f"The {what} is {cell!r}, which may be {values['.']:g} or {values[',']:g}. "
            "Set the decimal option to '.' for the first or to ',' for the second.",
        )

    def _size(self, value: float, row: Row, column: int, what: str) -> float:
        self._require(value >= 0, row, column, what, "it cannot be negative")
        self._require(value <= MAX_COST or value == math.inf, row, column, what, f"the limit is {MAX_COST:g}")
        return value

    def _require(self, holds: bool, row: Row, column: int, what: str, rule: str) -> None:
        if not holds:
            raise self.sheet.error(row, f"The {what} is {shown_cell(row.cell(column))}: {rule}.", column)


def _with_cell(row: Row, column: int, cell: Cell) -> Row:
    return Row(row.line, [""] * column + [cell])


def shown_cell(cell: Cell) -> str:
    return text(cell)[:40] or "empty"
