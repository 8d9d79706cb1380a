"""The tables `offers` and `demand`: what is wanted, and who sells it at what price."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mtpp.formats.tables.amounts import TOTALS, Numbers
from mtpp.formats.tables.places import Places, check_spellings, holds_numbers
from mtpp.formats.tables.sheets import Row, Sheet, as_labels, distinct_names, heading, position_in, respelt
from mtpp.problem.limits import check_size

OFFER_COLUMNS = ("market", "product", "price")
NOTE_HEADINGS = ("note", "notes", "comment", "comments", "remark", "remarks", "address", "description")


class Offer(NamedTuple):
    row: Row
    market: str
    product: str
    price: float
    stock: float = math.inf


def read_goods(
    sheet: Sheet, demands: Sheet | None, places: Places, depot: str, decimal: str | None
) -> dict[str, Any]:
    """Return the products, prices, stock and demand, as `Instance` takes them."""
    wanted = None if demands is None else _demand(demands, decimal)
    if len(sheet.header_with(OFFER_COLUMNS)[1]) > 1:
        offers = list(_listed_offers(sheet, places, decimal, check_products=wanted is None))
    else:
        offers = list(_grid_offers(sheet, places, wanted, decimal))
    if wanted is None:
        wanted = dict.fromkeys((offer.product for offer in offers), 1)
    check_size(len(places.positions), len(wanted))
    products = {name: position for position, name in enumerate(wanted)}
    prices, stock = np.full((2, len(places.positions), len(products)), np.inf)
    earlier: dict[tuple[int, int], Offer] = {}
    for offer in offers:
        cell = (
            position_in(places.positions, offer.market, sheet, offer.row, "market", places.table),
            position_in(products, offer.product, sheet, offer.row, "product", "demand (use 0 if unwanted)"),
        )
        if offer.market == depot and offer.price < math.inf and offer.stock > 0:
            problem = f"{depot!r} offers {offer.product!r}, but it is the depot, which sells nothing."
            advice = f"The depot is the first place in {places.table}, unless the depot option names another."
            raise sheet.error(offer.row, f"{problem} {advice}")
        _check_repeat(sheet, offer, earlier.setdefault(cell, offer))
        prices[cell], stock[cell] = offer.price, offer.stock
    return {"products": as_labels(products), "prices": prices, "stock": stock, "demand": [*wanted.values()]}


def _check_repeat(sheet: Sheet, offer: Offer, first: Offer) -> None:
    for what, now, before in (("price", offer.price, first.price), ("stock", offer.stock, first.stock)):
        if now != before:
            raise sheet.error(
                offer.row,
                f"{offer.market!r} offers {offer.product!r} again with the {what} {now:.15g}; "
                f"line {first.row.line} has {before:.15g}.",
            )


def _demand(sheet: Sheet, decimal: str | None) -> dict[str, int]:
    columns, rows = sheet.listing(["product", "demand"])
    numbers = Numbers(sheet, rows, [columns["demand"]], decimal)
    rows = numbers.without_total(rows, columns["product"], [columns["demand"]])
    names = distinct_names(sheet, ((row, columns["product"]) for row in rows), "product")
    return {
        name: numbers.units(row, columns["demand"], f"demand for {name!r}")
        for row, name in zip(rows, names, strict=True)
    }


def _listed_offers(
    sheet: Sheet, places: Places, decimal: str | None, *, check_products: bool
) -> Iterator[Offer]:
    columns, rows = sheet.listing(OFFER_COLUMNS, ["stock"])
    last = [rows[-1].cell(columns[name]) for name in ("market", "product")]
    if "" in last and any(heading(cell) in TOTALS and cell not in places.positions for cell in last):
        rows = rows[:-1]
    _check_currency(sheet, rows)
    if check_products:
        check_spellings(sheet, rows, [columns["product"]], "product")
    numbers = Numbers(sheet, rows, [columns["price"], columns.get("stock")], decimal)
    for row in rows:
        market, product = (sheet.name(row, columns[name], name) for name in ("market", "product"))
        what = f"{product!r} at {market!r}"
        offer = Offer(row, market, product, numbers.cost(row, columns["price"], f"price of {what}"))
        if str(row.cell(columns.get("stock"))).casefold() in ("", "inf", "unlimited"):
            yield offer
        else:
            yield offer._replace(stock=numbers.units(row, columns["stock"], f"stock of {what}"))


def _check_currency(sheet: Sheet, rows: list[Row]) -> None:
    column = sheet.header_with([*OFFER_COLUMNS, "currency"])[1].get("currency")
    stated = [(row, str(row.cell(column)).upper()) for row in rows if row.cell(column)]
    for row, currency in stated:
        if currency != stated[0][1]:
            problem = f"This price is in {currency}, but earlier ones are in {stated[0][1]}."
            raise sheet.error(row, f"{problem} Convert them to one currency.")


def _grid_offers(
    sheet: Sheet, places: Places, wanted: dict[str, int] | None, decimal: str | None
) -> Iterator[Offer]:
    header, rows = sheet.grid()
    _check_grid_header(sheet, header, places)
    header = respelt(header, {*places.positions, *(wanted or ())})
    named = {i: sheet.name(header, i, "heading") for i, cell in enumerate(header.cells) if i and cell != ""}
    down = [sheet.name(row, 0, "name in the first column") for row in rows]
    markets_across = heading(header.cells[0]) in ("product", "products") or (
        places.positions.keys().isdisjoint(down) and not places.positions.keys().isdisjoint(named.values())
    )
    known = places.positions if markets_across else wanted
    columns = [
        column
        for column, name in named.items()
        if (name in known if known else heading(name) not in NOTE_HEADINGS) or holds_numbers(rows, column)
    ]
    distinct_names(sheet, ((header, column) for column in columns), "heading")
    numbers = Numbers(sheet, rows, columns, decimal)
    if down[-1] not in places.positions and down[-1] not in (wanted or ()):
        rows = numbers.without_total(rows, 0, columns)
        down = down[: len(rows)]
    for row, name in [*((header, named[column]) for column in columns), *zip(rows, down, strict=True)]:
        if heading(name) in TOTALS and name not in places.positions and name not in (wanted or ()):
            raise sheet.error(row, f"{name!r} looks like a total. Remove it, or list it in demand.")
    for row, name in zip(rows, down, strict=True):
        for column in columns:
            market, product = (named[column], name) if markets_across else (name, named[column])
            what = f"price of {product!r} at {market!r}"
            yield Offer(
                row, market, product, math.inf if row.cell(column) == "" else numbers.cost(row, column, what)
            )


def _check_grid_header(sheet: Sheet, header: Row, places: Places) -> None:
    """Refuse a table whose first prices would be taken for a title or for the names of products."""
    for row in sheet.rows:
        if row.line > header.line:
            return
        filled = [column for column, cell in enumerate(row.cells) if cell != ""]
        cornered = row.line < header.line or header.cells[0] != ""
        if cornered and len(filled) > 1 and sheet.name(row, filled[0], "heading") in places.positions:
            raise sheet.error(
                row,
                f"{row.cells[filled[0]]!r} has no full header above it. Name the columns market, product and "
                "price, or give each column the name of its product.",
            )
