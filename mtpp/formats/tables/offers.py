"""The tables `offers`, `stock` and `demand`: what is wanted, and who sells it at what price."""

from collections.abc import Container

import numpy as np

from mtpp.errors import suggestion
from mtpp.formats.files import blamed_on
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import is_number
from mtpp.formats.tables.doubts import doubtful_lines
from mtpp.formats.tables.listings import Listing
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.offer_layouts import Entry, OfferTable, fee_warning, listed_offers, lists_offers
from mtpp.formats.tables.price_grids import grid_offers
from mtpp.formats.tables.reading import MOST_NAMED, Reading, some
from mtpp.formats.tables.schema import DEMAND, STOCK, Schema
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL, named_totals, subtotals, unnamed_total
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats


def read_demand(
    sheet: Sheet, products: Names, reading: Reading, offered: Container[str]
) -> tuple[Names, Floats]:
    """Return the products, in the order of `products` if it lists any, and the units wanted of each."""
    listing = Listing(sheet, DEMAND, reading)
    listing.leave_out_headings(offered)
    names = [str(listing.cell(row, "product")) for row in listing.rows]
    if any(words.mentions_total(name) for name in names):
        stated = [is_number(listing.cell(row, "demand")) for row in listing.rows]
        units = [
            [listing.value(row, "demand") if has else np.nan]
            for row, has in zip(listing.rows, stated, strict=True)
        ]
        blank = [
            at
            for at, name in enumerate(names)
            if not stated[at] and words.is_total(name) and name not in offered
        ]
        listing.leave_out(dict.fromkeys([*named_totals(names, np.array(units), offered), *blank], IS_A_TOTAL))
    wanted, column = Names("product", "demand (use 0 if unwanted)"), listing.columns["product"]
    with blamed_on(sheet.source):
        check_size(1, len(listing.rows))
    rows = {wanted.define(sheet, row, column): row for row in listing.rows}
    products = products or wanted
    demand = np.full(len(products), np.nan)
    for name, row in rows.items():
        demand[products.position(name, sheet, row, column)] = listing.value(
            row, "demand", f"demand for {name!r}"
        )
    for missing in np.flatnonzero(np.isnan(demand))[:1]:
        raise listing.error(listing.header, f"The product {list(products.positions)[missing]!r} is missing.")
    return products, demand


