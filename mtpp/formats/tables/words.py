"""Words that people write in tables, apart from the names of tables and columns."""

import re

from mtpp.formats.tables.cells import Cell, heading, text


def listed(entries: str) -> tuple[str, ...]:
    """Split a list that has commas between its entries."""
    return tuple(" ".join(entry.split()) for entry in entries.split(",") if entry.strip())


YES = listed("yes, y, true, 1, 1.0, x, ✓, ✔, ja, wahr, oui, vrai, sí, si, 예, 네")
NO = listed("no, n, false, 0, 0.0, nein, falsch, non, faux, 아니오, 아니요")
# What stands in a cell for "not sold", "no road" or "does not apply".
NOTHING = frozenset(
    listed("""-, --, ---, –, —, ―, ‒, −, －, ー, /, n/a, n.a., n.a, n/a., na, none, nil, n/s, k.a., n.v., n/d,
    not applicable, not sold, not available, not stocked, not offered, not carried, unavailable, no road,
    out of stock, sold out, oos, 없음, 품절, 미판매, 판매안함, なし, 无, ausverkauft, épuisé, agotado""")
)
# Further marks for a price alone: elsewhere, x and no answer a question.
NOT_SOLD = NOTHING | frozenset(
    listed("""x, ×, ✗, ✘, ❌, ∅, no, null, sold-out, out-of-stock, not in stock, no stock, no offer, no bid,
    no quote, discontinued, nicht verfügbar, nicht erhältlich, indisponible, no disponible, 취급안함""")
)
FREE = listed("free, gratis, gratuit, kostenlos, frei, 무료, 無料, 免费")
UNLIMITED = listed("inf, infinity, ∞, unlimited, no limit, never, 무제한, unbegrenzt, illimité, ilimitado")
IN_STOCK = listed("yes, y, true, ✓, ✔, ja, oui, in stock, available, plenty, 있음")
# These headings of a column of stocks may also ask for yes or no.
STOCK_QUESTIONS = listed("in stock, available, avail, availability")
OUT_OF_STOCK = listed(
    "no, n, false, nein, non, out of stock, sold out, unavailable, not available, 없음, 품절"
)

