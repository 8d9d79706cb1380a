"""Every table and column of an instance, described once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mtpp.formats.tables.cells import Cell, heading
from mtpp.formats.tables.words import listed, says_wanted

Kind = Literal["name", "cost", "number", "units", "stock", "time", "flag", "latitude", "longitude"]
# The unit in "price EUR" or "service in minutes".
TRAILING_UNIT = re.compile(
    r" (?:in )?(eur|usd|gbp|krw|jpy|chf|원|km|miles|mi|m"
    r"|mins?|minutes|h|hrs?|hours|s|secs?|seconds|pcs|units)$"
)


@dataclass(frozen=True)
class Column:
    """A column, or a setting.

    Attributes
    ----------
    names
        Other headings for it, best first. Case, spaces, a plural and a unit make no difference.
    doubtful
        Headings that may mean it or something else. Such a column is not used, and the warning says so.
    strict
        Refuse a heading that looks like a misspelling of this one.
    phrase
        Says whether a heading of several words means this column. Such a heading ranks last.
    """

    name: str
    kind: Kind
    names: tuple[str, ...] = ()
    required: bool = False
    doubtful: tuple[str, ...] = ()
    strict: bool = False
    phrase: Callable[[Cell], bool] | None = None

    @cached_property
    def spellings(self) -> dict[str, int]:
        words = [heading(name).replace(" ", "") for name in (self.name, *self.names)]
        forms = [word + ending for word in words for ending in ("", "s", "name")]
        return {form: rank for rank, form in reversed(list(enumerate(forms)))}

    def rank(self, cell: Cell) -> int | None:
        """Return how well a heading names this column, 0 being best, or None if it does not."""
        if not isinstance(cell, str):
            return None
        words = heading(cell)
        if (rank := self.spellings.get(words.replace(" ", ""))) is not None:
            return rank
        if (unit := TRAILING_UNIT.search(words)) and words[: unit.start()] not in ("max", "min"):
            rank = self.spellings.get(words[: unit.start()].replace(" ", ""))
        if rank is None and self.phrase and self.phrase(cell):
            rank = len(self.spellings)
        return None if rank is None else rank + len(self.spellings)

    def matches(self, cell: Cell) -> bool:
        return self.rank(cell) is not None


@dataclass(frozen=True)
class Schema:
    """A table: its name, its columns, and other `titles` that its file or sheet may have, clearest first."""

    name: str
    columns: tuple[Column, ...]
    titles: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def main_titles(self) -> tuple[str, ...]:
        """The titles that can hardly mean another table."""
        return (self.name, *self.titles[:2])

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]

    def positions(self, headings: Sequence[Cell]) -> dict[str, int]:
        """Return where each column stands among the headings. A heading serves one column only."""
        found: dict[str, int] = {}
        ranks = [
            (rank >= len(column.spellings), order, rank, at)
            for order, column in enumerate(self.columns)
            for at, cell in enumerate(headings)
            if (rank := column.rank(cell)) is not None
        ]
        # A heading that fits only without its unit comes last: "opening hours" is not "opening".
        for _, order, _, at in sorted(ranks):
            if at not in found.values():
                found.setdefault(self.columns[order].name, at)
        return found


def _column(name: str, kind: Kind, names: str = "", *, required: bool = False) -> Column:
    return Column(name, kind, listed(names), required)


_MARKETS = """supplier, store, shop, vendor, seller, retailer, supermarket, merchant, market id, supplier id,
    store id, shop id, vendor id, 시장, 상점, 매장, 가게, 마트, 판매처, 공급처, 공급업체, 업체, 거래처, markt,
    laden, geschäft, händler, lieferant, anbieter, marché, magasin, fournisseur, mercado, tienda, proveedor"""
_QUANTITIES = "quantity, qty, units, 수량, menge, anzahl, quantité, cantidad"
_TIMES = (
    "travel time, driving time, drive time, duration, minutes, min, 시간, 소요시간, 이동시간, fahrzeit, durée"
)

MARKET = _column("market", "name", f"{_MARKETS}, place, location", required=True)
PRODUCT = _column(
    "product",
    "name",
    """item, article, sku, good, ingredient, material, part, product id, item id, product code, item code,
    상품, 상품명, 제품, 제품명, 품목, 품목명, 품명, produkt, artikel, ware, produit, producto, artículo""",
    required=True,
)
PRICE = _column(
    "price",
    "cost",
    """unit price, unit cost, cost, price per unit, price each, cost per unit, price unit, price per item,
    price per piece, 가격, 단가, preis,
    stückpreis, einzelpreis, prix, prix unitaire, precio""",
    required=True,
)
_STOCK = listed(
    f"""in stock, on hand, stock level, stock qty, stock quantity, qty on hand, quantity on hand,
    units on hand, units in stock, qty in stock, quantity in stock, inventory, supply, available, avail,
    availability, qty available, quantity available, units available, available qty, available quantity,
    available units, available stock, stock left, units left, stock on hand, max qty, max quantity,
    max units, purchase limit, 庫存, 재고, 재고량,
    재고수량, 在庫, 库存, bestand, lagerbestand, vorrat, existencias, {_QUANTITIES}"""
)
_WANTED = """needed, need, wanted, want, qty needed, quantity needed, units needed, qty required,
    quantity required, required quantity, order qty, order quantity, to buy, 수요, 수요량, 필요량, 필요수량,
    주문수량, 구매수량, bedarf, besoin, demande, demanda"""
QUANTITY = Column(
    "demand",
    "units",
    listed(f"""{_QUANTITIES}, {_WANTED}, how many, count, pcs, pieces, amount, buy, stück, stk, anz, 개수,
    qté, quantità, quantidade, aantal, antal, antall, ilość, počet, adet, количество, 数量, 個数"""),
    required=True,
    phrase=says_wanted,
)
STOCK_COLUMN = Column(
    "stock",
    "stock",
    _STOCK,
    doubtful=listed("limit, max, maximum, capacity, cap, left, remaining, count, amount"),
    strict=True,
)
CURRENCY_COLUMN = _column("currency", "name", "ccy, curr, currency code, 통화, währung, devise, moneda")
FROM = _column("from", "name", "origin, source, start, 출발, 출발지, von, de, desde", required=True)
TO = _column("to", "name", "destination, target, end, 도착, 도착지, nach, à, vers, hasta", required=True)
TWO_WAY = Column(
    "two_way",
    "flag",
    listed("both ways, bidirectional, 양방향"),
    doubtful=listed("directed, direction"),
    strict=True,
)
ONE_WAY = _column("one_way", "flag", "일방통행")
_PLACES = f"location, market, node, id, {_MARKETS}, site, 이름, 장소, 지점, ort, nom, lieu, nombre, lugar"
_FOR_ONE_TYPE = (
    _column(
        "capacity",
        "units",
        "vehicle capacity, cap, payload, max load, load limit, 용량, 적재량, kapazität, capacité",
    ),
    _column("fixed_cost", "cost", "fixed, fixed charge, vehicle cost, 고정비, fixkosten, coût fixe"),
    _column(
        "rate",
        "cost",
        "cost per km, cost per mile, cost km, cost mile, per km, per mile, cost per distance, variable cost",
    ),
    _column("max_duration", "time", "maximum duration, max time, duration limit, shift, shift length"),
    _column("max_distance", "cost", "maximum distance, distance limit, max km, range"),
)
_DEPOT = _column("depot", "name", "base, home, start, 차고지")

OFFERS = Schema(
    "offers",
    (MARKET, PRODUCT, PRICE, STOCK_COLUMN, _column("demand", "units", _WANTED), CURRENCY_COLUMN),
    listed("""prices, price list, price table, price grid, price matrix, price comparison, pricing, quotes,
    catalog, catalogue, 가격, 가격표, 단가, 단가표, 견적, preise, preisliste, angebote, prix, offres,
    precios"""),
)
STOCK = Schema(
    "stock",
    (MARKET, PRODUCT, Column("stock", "stock", (*_STOCK, *STOCK_COLUMN.doubtful), required=True)),
    listed(
        "inventory, supply, availability, stock levels, on hand, limits, 재고, bestand, lager, existencias"
    ),
)
DEMAND = Schema(
    "demand",
    (Column("product", "name", (*PRODUCT.names, "name"), required=True), QUANTITY),
    listed("""shopping list, shopping, grocery list, groceries, list, basket, cart, order, needs, wanted,
    wish list, to buy, requirements, quantities, products, items, 수요, 주문, 구매목록, 장보기, 장바구니,
    bedarf, einkaufsliste, liste de courses, demande, demanda, lista de compras"""),
)
TRAVEL = Schema(
    "travel",
    (
        FROM,
        TO,
        _column(
            "cost",
            "cost",
            f"""travel cost, distance, km, miles, dist, length, weight, 거리, 비용, kosten, entfernung, coût,
            distancia, time, {_TIMES}""",
            required=True,
        ),
        TWO_WAY,
        ONE_WAY,
    ),
    listed("""distances, distance matrix, distance table, travel costs, travel matrix, travel distances,
    cost matrix, costs, roads, edges, arcs, matrix, km, mileage, 거리, 거리표, 이동비용, entfernungen,
    distancias"""),
)
TIME = _column("time", "time", _TIMES, required=True)
TIMES = Schema(
    "times",
    (FROM, TO, Column("time", "time", (*TIME.names, "hours", "cost", "travel cost"), True), TWO_WAY, ONE_WAY),
    listed("""travel times, driving times, drive times, time matrix, durations, minutes, 이동시간, 소요시간,
    fahrzeiten"""),
)
_PLACE_TITLES = "markets, shops, stores, suppliers, vendors, sites, nodes, 장소, 매장, orte, lieux, lugares"
LOCATIONS = Schema(
    "locations",
    (
        _column("name", "name", f"place, {_PLACES}", required=True),
        _column("x", "number", "x coordinate, x coord, easting"),
        _column("y", "number", "y coordinate, y coord, northing"),
        _column("latitude", "latitude", "lat, 위도, breite, breitengrad, latitud"),
        _column("longitude", "longitude", "lon, lng, long, 경도, länge, längengrad, longitud"),
    ),
    listed(f"coordinates, coords, positions, points, map, places, 위치, 좌표, standorte, {_PLACE_TITLES}"),
)
PLACES = Schema(
    "places",
    (
        _column("place", "name", f"name, {_PLACES}", required=True),
        _column(
            "opens",
            "time",
            """open, opening, opening time, open time, opens at, open from, earliest, ready time,
            window start, from, start, 개점, 오픈, 영업시작, öffnet, ouverture""",
        ),
        _column(
            "closes",
            "time",
            """close, closing, closing time, close time, closes at, open until, latest, due time, window end,
            deadline, until, to, end, 폐점, 마감, 영업종료, schliesst, fermeture""",
        ),
        _column(
            "service", "time", "service time, service duration, stop time, dwell time, 서비스시간, 체류시간"
        ),
        _column(
            "charge",
            "cost",
            """fee, visit cost, visit charge, call charge, delivery, delivery fee, delivery charge,
            delivery cost, shipping, shipping fee, shipping cost, postage, parking fee, 배송비,
            versandkosten""",
        ),
        _column("required", "flag", "must visit, mandatory, compulsory, 필수"),
        _column("returns", "units", "return, empties, 반품"),
        _column("hours", "name", "opening hours, open hours, time window, window, 영업시간, öffnungszeiten"),
    ),
    listed(f"""opening hours, opening times, hours, times, time windows, windows, charges, fees, delivery,
    delivery fees, shipping, returns, locations, 영업시간, 배송비, öffnungszeiten, {_PLACE_TITLES}"""),
)
_FLEET_TITLES = "fleet, vehicles, trucks, vans, 차량, fahrzeuge, fuhrpark, véhicules, flotte, vehículos"
VEHICLES = Schema(
    "vehicles",
    (
        _column("name", "name", "type, vehicle type, vehicle, truck, id, 차종, 차량, 이름", required=True),
        _column("count", "units", f"number, vehicles, how many, available, 대수, {_QUANTITIES}"),
        _DEPOT,
        *_FOR_ONE_TYPE,
    ),
    listed(f"vehicle types, {_FLEET_TITLES}"),
)
SETTINGS = Schema(
    "settings",
    (
        _column("setting", "name", "parameter, option, key, name, field, 설정, 항목", required=True),
        _column("value", "cost", "값, wert, valeur, valor", required=True),
    ),
    listed(
        f"""fleet, parameters, options, params, config, configuration, setup, 설정, einstellungen,
        {_FLEET_TITLES}"""
    ),
)
# The rows of the table settings.
SETTING_NAMES = Schema(
    "settings",
    (
        _column("format", "units"),
        _DEPOT,
        _column("budget", "cost", "예산"),
        _column("free_travel", "flag", "travel is free, travel"),
        _column(
            "vehicles", "units", "number of vehicles, vehicle count, fleet size, trucks, vans, count, 차량수"
        ),
        *_FOR_ONE_TYPE,
        _column("max_visits", "units"),
        _column("allow_idle", "flag"),
        _column("min_vehicles", "units", "minimum vehicles"),
        _column("destination", "name"),
    ),
)
FALLS = Schema(
    "falls",
    (
        MARKET,
        PRODUCT,
        _column(
            "time", "time", "at, when, time of day, minute, 시각, 시간, zeit, uhrzeit, heure", required=True
        ),
        _column("units", "units", f"{_QUANTITIES}, units taken, taken, sold, fall, amount", required=True),
        _column("format", "units"),
    ),
)
SINGLE_TYPE_SETTINGS = ("vehicles", *(column.name for column in _FOR_ONE_TYPE))
TABLES = (OFFERS, DEMAND, STOCK, TRAVEL, TIMES, LOCATIONS, PLACES, SETTINGS, VEHICLES)


def is_known_heading(cell: Cell) -> bool:
    return heading(cell).replace(" ", "") in _HEADINGS


_HEADINGS = frozenset(word for schema in TABLES for column in schema.columns for word in column.spellings)
