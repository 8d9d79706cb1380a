"""Prices or stocks by market and product, from a list of offers or from a grid."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.files import blamed_on
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import Values, is_number
from mtpp.formats.tables.cells import Row, column_of, heading, text
from mtpp.formats.tables.listings import Listing, find_header, lacks_header
from mtpp.formats.tables.names import Names, without_point
from mtpp.formats.tables.notation import currency_in, currency_name
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import QUANTITY, STOCK, Schema
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL, TOLERANCE
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats, Ints


class Entry(NamedTuple):
    """A name, and the cell where it first stands."""

    name: str
    row: Row
    column: int


@dataclass
class OfferTable:
    """What a sheet says, before its names are looked up.

    Attributes
    ----------
    values
        Market by product: prices or stocks. NaN stands where the sheet has nothing.
    row_of
        The row that holds the value for a market and a product.
    stock, demand, fees
        What further columns give. `fees` returns a fee for each market, and marks its column as used.
    """

    sheet: Sheet
    markets: list[Entry]
    products: list[Entry]
    values: Floats
    row_of: Callable[[int, int], Row]
    stock: Floats | None = None
    demand: Floats | None = None
    fees: Callable[[], Floats | None] = lambda: None


def lists_offers(sheet: Sheet, schema: Schema, reading: Reading, *known: Names) -> bool:
    header, columns = find_header(sheet, schema, reading)
    found = sum(name in columns for name in schema.required)
    # A grid may have a shop that is called Market.
    in_grid = any(text(cell) in names for cell in list(header.cells)[1:] for names in known)
    return found == len(schema.required) or (found > 1 and not in_grid) or lacks_header(sheet, schema)


def price_in(values: Values, row: Row, column: int, what: str) -> float:
    return np.inf if words.means_not_sold(row.cell(column)) else values.cost(row, column, what)


def listed_offers(
    sheet: Sheet, schema: Schema, markets: Names, products: Names, reading: Reading
) -> OfferTable:
    listing = Listing(sheet, schema, reading)
    _fill_names(listing, markets, products)
    (market_entries, down), (product_entries, across) = (
        _entries(listing, "market", markets),
        _entries(listing, "product", products),
    )
    with blamed_on(sheet.source):
        check_size(max(len(market_entries), len(markets)), len(product_entries))
    _check_currencies(listing)
    rows, values, cells = listing.rows, listing.values, down * len(product_entries) + across

    def matrix(name: str, read: Callable[[Row, int, str], float]) -> Floats:
        column = listing.columns[name]
        amounts = values.many(
            name,
            column_of(rows, column),
            lambda at: read(
                rows[at],
                column,
                f"{name} of {product_entries[across[at]].name!r} at {market_entries[down[at]].name!r}",
            ),
        )
        filled, clash = _by_key(cells, amounts, len(market_entries) * len(product_entries))
        if clash:
            first, at = clash
            offer = f"{market_entries[down[at]].name!r} offers {product_entries[across[at]].name!r}"
            before = f"{sheet.line(rows[first])} has {amounts[first]:.15g}"
            raise listing.error(
                rows[at], f"{offer} again with the {name} {amounts[at]:.15g}; {before}.", name
            )
        return filled.reshape(len(market_entries), len(product_entries))

    prices = None if schema is STOCK else matrix("price", partial(price_in, values))
    stock = matrix("stock", values.stock) if "stock" in listing.columns else None
    title = listing.header.cell(listing.columns.get("stock"))
    if (
        stock is not None
        and products
        and heading(title) in words.STOCK_QUESTIONS
        and np.fmax.reduce(stock, None) == 1
    ):
        advice = "If 1 means that there is enough, write yes."
        reading.warn(sheet, f"The column {title!r} has only 0 and 1, and is read as units in stock. {advice}")
    return OfferTable(
        sheet,
        market_entries,
        product_entries,
        cast(Floats, stock if prices is None else prices),
        lambda market, product: rows[int(np.argmax(cells == market * len(product_entries) + product))],
        stock,
        _listed_demand(listing, across, len(product_entries), products),
        lambda: _listed_fees(listing, down, len(market_entries)),
    )


def _fill_names(listing: Listing, markets: Names, products: Names) -> None:
    """Leave out totals and headings, and name the market or product of rows that stand below its name."""
    market, product = listing.columns["market"], listing.columns["product"]
    amount = listing.columns[listing.schema.required[-1]]
    reasons, groups = {}, set()
    columns = (column_of(listing.rows, column) for column in (market, product, amount))
    for at in [at for at, cells in enumerate(zip(*columns, strict=True)) if "" in cells]:
        row = listing.rows[at]
        seller, item = text(row.cell(market)), text(row.cell(product))
        strange = [
            name for name, known in ((seller, markets), (item, products)) if name and name not in known
        ]
        following = listing.rows[min(at + 1, len(listing.rows) - 1)]
        if (
            len(filled := row.filled()) == 1
            and filled[0] in (market, product)
            and following.cell(filled[0]) == ""
        ):
            groups.add(row.line)
        elif "" in (seller, item) and _is_total_row(listing, at, strange, amount, seller + item):
            reasons[at] = IS_A_TOTAL
        elif len(filled) == 1 and not is_number(row.cells[filled[0]]) and item not in products:
            reasons[at] = "It has no values, so it is taken for a heading or a note."
    listing.leave_out(reasons)
    listing.fill_down("market", besides="product")
    listing.fill_down("product", besides="market")
    if groups:
        listing.rows[:] = [row for row in listing.rows if row.line not in groups]


def _is_total_row(listing: Listing, at: int, strange: list[str], amount: int, names: str) -> bool:
    """Whether a row that lacks a market or a product is called a total, or is the last and adds up."""
    called_total = words.mentions_total if listing.cell(listing.rows[at], "product") == "" else words.is_total
    if any(map(called_total, strange)):
        return True
    if at < max(2, len(listing.rows) - 1) or (names and not strange):
        return False
    offers = [
        row
        for row in listing.rows[:at]
        if listing.cell(row, "product") != "" and not words.is_total(text(listing.cell(row, "product")))
    ]
    with suppress(InputError):
        *amounts, last = (listing.values.cost(row, amount, "") for row in (*offers, listing.rows[at]))
        return abs(last - sum(amounts)) < TOLERANCE
    return False


def _entries(listing: Listing, column: str, known: Names) -> tuple[list[Entry], Ints]:
    """Return the distinct names of a column, and for each row the position of its name among them."""
    names = listing.names(column)
    first_rows = dict(zip(reversed(names), reversed(listing.rows), strict=True))
    entries: list[Entry] = []
    positions: dict[str, int] = {}
    position_of: dict[str, int] = {}
    for name in dict.fromkeys(names):
        key = known.known_as(name) or without_point(name)
        if key not in positions:
            positions[key] = len(entries)
            entries.append(Entry(name, first_rows[name], listing.columns[column]))
        position_of[name] = positions[key]
    return entries, np.fromiter(map(position_of.__getitem__, names), np.int64, len(names))


def _by_key(keys: Ints, amounts: Floats, size: int) -> tuple[Floats, tuple[int, int] | None]:
    """Return the amount for each key, NaN for none, and the first two rows that disagree on one."""
    filled = np.full(size, np.nan)
    distinct, first = np.unique(keys, return_index=True)
    filled[distinct] = amounts[first]
    kept = filled[keys]
    for at in np.flatnonzero((kept != amounts) & ~(np.isnan(kept) & np.isnan(amounts)))[:1].tolist():
        return filled, (int(np.argmax(keys == keys[at])), at)
    return filled, None


def _check_currencies(listing: Listing) -> None:
    """Refuse two currencies in the column `currency`, or in a column of any name that holds nothing else."""
    for column, title in enumerate(listing.header.cells):
        named = column == listing.columns.get("currency")
        if not named and (column in listing.roles or listing.reading.ignores(title)):
            continue
        cells = column_of(listing.rows, column)
        signs = [cell for cell in dict.fromkeys(cells) if cell != "" and not words.means_nothing(cell)]
        if named or all(currency_in(text(cell)) for cell in signs):
            for cell in signs:
                row, sign = listing.rows[cells.index(cell)], text(cell)
                currency = currency_name(sign.upper() if re.fullmatch("[A-Za-z]{3,}", sign) else sign)
                listing.values.note_currency(currency, row, column, "This price", sign)


def _listed_demand(listing: Listing, across: Ints, size: int, products: Names) -> Floats | None:
    """Return the demands that a column repeats with each offer."""
    stock = listing.header.cell(listing.columns.get("stock"))
    if (
        listing.schema is not STOCK
        and QUANTITY.matches(stock)
        and not products
        and "demand" not in listing.columns
    ):
        advice = "If it is the number that you want, name it 'demand'."
        listing.reading.warn(
            listing.sheet, f"The column {stock!r} is read as the stock, and each demand as 1. {advice}"
        )
    if (column := listing.columns.get("demand")) is None:
        return None
    if products.table not in (None, "products"):
        listing.roles[column], title = "", repr(text(listing.header.cell(column)))
        listing.reading.leave_out(
            listing.sheet.source, "column", title, "The table demand gives the demands."
        )
        return None
    stated = [
        (at, units)
        for at, row in enumerate(listing.rows)
        if (units := listing.value(row, "demand")) is not None
    ]
    if not stated:
        return None
    where, units = np.array(stated).T
    demand, clash = _by_key(across[where], units, size)
    if clash:
        first, row = (listing.rows[where[at]] for at in clash)
        problem = (
            f"The demand for {text(listing.cell(row, 'product'))!r} differs from {listing.sheet.line(first)}."
        )
        raise listing.error(row, f"{problem} State the whole demand, once or the same in each row.", "demand")
    return demand


def _listed_fees(listing: Listing, down: Ints, size: int) -> Floats | None:
    """Return the fee of each market, if one column has the same fee in all rows of a market."""
    columns = [at for at, cell in enumerate(listing.header.cells) if words.is_delivery(cell)]
    if len(columns) != 1 or listing.reading.ignores(listing.header.cells[columns[0]]):
        return None
    where = [at for at, row in enumerate(listing.rows) if row.cell(columns[0]) != ""]
    values = Values(listing.sheet, listing.rows, columns, listing.reading)
    with suppress(InputError):
        amounts = np.array([price_in(values, listing.rows[at], columns[0], "fee") for at in where])
        fees, clash = _by_key(down[where], amounts, size)
        if where and not clash:
            listing.roles[columns[0]] = "places.charge"
            listing.reading.warn(listing.sheet, fee_warning(f"column {listing.header.cells[columns[0]]!r}"))
            return fees
    return None


def fee_warning(what: str) -> str:
    return (
        f"The {what} is read as a fee that each shop charges once for an order. To say so yourself, "
        "move it to places.charge: the column charge of the table places."
    )