class Offers:
    """A table of prices or stocks, less the lines that are neither a market nor a product."""

    def __init__(
        self, sheet: Sheet, schema: Schema, markets: Names, products: Names, reading: Reading
    ) -> None:
        self.sheet, self.markets, self.products, self.reading = sheet, markets, products, reading
        self.listed = lists_offers(sheet, schema, reading, markets, products)
        self.table: OfferTable = (listed_offers if self.listed else grid_offers)(
            sheet, schema, markets, products, reading
        )
        table = self.table
        self.fee_lines = [
            at
            for at, entry in enumerate(table.products)
            if words.is_delivery(entry.name) and entry.name not in products
        ]
        self.kept_markets = self._without_totals(table.markets, table.values, markets, None)
        weights = None if table.demand is None else np.where(np.isnan(table.demand), 1, table.demand)
        kept = self._without_totals(table.products, table.values.T, products, weights)
        self.kept_products = [at for at in kept if at not in self.fee_lines]

    def leave_out_unwanted(self) -> None:
        """Drop the products that a shopping list does not name, unless the name may be misspelt there."""
        offered = {self.products.known_as(entry.name) for entry in self.table.products}
        unsold = [name for name in self.products.positions if name not in offered]
        kept, self.kept_products = self.kept_products, []
        for at in kept:
            name = self.table.products[at].name
            if self.products.respelt(name) in self.products or suggestion(name, unsold):
                self.kept_products.append(at)
            else:
                self.reading.leave_out(self.sheet.source, "product", repr(name), "No demand is stated.")

    def look_up(self) -> None:
        """Find each name among the places and products, or add it where no table lists them."""
        self.rows = self._positions(self.table.markets, self.kept_markets, self.markets, "market")
        self.columns = self._positions(self.table.products, self.kept_products, self.products, "product")

    def matrix(self, values: Floats, missing: float) -> Floats:
        """Return `values` by place and product."""
        matrix = np.full((len(self.markets), len(self.products)), np.nan)
        kept, columns = np.array(self.kept_products, dtype=int), np.array(self.columns, dtype=int)
        for seller, row in zip(self.kept_markets, self.rows, strict=True):
            np.fmin.at(matrix[row], columns, values[seller, kept])
        for seller, row in zip(self.kept_markets, self.rows, strict=True):
            line, least = values[seller, kept], matrix[row, columns]
            for at in np.flatnonzero(line > least)[:1].tolist():
                problem = f"{self._offer(seller, at)} twice, with {least[at]:.15g} and with {line[at]:.15g}."
                raise self.sheet.error(self.table.row_of(seller, self.kept_products[at]), problem)
        matrix[np.isnan(matrix)] = missing
        return matrix

    def demand(self, stated: Floats | None) -> Floats | None:
        """Return the demands of the table `demand`, or those that stand beside the prices."""
        if self.table.demand is None:
            return stated
        demand = np.full(len(self.products), np.nan) if stated is None else np.array(stated, dtype=float)
        for at, position in zip(self.kept_products, self.columns, strict=True):
            entry, units = self.table.products[at], self.table.demand[at]
            if np.isnan(units) and np.isnan(demand[position]):
                raise self.sheet.error(
                    entry.row, f"The demand for {entry.name!r} is missing. Write 0 if unwanted."
                )
            if abs(units - demand[position]) > 0:
                problem = (
                    f"The demand for {entry.name!r} is {units:g} here, but {demand[position]:g} elsewhere."
                )
                raise self.sheet.error(entry.row, problem)
            demand[position] = demand[position] if np.isnan(units) else units
        return demand

    def charges(self, *, wanted: bool) -> Floats | None:
        """Return the delivery fees by place if they are `wanted`, and else say that they are not used."""
        lines = [self.table.products[at] for at in self.fee_lines]
        if wanted and len(lines) == 1:
            self.reading.warn(self.sheet, fee_warning(f"entry {lines[0].name!r}"))
            fees: Floats | None = self.table.values[:, self.fee_lines[0]]
        else:
            for entry in lines:
                self.reading.leave_out(
                    self.sheet.source, "entry", repr(entry.name), words.advice_on(entry.name)
                )
            fees = self.table.fees() if wanted and not lines else None
        if fees is None:
            return None
        if unstated := [repr(self.table.markets[at].name) for at in self.kept_markets if np.isnan(fees[at])]:
            self.reading.warn(self.sheet, f"No fee is stated for {some(unstated)}, so it is taken to be 0.")
        charges = np.zeros(len(self.markets))
        charges[self.rows] = np.nan_to_num(fees[self.kept_markets], posinf=0)
        return charges

    def check_zeros(self) -> None:
        """Warn of a grid that has no gaps and many zeros, since these may be meant as "not sold"."""
        if self.listed:
            return
        prices = self.table.values[np.ix_(self.kept_markets, self.kept_products)]
        zeros = np.count_nonzero(prices == 0)
        if max(2, prices.size / 10) <= zeros < prices.size and np.isfinite(prices).all():
            problem = f"{zeros:,} prices are 0, and are read as offers that cost nothing."
            self.reading.warn(self.sheet, f"{problem} Leave a cell empty where a product is not sold.")

    def check_depots(self, depots: list[int], sold: Floats, advice: str) -> None:
        """Refuse a depot that sells. `sold` marks the offers by place and product."""
        for seller, row in zip(self.kept_markets, self.rows, strict=True):
            for at in np.flatnonzero(sold[row, self.columns])[:1].tolist() if row in depots else ():
                problem = f"{self._offer(seller, at)}, but it is the depot, which sells nothing. {advice}"
                raise self.sheet.error(self.table.row_of(seller, self.kept_products[at]), problem)

    def _offer(self, seller: int, at: int) -> str:
        return (
            f"{self.table.markets[seller].name!r} offers {self.table.products[self.kept_products[at]].name!r}"
        )

    def _positions(self, entries: list[Entry], kept: list[int], names: Names, what: str) -> list[int]:
        positions: dict[int, None] = {}
        found = []
        for name, row, column in (entries[at] for at in kept):
            found.append(position := names.position(name, self.sheet, row, column, what))
            if position in positions and row is entries[kept[0]].row and not self.listed:
                raise self.sheet.error(row, f"The heading {name!r} is listed a second time.", column)
            positions[position] = None
        return found

    def _without_totals(
        self, entries: list[Entry], values: Floats, known: Names, weights: Floats | None
    ) -> list[int]:
        names = [entry.name for entry in entries]
        totals = {at for at, name in enumerate(names) if name not in known and words.is_total(name)}
        totals |= set(named_totals(names, values, known, weights))
        kept = [at for at in range(len(names)) if at not in totals]
        sums, certain = subtotals([names[at] for at in kept], values[kept] if totals else values, known)
        # One sum before the last row is weaker evidence than a last row that sums up all.
        if len(sums) < 2 and not totals and (clue := unnamed_total(names, values, known, weights)):
            sums, certain = [clue[0]], clue[1]
        doubts = dict.fromkeys((kept[at] for at in sums), "is the sum of the others")
        if certain or known.table:
            totals, kept, doubts = totals | doubts.keys(), [at for at in kept if at not in doubts], {}
        if not (self.listed or known.table):
            lines = [at for at in kept if known is self.markets or at not in self.fee_lines]
            odd = doubtful_lines([names[at] for at in lines], values[lines], of_markets=known is self.markets)
            doubts = {lines[at]: why for at, why in odd.items()} | doubts
        self._warn_of(
            {at: why for at, why in doubts.items() if names[at] not in known.expected}, entries, known
        )
        for at in sorted(totals):
            name = f"{names[at]!r} ({self.sheet.line(entries[at].row)})"
            self.reading.leave_out(self.sheet.source, "entry", name, IS_A_TOTAL)
        return kept

    def _warn_of(self, doubts: dict[int, str], entries: list[Entry], known: Names) -> None:
        listing = "places" if known is self.markets else "demand"
        advice = f"If it is none, name it in the ignore option; if it is one, list it in the table {listing}."
        for at in sorted(doubts)[:MOST_NAMED]:
            problem = f"{entries[at].name!r} {doubts[at]}, yet it is read as a {known.what}."
            self.reading.warn(self.sheet, f"{problem} {advice}", entries[at].row)


