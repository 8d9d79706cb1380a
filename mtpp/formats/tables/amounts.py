"""Numbers as spreadsheets show them: decimal commas, thousands separators and currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from mtpp.formats.tables.sheets import Cell, Row, Sheet, Unreadable, heading
from mtpp.problem.limits import MAX_COST, MAX_UNITS

CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₩₹₽₺₫฿₪₱\\원円元]|USD|EUR|GBP|KRW|JPY|CNY|CHF|CAD|AUD|INR|kr\.?|zł|Kč)"
# Korean Windows stores the won sign as a backslash.
CURRENCY_NAMES = {"\\": "₩", "원": "₩", "KRW": "₩", "EUR": "€", "USD": "$", "GBP": "£", "JPY": "¥", "円": "¥"}
POINT_CURRENCIES = ("$", "£")
WHOLE_CURRENCIES = ("₩", "¥")
AMOUNT = re.compile(
    rf"([-+]?) ?({CURRENCY})? ?([-+]?)([0-9.,][0-9.,' ]*?(?:[eE][-+]?[0-9]+)?) ?({CURRENCY})?"
)
TOTALS = ("total", "sum", "grand total", "합계")
# The commonest case, and quick to settle: a point that cannot be a thousands separator.
PLAIN = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
OTHER_MARK = {".": ",", ",": "."}
DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{2}}\1)*[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in OTHER_MARK.items()
}


def readings(text: str) -> tuple[dict[str, float], str]:
    """Return what `text` is worth under each decimal mark that fits it, and its currency."""
    if PLAIN.fullmatch(text):
        return {".": float(text)}, ""
    if text.casefold() in ("inf", "infinity", "∞"):
        return dict.fromkeys(OTHER_MARK, math.inf), ""
    # NFKC would read a footnote mark or a square as one more digit.
    if len(text) > 60 or any(char.isdigit() and not char.isdecimal() for char in text):
        return {}, ""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not (match := AMOUNT.fullmatch(text)) or (match[1] and match[3]):
        return {}, ""
    sign, digits, currency = match[1] or match[3], match[4], match[2] or match[5] or ""
    values = {}
    for mark, other in OTHER_MARK.items():
        if DIGITS[mark].fullmatch(digits) and re.match(r"[.,]?[0-9]", digits):
            values[mark] = float(sign + re.sub(f"[{other}' ]", "", digits).replace(mark, "."))
    return values, CURRENCY_NAMES.get(currency, currency)


class Numbers:
    """Reads the numeric columns of one table, all with the same decimal mark."""

    def __init__(
        self, sheet: Sheet, rows: Sequence[Row], columns: Iterable[int | None], decimal: str | None
    ) -> None:
        self.sheet, self.decimal = sheet, decimal
        self.mark: str | None = None
        self._reason = self._currency = ""
        self._infer_mark(rows, list(columns))

    def _infer_mark(self, rows: Sequence[Row], columns: list[int | None]) -> None:
        for row in rows:
            for cell in map(row.cell, columns):
                marked = isinstance(cell, str) and ("." in cell or "," in cell)
                if marked and len(marks := readings(str(cell))[0]) == 1:
                    (self.mark,) = marks
                    self._reason = f"{cell!r} in line {row.line} has the decimal mark {self.mark!r}"
                    return

    def real(self, row: Row, column: int | None, what: str) -> float:
        cell = row.cell(column)
        if isinstance(cell, Unreadable):
            raise self.sheet.error(row, f"The {what} is {cell.what}, not a number.")
        if not isinstance(cell, str):
            return cell
        if cell.isascii() and cell.isdigit():
            return float(cell)
        if not cell:
            raise self.sheet.error(row, f"The {what} is missing.")
        values, currency = readings(cell)
        if not values:
            raise self.sheet.error(row, f"The {what} is {cell!r:.40}, which is not a number.")
        self._currency = self._currency or currency
        if currency not in ("", self._currency):
            problem = f"The {what} is {cell!r}, but earlier amounts are in {self._currency}."
            raise self.sheet.error(row, f"{problem} Convert them to one currency.")
        if self.mark is not None and self.mark not in values:
            raise self.sheet.error(row, f"The {what} is {cell!r}, but {self._reason}.")
        return values[self._mark_for(row, what, cell, values, currency)]

    def _mark_for(self, row: Row, what: str, cell: str, values: dict[str, float], currency: str) -> str:
        """Settle a number such as 1,234: by the option, by the table's other numbers, or by convention."""
        if len(set(values.values())) == 1:
            return next(iter(values))
        if self.decimal and self.mark not in (None, self.decimal):
            problem = f"The {what} is {cell!r} and decimal is set to {self.decimal!r}, but {self._reason}."
            raise self.sheet.error(row, problem)
        if mark := self.decimal or self.mark:
            return mark
        if currency in WHOLE_CURRENCIES and "," in cell:
            return "."
        if currency in POINT_CURRENCIES or (self.sheet.delimiter == "," and not (currency and "," in cell)):
            return "."
        raise self.sheet.error(
            row,
            f"The {what} is {cell!r}, which may be {values['.']:g} or {values[',']:g}. "
            "Set the decimal option to '.' for the first or to ',' for the second.",
        )

    def without_total(self, rows: list[Row], name: int, columns: Sequence[int]) -> list[Row]:
        """Leave out a last row that is called a total and adds up: Total may be a shop, too."""
        *others, last = rows
        if len(others) < 2 or heading(last.cell(name)) not in TOTALS:
            return rows
        for column in columns:
            amounts = [self.real(row, column, "amount") for row in others if row.cell(column) != ""]
            stated = sum(amounts) if last.cell(column) == "" else self.real(last, column, "total")
            if not math.isclose(stated, sum(amounts), abs_tol=0.01):
                return rows
        return others

    def within(self, row: Row, column: int | None, what: str, limit: float) -> float:
        value = self.real(row, column, what)
        self._require(abs(value) <= limit, row, column, what, f"it must be within ±{limit:g}")
        return value

    def cost(self, row: Row, column: int | None, what: str) -> float:
        value = self.real(row, column, what)
        self._require(value >= 0, row, column, what, "it cannot be negative")
        self._require(value <= MAX_COST or value == math.inf, row, column, what, f"the limit is {MAX_COST:g}")
        return value

    def units(self, row: Row, column: int | None, what: str) -> int:
        value = self.real(row, column, what)
        self._require(value >= 0, row, column, what, "it cannot be negative")
        self._require(value <= MAX_UNITS, row, column, what, f"the limit is {MAX_UNITS:,}")
        self._require(value == int(value), row, column, what, "it must be a whole number of units")
        return int(value)

    def _require(self, holds: bool, row: Row, column: int | None, what: str, rule: str) -> None:
        if not holds:
            raise self.sheet.error(row, f"The {what} is {shown_cell(row.cell(column))}: {rule}.")


def shown_cell(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell or "empty")[:40]