TOTALS = frozenset(
    listed("""total, totals, subtotal, subtotals, sum, sums, tot, ttl, σ, overall, altogether, 합계, 총계,
    소계, 총합, 총액, 총합계, 계, 合計, 小計, 総計, 合计, 小计, 总计, 總計, 总和, summe, gesamt, gesamtsumme,
    gesamtpreis, gesamtkosten, gesamtergebnis, insgesamt, zwischensumme, somme, totaux, totale, totali,
    totales, totaal, subtotaal, suma, summa, soma, totalt, i alt, yhteensä, razem, celkem, spolu, összesen,
    ukupno, toplam, итого, всего, сумма, разом, σύνολο, jumlah, tổng, tổng cộng, المجموع, gesamtbetrag,
    endsumme, zusammen, ogółem, łącznie, kokku, skupaj, iš viso, kopā, totalsumma, sammanlagt, итог, усього,
    總和, 總額, 总额, 共计, 合計金額, 총금액, 합계금액, รวม, कुल, مجموع""")
)
# With a word for a total, these still name no product: "Total cost", but not "Colgate Total".
BESIDE_TOTALS = frozenset(
    listed("""grand, sub, cost, costs, price, prices, amount, basket, cart, order, bill, spend, of, all, per,
    the, shop, store, market, row, column, items, net, gross, général, general, sous, prix, precio, coût,
    incl, excl, including, excluding, with, without, before, after, vat, tax, to, pay, due, in, line""")
)
# Such a name is a total if it also is the sum of the others. "Basket" alone may be a product.
MAY_BE_TOTALS = BESIDE_TOTALS | frozenset(listed("together, everything, combined, checkout, summary"))
TOTAL_STEMS = re.compile(r"tota|s[uo]mm|sum[ae]?$|gesamt|össze|kwota|celk|итог|всего|합계|총|[合総总總計计]")
STATISTICS = frozenset(
    listed("""average, avg, mean, median, min, max, minimum, maximum, lowest, highest, cheapest, difference,
    diff, saving, savings, best price, min price, max price, lowest price, highest price, average price,
    avg price, cheapest price, cheapest shop, 평균, 최저가, 최고가, durchschnitt, mittelwert, moyenne,
    promedio, mittel, schnitt, count, std, stdev, mean price, median price, price difference, gemiddelde,
    średnia, среднее, 平均, all""")
)
DELIVERY = re.compile(
    r"(standard |flat |home )?(delivery|shipping|postage|freight|carriage|handling|p p|s h)"
    r"( (and )?(handling|packing|packaging))?( (fee|cost|charge|price|rate)s?)?"
    r"|배송비|배송료|배달비|배달료|운송비|택배비|배송|送料|运费|versand(kosten)?|lieferung|lieferkosten|porto"
    r"|(frais de )?livraison|frais de port|(gastos de )?envío|spedizione|verzendkosten|frete|frakt|доставка"
    r"|(liefer|versand|zustell)(ungs)?(gebühr|gebühren|pauschale)|wysyłka|dostawa|doprava|kargo|bezorgkosten"
    r"|(\w+ ){1,2}(delivery|shipping|postage)( (fee|cost|charge)s?)?"
    r"|(delivery|shipping) (to|within|by|via) .+|(visit|call|order|stop) (cost|charge)s?"
)
# A name is that of a fee if it has one of the first words, and all its other words are among the second.
FEES = frozenset(listed("delivery, shipping, postage, freight, courier, transport, fee, fees, parking"))
BESIDE_FEES = frozenset(
    listed("""cost, costs, charge, charges, price, rate, flat, fixed, standard, per, order, visit, and,
    service, handling, entry, shop, store, in, eur, usd, gbp, krw""")
)
# Rules that the problem leaves out on purpose, each with the headings that suggest it.
NOT_MODELLED = {
    "minimum orders": r"\b(moq|mov|min(imum)? ?(order|qty|quantity|purchase|spend|units)\w*|order min\w*"
    r"|free (shipping|delivery) (over|from|above|threshold))\b|최소 ?주문|mindest",
    "pack sizes": r"\b(pack|packs|pack ?(size|qty)|package|(case|lot|batch|box|carton|unit) "
    r"(size|qty|quantity)|per (case|box|carton)|multiple)\b|입수|포장|gebinde|packung",
    "weights and volumes": r"\b(weights?|wt|kg|lbs?|grams?|mass|volume|m3|cbm|gewicht|poids|peso)\b"
    r"|무게|중량|부피",
    "discounts": r"\b(discounts?|rebate|coupon|promo|bulk price|price break|tier"
    r"|rabatt|remise|descuento)\b|할인",
}
COORDINATES = listed("""lat, latitude, lon, lng, long, longitude, 위도, 경도, easting, northing, breitengrad,
    längengrad, latitud, longitud, coord, coords, coordinate, coordinates, pos, position""")
PLACE_RULES = listed("""opens, closes, open, close, opening, closing, opening time, closing time,
    opening hours, hours, service time, charge, parking fee, returns, required""")