def read_stock(sheet: Sheet, markets: Names, products: Names, reading: Reading, prices: Floats) -> Floats:
    """Return the stock by place and product, with NaN where the table states none."""
    stocks = Offers(sheet, STOCK, markets, products, reading)
    stocks.leave_out_unwanted()
    stocks.look_up()
    stock = stocks.matrix(stocks.table.values, np.nan)
    if stocks.listed and (spare := (stock > 0) & np.isinf(prices)).any():
        reading.warn(
            sheet, f"The stock is not used where there is no price: {_pairs(spare, markets, products)}."
        )
    return stock


def merged_stock(
    stocks: list[tuple[Sheet, Floats]], prices: Floats, markets: Names, products: Names, reading: Reading
) -> Floats:
    """Join a column of stocks and a table of them. An offer with no stock stated has no limit."""
    sheet, stock = stocks[-1]
    for _, other in stocks[:-1]:
        if (clash := np.isfinite(stock) & np.isfinite(other) & (stock != other)).any():
            problem = f"The stock differs from that in the offers: {_pairs(clash, markets, products)}."
            raise sheet.error(sheet.rows[0], problem)
        stock = np.fmin(stock, other)
    if (unstated := np.isnan(stock) & np.isfinite(prices)).any():
        reading.warn(
            sheet, f"No stock is stated, so there is no limit: {_pairs(unstated, markets, products)}."
        )
    return np.where(np.isnan(stock), np.inf, stock)


def _pairs(marked: np.ndarray, markets: Names, products: Names) -> str:
    places, names = list(markets.positions), list(products.positions)
    return some(
        [f"{names[product]!r} at {places[place]!r}" for place, product in np.argwhere(marked).tolist()]
    )
