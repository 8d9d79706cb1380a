"""A grid of prices or stocks, with the markets down its side or along its top."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from mtpp.formats.files import blamed_on
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import COUNT, Values, is_number
from mtpp.formats.tables.cells import Cell, Row, heading, in_brackets, text
from mtpp.formats.tables.grids import Grid
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.notation import currency_in, currency_name
from mtpp.formats.tables.offer_layouts import Entry, OfferTable, price_in
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import CURRENCY_COLUMN, MARKET, PRODUCT, QUANTITY, STOCK, Schema
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats


def grid_offers(
    sheet: Sheet, schema: Schema, markets: Names, products: Names, reading: Reading
) -> OfferTable:
    return _PriceGrid(sheet, schema, markets, products, reading).table()


class _PriceGrid:
    """`down` has an entry for each row that holds prices, and `across` for each such column."""

    def __init__(
        self, sheet: Sheet, schema: Schema, markets: Names, products: Names, reading: Reading
    ) -> None:
        self.sheet, self.schema, self.reading = sheet, schema, reading
        self.markets, self.products = markets, products
        taken = reading.roles(sheet)
        self.grid = grid = Grid(
            sheet, schema, reading, (MARKET, PRODUCT), {*markets.positions, *products.positions}
        )
        self._check_header()
        self.down = [Entry(text(row.cell(grid.side)), row, grid.side) for row in grid.rows]
        self.across = [
            Entry(sheet.name(grid.header, at, "heading"), grid.header, at)
            for at in grid.columns
            if at not in taken
        ]
        self.turned = self._markets_are_across()
        if QUANTITY.matches(corner := grid.header.cell(grid.side)) and grid.holds_numbers(grid.side):
            reading.warn(sheet, f"The column {corner!r} is read as the names. Is a column missing?")
        top, side = (markets, products) if self.turned else (products, markets)
        self.across = [entry._replace(name=top.respelt(entry.name)) for entry in self.across]
        self.quantities = self._quantities() if schema is not STOCK else None
        self.currency_lines = [entry for entry in (*self.down, *self.across) if self._holds_currencies(entry)]
        self.across = [entry for entry in self.across if self._keeps_column(entry, top)]
        self.down = [entry for entry in self.down if self._keeps_row(entry, side)]
        if not (self.across and self.down):
            raise sheet.error(
                grid.header, f"No {'column' if self.down else 'row'} holds any {schema.required[-1]}."
            )
        columns = [entry.column for entry in self.across]
        self.values = Values(sheet, [entry.row for entry in self.down], columns, reading)
        grid.roles.update(dict.fromkeys(columns, "markets" if self.turned else "products"))
        grid.roles[grid.side] = "product" if self.turned else "market"

    def table(self) -> OfferTable:
        sellers, products = (self.across, self.down) if self.turned else (self.down, self.across)
        with blamed_on(self.sheet.source):
            check_size(max(len(sellers), len(self.markets)), len(products))
        self._check_currencies()
        columns = [entry.column for entry in self.across]
        values = np.empty((len(self.down), len(columns)))
        kind = self.schema.required[-1]
        for at, entry in enumerate(self.down):
            values[at] = self.values.many(kind, entry.row.pick(columns), self._reader(entry))
        return OfferTable(
            self.sheet,
            sellers,
            products,
            values.T if self.turned else values,
            lambda market, product: self.down[product if self.turned else market].row,
            demand=self._demand(products),
        )

    def _reader(self, entry: Entry) -> Callable[[int], float]:
        def read(at: int) -> float:
            other = self.across[at]
            product, market = (entry, other) if self.turned else (other, entry)
            what = f"{self.schema.required[-1]} of {product.name!r} at {market.name!r}"
            if self.schema is STOCK:
                return self.values.stock(entry.row, other.column, what)
            if entry.row.cell(other.column) == "":
                return np.nan
            return price_in(self.values, entry.row, other.column, what)

        return read

    def _check_header(self) -> None:
        """Refuse a table whose first prices would be taken for a title or for the names of products."""
        header = self.grid.header
        for row in self.sheet.rows if self.sheet.index is None else ():
            if row.line > header.line:
                return
            filled = row.filled()
            side = self.grid.side
            cornered = row.line < header.line or (header.cell(side) != "" and filled[0] == side)
            if cornered and len(filled) > 1 and (name := text(row.cells[filled[0]])) in self.markets:
                if (
                    row is header
                    and MARKET.matches(name)
                    and not any(is_number(row.cells[at]) for at in filled)
                ):
                    return
                advice = (
                    "Name the columns market, product and price, or give each column the name of its product."
                )
                raise self.sheet.error(row, f"{name!r} has no full header above it. {advice}")

    def _markets_are_across(self) -> bool:
        def share(entries: list[Entry], names: Names) -> float:
            found = [names.respelt(name) in names or name in names.expected for name, *_ in entries[:200]]
            return sum(found) / max(len(found), 1)

        corner = self.grid.header.cell(self.grid.side)
        down, across = share(self.down, self.markets), share(self.across, self.markets)
        if heading(corner) in ("product", "products") or (across and not down):
            return True
        if down or MARKET.matches(corner):
            return PRODUCT.matches(corner) and across >= down
        down, across = share(self.down, self.products), share(self.across, self.products)
        if down != across or PRODUCT.matches(corner) or self.markets.table:
            return down > across or PRODUCT.matches(corner)
        for turned, products, sellers in ((True, self.down, self.across), (False, self.across, self.down)):
            if any(words.is_delivery(e.name) for e in products) or any(
                QUANTITY.matches(e.name) for e in sellers
            ):
                return turned
        if self.sheet.index is not None:
            return False
        problem = "It is unclear whether the rows are markets or products."
        raise self.sheet.error(self.grid.header, f"{problem} Head the first column 'market' or 'product'.")

    def _line(self, entry: Entry) -> Iterator[tuple[Row, int]]:
        """Return the cells of a row or column."""
        if entry.row is self.grid.header:
            return ((other.row, entry.column) for other in self.down)
        return ((entry.row, other.column) for other in self.across)

    def _cells(self, entry: Entry) -> list[Cell]:
        return [cell for row, column in self._line(entry) if (cell := row.cell(column)) != ""]

    def _holds_currencies(self, entry: Entry) -> bool:
        first = (row.cell(column) for row, column in islice(self._line(entry), 2))
        return CURRENCY_COLUMN.matches(entry.name) or all(currency_in(text(cell)) for cell in first)

    def _quantities(self) -> Entry | None:
        """Take the line of demands out of the markets."""
        sellers = self.across if self.turned else self.down
        ranked = [
            (rank, at)
            for at, entry in enumerate(sellers)
            if entry.name not in self.markets and (rank := QUANTITY.rank(entry.name)) is not None
            if any(is_number(cell) or COUNT.fullmatch(text(cell)) for cell in self._cells(entry))
        ]
        return sellers.pop(min(ranked)[1]) if ranked else None

    def _demand(self, products: list[Entry]) -> Floats | None:
        if (line := self.quantities) is None:
            return None
        if self.turned:
            self.grid.roles[line.column] = "demand"
        cells = list(self._line(line))
        values = Values(
            self.sheet,
            [row for row, _ in cells][: None if self.turned else 1],
            {c for _, c in cells},
            self.reading,
        )
        return np.array(
            [
                np.nan
                if row.cell(column) == ""
                else values.units(row, column, f"demand for {product.name!r}")
                for product, (row, column) in zip(products, cells, strict=True)
            ]
        )

    def _keeps_column(self, entry: Entry, known: Names) -> bool:
        """The columns that are not kept are named in a warning when the reading ends."""
        if entry.name in known:
            return True
        if _why_no_prices(entry.name, known, self.turned) or self._is_coordinate(entry):
            return False
        if any(is_number(row.cell(entry.column)) for row in self.grid.rows):
            return True
        # Without a list of products, an empty column is a product that nobody sells.
        texts = [text(cell) for cell in self._cells(entry) if not words.means_not_sold(cell)]
        odd_prices = 2 * sum(any(map(str.isdigit, cell)) for cell in texts) > len(texts)
        return known.table is None and (odd_prices or not (texts or self.turned))

    def _is_coordinate(self, entry: Entry) -> bool:
        """x and y are products among others of one letter, unless the depot has values for them too."""
        if entry.name.casefold() not in ("x", "y") or (entry.row is self.grid.header) == self.turned:
            return False
        products = self.down if self.turned else self.across
        others = {other.name.casefold() for other in products}
        if not others > {"x", "y"}:
            return False
        if all(len(name) > 1 for name in others - {"x", "y"}):
            return True
        return not self.turned and self.down[0].name == next(iter(self.markets.positions), None)

    def _keeps_row(self, entry: Entry, known: Names) -> bool:
        if entry.name in known:
            return True
        why = _why_no_prices(entry.name, known, not self.turned)
        if self._is_coordinate(entry):
            why = words.advice_on(entry.name)
        if not entry.name and not any(map(is_number, self._cells(entry))):
            why = "It has no name and no numbers, so it is taken for a part of the header."
        wanted = self.quantities is not None and self.turned and entry.row.cell(self.quantities.column) != ""
        if not why and not wanted and all(entry.row.cell(other.column) == "" for other in self.across):
            why = f"It has no {self.schema.required[-1]}s, so it is taken for a heading."
            if self.turned and known.table is None:
                why += " If it is a product that nobody sells, list it in demand."
        if not why and not entry.name and entry.row is self.grid.rows[-1] and len(self.down) > 2:
            why = "It has no name, so it is taken for a total."
        if why:
            self.reading.leave_row(self.sheet, entry.row, why)
        else:
            self.sheet.name(entry.row, entry.column, "name in the first column")
        return not why

    def _check_currencies(self) -> None:
        for entry in (*self.across, *self.down):
            if currency := currency_in(in_brackets(text(entry.row.cell(entry.column)))):
                self.values.note_currency(currency, entry.row, entry.column, repr(entry.name))
        for row, column in (cell for line in self.currency_lines for cell in self._line(line)):
            if (sign := text(row.cell(column))) and not is_number(sign) and not words.means_nothing(sign):
                self.values.note_currency(currency_name(sign.upper()), row, column, "This price", sign)


def _why_no_prices(name: str, known: Names, of_markets: bool) -> str:
    """Return why a line with this name is neither a market nor a product, or an empty string."""
    title = heading(name)
    if words.is_total(name) or title in words.STATISTICS:
        return IS_A_TOTAL
    if title == "stock" and not of_markets:
        return ""  # as for soup; one number could not be a market's stock of all its products
    if words.is_attribute(name) or name == "#" or (of_markets and QUANTITY.matches(name)):
        return words.advice_on(name) or "Its name suggests that it holds no prices."
    if known.table or title.startswith(("min ", "minimum ", "free shipping", "free delivery")):
        return words.advice_on(name) if of_markets or not words.is_delivery(name) else ""
    return ""