NOTES = listed("note, notes, comment, comments, remark, remarks, address, description, 비고, 메모, 주소")
# Headings in a grid of prices that name neither a market nor a product.
ATTRIBUTES = frozenset(
    (
        *COORDINATES,
        *PLACE_RULES,
        *NOTES,
        *listed("""id, no, nr, number, index, unnamed 0, code, sku, ean, upc, barcode, product id, item id,
        product code, item code, item no, shop id, store id, market id, zip, zip code, postcode, postal code,
        plz, phone number, tel, fax, rating, rank, priority, distance, km, miles, travel time, lead time,
        delivery time, delivery days, unit, uom, size, category, aisle, brand, date, updated, year, currency,
        tax, vat, stock, on hand, weight, kg, volume, moq, min order, minimum order, min qty, pack size,
        case size, discount, 번호, 단위, 분류, 재고, 거리, 무게, 할인"""),
    )
)
# A longer heading is an attribute if it has one of the first words, and only the second words beside them.
ATTRIBUTE_WORDS = frozenset(
    (
        *COORDINATES,
        *listed("""distance, dist, km, miles, minutes, mins, min, time, days, id, number, nr, code, zip,
        telephone, rating, score, vat, tax, mwst, weight, kg, pack, moq, discount, floor, entfernung"""),
    )
)
BESIDE_ATTRIBUTES = frozenset(
    listed("""x, y, gps, geo, deg, degrees, shop, store, market, supplier, product, item, unit, from, to,
    home, depot, in, of, per, drive, driving, travel, walk, walking, lead, delivery, rate, size, order,
    phone""")
)
# With one of these words, a line of a price grid is doubtful as a product, or as a market.
NO_PRODUCT_WORDS = frozenset(
    listed("""available, availability, capacity, service, rating, stars, reviews, score, rank, average, avg,
    mean, median, cheapest, savings, surcharge, threshold, limit, distance, hours, opens, closes""")
)
NO_MARKET_WORDS = frozenset(
    listed("""stock, qty, quantity, available, availability, price, rating, stars, reviews, score, rank,
    average, avg, mean, median, cheapest, savings, spread, diff, difference, limit, paid, rrp, msrp""")
)
# A heading with one of the first words, and only the second beside them, says how many are wanted.
WANTED_WORDS = frozenset(listed("qty, quantity, quantities, needed, wanted, required, demand, demanded"))
BESIDE_WANTED = frozenset(
    listed("number, no, amount, units, pieces, pcs, items, to, order, buy, purchase, of, per, week, weekly")
)
# In the name of a file or sheet, these suggest a table that is no longer in use.
OUTDATED = frozenset(listed("old, backup, bak, copy, last, previous, archive, draft, example, template"))


def means_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in NOTHING


def means_not_sold(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in NOT_SOLD


def is_attribute(name: str) -> bool:
    """Whether a line of a price grid, such as "Distance from home", describes a market or a product."""
    return heading(name) in ATTRIBUTES or _consists_of(name, ATTRIBUTE_WORDS, BESIDE_ATTRIBUTES)


def says_wanted(name: Cell) -> bool:
    return _consists_of(name, WANTED_WORDS, BESIDE_WANTED)


def _consists_of(name: Cell, main: frozenset[str], others: frozenset[str]) -> bool:
    """Whether a name has one of the `main` words, and apart from percentages only those and the `others`."""
    words = set(heading(re.sub(r"[0-9.,]+ ?%", "", text(name))).split())
    return not main.isdisjoint(words) and words - main <= others


def mentions_total(name: str) -> bool:
    words = heading(name)
    return words in TOTALS or not TOTALS.isdisjoint(words.split())


def is_total(name: str) -> bool:
    """Whether a name says that it is a total, and nothing else."""
    words = heading(name)
    return words in TOTALS or (mentions_total(name) and set(words.split()) <= TOTALS | BESIDE_TOTALS)


def is_delivery(name: Cell) -> bool:
    if re.search(r"\bfree (shipping|delivery)", heading(name)):
        return False  # the least order that is sent for nothing
    return bool(DELIVERY.fullmatch(heading(name))) or _consists_of(name, FEES, BESIDE_FEES)


def advice_on(name: Cell) -> str:
    """Return what to tell a user whose row or column of this name is not used."""
    words = heading(name)
    for rule, pattern in NOT_MODELLED.items():
        if re.search(pattern, words):
            return f"It seems to hold {rule}, which mtpp does not model."
    if is_delivery(name):
        return "A fee for each shop belongs in places.charge: the column charge of the table places."
    if words in PLACE_RULES:
        return "Rules for a place belong in the table places."
    is_coordinate = words in ("x", "y") or _consists_of(name, frozenset(COORDINATES), BESIDE_ATTRIBUTES)
    return "Coordinates belong in the table locations." if is_coordinate else ""
