"""Prices, stocks and demands, each read from a folder, a workbook and DataFrames."""

import re

import pytest
from table_kit import GRID, SIDEWAYS, TEA, TRAVEL, outcome, read_as

import mtpp

CLEAN = "^$"


@pytest.fixture(params=["csv", "xlsx", "frames"])
def read(request, tmp_path):
    return lambda tables, **options: read_as(request.param, tmp_path, {"travel": TRAVEL} | tables, **options)


def check(instance, cost, warning):
    found, warnings = outcome(instance)
    assert found == cost and re.search(warning, warnings), warnings


def tea_with(column, first, second):
    return TEA | {"offers": f"market,product,price,{column} / A,tea,5,{first} / B,tea,60,{second}"}


@pytest.mark.parametrize(
    "column", ["stock", "On hand", "Avail", "재고", "quantity", "QtyAvailable", "Stock (pcs)"]
)
def test_stock_has_many_names(read, column):
    check(read(tea_with(column, 1, 9)), 128, CLEAN)


@pytest.mark.parametrize(
    ("column", "cells", "warning"),
    [
        ("Limit", (1, 9), "'Limit' is not used. If it holds the stock"),
        ("Max", (1, 9), "'Max' is not used. If it holds the stock"),
        ("Lagermenge", (1, 9), "'Lagermenge' is not used"),
        ("Units", ("kg", "kg"), "'Units' is not used"),
        ("needed", (100, 250), "'needed' is not used. The table demand"),
        ("moq", (5, 5), "'moq' .* minimum orders"),
        ("Min. order qty", (5, 5), "minimum orders"),
        ("pack size", (6, 6), "'pack size' .* pack sizes"),
        ("Weight (kg)", (1, 2), "weights"),
        ("Discount %", (10, 0), "discounts"),
        ("shipping", (9, 4), "'shipping' .*places.charge"),
    ],
)
def test_a_column_that_is_not_used_is_named_unless_it_is_ignored(read, column, cells, warning):
    check(read(tea_with(column, *cells)), 17, warning)
    check(read(tea_with(column, *cells), ignore=column.upper()), 17, CLEAN)


def test_a_known_column_can_be_ignored_and_an_unknown_name_is_reported(read):
    check(read(tea_with("stock", 1, 9), ignore=["stock"]), 17, CLEAN)
    check(read(tea_with("stock", 1, 9), ignore=["stok"]), 128, "names 'stok', but nothing")


@pytest.mark.parametrize(
    ("stock", "cost", "warning"),
    [
        ("market,product,stock / A,tea,1 / B,tea,9", 128, CLEAN),
        ("shop,item,max / A,tea,1 / B,tea,9", 128, CLEAN),
        ("product,A,B / tea,1,9", 128, CLEAN),
        ("market,tea / A,1 / B,", 128, CLEAN),
        ("market,product,stock / A,tea,1", 128, "no limit: 'tea' at 'B'"),
        ("market,product,stock / A,tea,1 / B,tea,9 / A,rum,2", 128, "'rum' is not used"),
        ("market,product,stock / A,tea,sold out / B,tea,in stock", 182, CLEAN),
    ],
)
def test_stock_may_have_a_table_of_its_own(read, stock, cost, warning):
    check(read(TEA | {"stock": stock}), cost, warning)


def test_two_statements_of_stock_must_agree(read):
    with pytest.raises(mtpp.InputError, match=r"stock differs .* 'tea' at 'A'"):
        read(tea_with("stock", 2, 9) | {"stock": "market,product,stock / A,tea,1"})


@pytest.mark.parametrize(
    "name",
    [
        "Totals",
        "Subtotal",
        "Total cost",
        "Basket total",
        "Summe",
        "合計",
        "Итого:",
        "ALLES",
        "Total for the week",
        "Total incl. VAT",
        "Gesamtbetrag",
        "Saldo",
        "basket",
        "=",
    ],
)
def test_a_total_is_no_product(read, name):
    check(read({"offers": f"{GRID} / {name},6,6"}), 5, name)
    check(read({"offers": f"Market,milk,eggs,{name} / A,1,5,6 / B,5,1,6"}), 5, name)


@pytest.mark.parametrize(
    ("offers", "cost", "warning"),
    [
        ("Product,A,B,Total / milk,1,5,6 / eggs,5,1,6 / Total,6,6,12", 5, "Total"),
        ("Product,A,B,Zusammen / milk,1,5,6 / eggs,5,1,6", 5, "Zusammen"),
        (f"{GRID} / ham,2,2 / Kokku,8,8", 7, "Kokku"),
        (f"{GRID} / Dairy total,6,6 / ham,2,3 / Meat total,2,3", 7, "Dairy total.*Meat total"),
        (f"{GRID} / Total,99,99", 5, "Total"),
        (f"{GRID} / ,6,6", 5, "no name"),
        ("Product,A,B,Cheapest,Best price / milk,1,5,A,1 / eggs,5,1,B,1 / Average,3,3,,", 5, "Average"),
        ("Product,Qty,A,B / milk,2,1,5 / eggs,3,5,1 / Week total,5,17,13", 8, "Week total"),
        ("market,product,price / A,milk,1 / A,eggs,5 / A,Total,6 / B,eggs,1 / B Total,,1 / ,,7", 5, "Total"),
        ("Product,A,B / Alles,6,6 / milk,1,5 / eggs,5,1", 5, "Alles"),
        ("Product,A,B / milk,1,5.25 / eggs,5,1 / saldo,6,6.25", 5, "'saldo' .* is not used"),
        (f"{GRID} / Saldo,6,6 / Delivery,9,4", 5, "Saldo"),
        (f"{GRID} / Delivery,9,4 / Saldo,15,10", 5, "Saldo"),
        (f"{GRID} / Total,6,6 / VAT 20%,1.2,1.2 / To pay in total,7.2,7.2", 5, "VAT 20%"),
        # These are products.
        (f"{GRID} / 12 pack beer,3,4 / shipping box,1,1 / long rice,1,1", 10, CLEAN),
        ("market,x,y,z / A,1,5,2 / B,5,1,2", 7, CLEAN),
        (f"{GRID} / Colgate Total,3,4", 8, CLEAN),
        (f"{GRID} / dim sum,3,4 / phone,100,120", 108, CLEAN),
        (f"{GRID} / ham,6,6", 11, "'ham' is the sum of the others, yet it is read as a product"),
        ("market,x,y / A,1,5 / B,5,1", 5, CLEAN),
    ],
)
def test_lines_that_sum_up_the_others(read, offers, cost, warning):
    check(read({"offers": offers}), cost, warning)


@pytest.mark.parametrize(
    ("offers", "cost", "warning"),
    [
        (f"{GRID} / dairy,6,6 / ham,1,2 / beef,2,1 / meat,3,3", 7, "'dairy'.*'meat'.* not used"),
        (f"{GRID} / dairy,6,6 / ham,1,2 / beef,2,1 / meat,3,3 / alt,9,9", 7, "'dairy'.*'meat'.*'alt'"),
        ("Product,A,B / dairy,6,6 / milk,1,5 / eggs,5,1 / meat,3,3 / ham,1,2 / beef,2,1", 7, "'meat'"),
        (f"{GRID} / Kwota,6,6 / bag,1,1", 6, "'Kwota' .* is not used"),
        (f"{GRID} / ham,6,6 / bag,1,1", 12, "'ham' is the sum of the others, yet"),
    ],
)
def test_subtotals_are_found_whatever_they_are_called(read, offers, cost, warning):
    check(read({"offers": offers}), cost, warning)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("gemiddeld,3,3", "is the average of those before it"),
        ("Kontakt,301234567,307654321", "has numbers that look like codes"),
        ("Items available,2,2", "has a name that suggests other numbers"),
    ],
)
def test_a_doubtful_product_is_named_until_the_user_decides(read, line, warning):
    name, offers = line.partition(",")[0], {"offers": f"{GRID} / {line}"}
    cost, warnings = outcome(read(offers))
    assert cost > 5 and f"{name!r} {warning}" in warnings
    check(read(offers, ignore=name), 5, CLEAN)
    check(read(offers | {"demand": f"product,demand / milk,1 / eggs,1 / {name},1"}), cost, CLEAN)


@pytest.mark.parametrize(
    ("offers", "warning"),
    [
        ("product,A,B,Stars / pens,2,3,1 / ink,5,3,1", "'Stars' has a name"),
        ("product,A price,A stock,B price / pens,2,9,3 / ink,5,9,3", "'A stock' has a name"),
        ("product,hány,A,B / pens,2,2.5,3.1 / ink,3,5.2,3.9", "'hány' has small whole numbers"),
        ("product,A,B,d / p,2,3,1 / q,5,3,2 / r,1,9,8 / s,4,8,4", "'d' is the range"),
        ("shop,pens,north,east / A,1,52.5123,13.4123 / B,5,52.4123,13.5123", "'north'.*coordinates"),
        ("product,A,B / pens,0,3 / ink,5,0", "2 prices are 0"),
        ("product,A,B / pens,2,3 / ink,5,3 / Delivery,9,", "No fee is stated for 'B'"),
        ("product,A price,B price / pens,2,3 / ink,5,3", CLEAN),
    ],
)
def test_doubtful_lines_where_no_table_lists_the_shops(read, offers, warning):
    assert re.search(warning, outcome(read({"offers": offers, "travel": None}, free_travel=True))[1])


def test_a_column_in_stock_may_answer_yes_or_no(read):
    check(read(tea_with("in stock", "N", "Y")), 182, CLEAN)
    check(read(tea_with("In stock?", 0, 1)), None, "only 0 and 1")


def test_a_place_called_depot_that_is_not_the_depot_is_named(read):
    tables = TEA | {"travel": None, "locations": "name,x,y / C,3,0 / A,1,0 / Depot,0,0 / B,0,1"}
    check(read(tables), 19, "first place, 'C', and not 'Depot'")
    check(read(tables, depot="Depot"), 17, CLEAN)


def test_a_limit_in_hours_beside_clock_times_is_named(read):
    tables = TEA | {"places": "place,opens / A,08:00"}
    check(read(tables | {"settings": "setting,value / max_duration,8"}), 17, "read as 8 minutes")
    check(read(tables | {"settings": "setting,value / max_duration,8:00"}), 17, CLEAN)


def test_a_misspelt_column_does_not_hide_its_table(read):
    check(read(TEA | {"vehicles": "name,capacty / van,9 / car,9"}), 19, "name it 'capacity'")


def test_a_product_in_demand_is_never_a_total(read):
    demand = "product,demand / milk,1 / eggs,1 / Total,1"
    check(read({"offers": f"{GRID} / Total,6,6", "demand": demand}), 11, CLEAN)


@pytest.mark.parametrize(
    ("offers", "cost", "warning"),
    [
        ("Product,A,B / DAIRY,, / milk,1,5 / eggs,5,1", 5, "DAIRY.* heading"),
        ("market,product,price / DAIRY,, / A,milk,1 / B,eggs,1 / Source: leaflets,,", 5, "DAIRY.*Source"),
        ("Market,milk,eggs / NORTH,, / A,1,5 / B,5,1", 5, "NORTH"),
        ("Market,milk,eggs,lat,lon / A,1,5,52.5,13 / B,5,1,52.4,-13", 5, "'lat', 'lon'"),
        ("Market,Zip code,milk,eggs,Rating / A,10115,1,5,4.5 / B,10117,5,1,3", 5, "'Zip code', 'Rating'"),
        ("Market,x,y,milk,eggs / Home,0,0,, / A,3,4,1,5 / B,1,2,5,1", 5, "'x', 'y'"),
        (
            "Market,milk,eggs,Opens,Owner / A,1,5,08:00,Kim / B,5,1,09:00,Lee",
            5,
            "'Opens'.*places.*\n.*'Owner'",
        ),
        ("No,Category,Product,Unit,A,B / 1,dairy,milk,l,1,5 / 2,dairy,eggs,box,5,1", 5, "'No'"),
        *(
            (
                f"Market,milk,eggs,{first},{second} / A,1,5,52.5,13 / B,5,1,52.4,14",
                5,
                f"'{first}'.*'{second}'",
            )
            for first, second in (
                ("x", "y"),
                ("GPS lat", "GPS lon"),
                ("pos_x", "pos_y"),
                ("Breitengrad", "Längengrad"),
                ("Distance km", "Store number"),
            )
        ),
        (f"{GRID} / x,3,4 / y,0,1 / Distance from home,3,4", 5, "x.*y.*locations.*\n.*Distance"),
        ("Qty,A,B / 2,1,5 / 3,5,1", 5, "'Qty' is read as the names"),
        (f"{GRID} / Parking,2,3", 5, "'Parking' is not used.*places.charge"),
        ("Product,A,B / ,€,€ / milk,1,5 / eggs,5,1", 5, "part of the header"),
        (f"{GRID} / Min order,20,30", 5, "minimum orders"),
        (f"{GRID} / Free delivery over,50,40", 5, "minimum orders"),
        (f"{GRID} / Delivery,9,4", 5, "'Delivery' is not used.*places.charge"),
        (f"{GRID} / Product,A,B / ham,1,2", 6, "repeats the header"),
    ],
)
def test_lines_that_hold_no_prices_are_left_out_and_named(read, offers, cost, warning):
    check(read({"offers": offers}), cost, warning)


@pytest.mark.parametrize(
    ("offers", "cost"),
    [
        (GRID, 5),
        (SIDEWAYS, 5),
        ("Item,a,B (€) / milk,1,5 / eggs,5,1", 5),
        ("Product,A,B / milk,1,- / eggs,n/a,1 / ham,—,not sold", None),
        ("Product,A,B / milk,1,– / eggs,N/A,1 / ham,품절,free", 5),
        ("B,A,Qty,Product / 5,1,2,milk / 1,5,3,eggs", 8),
        (f"{GRID} / stock,2,3", 7),
        ("Product,Price at A,B price / milk,Rs. 1,Rs 5 / eggs,5,1", 5),
        ("Product,Qty to order,A,B / milk,2,1,5 / eggs,3,5,1", 8),
        ("Product,A,B / milk,1,x / eggs,✗,1 / ham,no,free", 5),
        ("Product,Qty,A,B / milk,2,1,5 / eggs,3,5,1", 8),
        ("Product,Stück,A,B / milk,2 pcs,1,5 / eggs,3x,5,1", 8),
        ("Item,A,B,Quantity / milk,1,5,2 / eggs,5,1,3 / ham,9,9,0", 8),
        ("Market,milk,eggs / Needed,2,3 / A,1,5 / B,5,1", 8),
        ("supplier,item,price / A,milk,1 / B,eggs,1 / B,milk,-", 5),
        ("shop,product,price,demand / A,milk,1,2 / B,milk,5,2 / B,eggs,1,3", 8),
        ("market,product,price / A,milk,1 / ,eggs,5 / B,milk,5 / ,eggs,1", 5),
        ("market,product,price / A,, / ,milk,1 / ,eggs,5 / B,, / ,eggs,1", 5),
        ("product,market,price / milk,A,1 / ,B,5 / eggs,A,5 / ,B,1", 5),
        ("상점,상품,가격 / A,우유,1 / B,달걀,1", 5),
        ("market,product,Price in EUR,currency / A,milk,1,EUR / B,eggs,1,€", 5),
        ("market,product,price,currency / A,milk,$1,CAD / B,eggs,1,CAD", 5),
        ("market,product,price,currency / A,milk,€1,Euro / B,eggs,1,EUR", 5),
        ("market,product,price / A,tea,5 / B,tea ,6", 7),
        ("market,product,price / A,101,5 / B,101.0,6", 7),
    ],
)
def test_ordinary_sheets_need_no_warning(read, offers, cost):
    check(read({"offers": offers}), cost, CLEAN)


def test_a_lone_gap_among_markets_is_filled_with_a_warning(read):
    check(read({"offers": "market,product,price / A,milk,1 / A,ham,1 / ,eggs,5"}), 9, "market is empty")


def test_a_quantity_beside_each_offer_may_be_the_demand(read):
    check(read({"offers": "market,product,price,qty / A,tea,5,3"}), 7, "'qty' is read as the stock")


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        (
            "market,product,price,currency / A,tea,5,JPY / B,tea,6,USD",
            "in USD, but earlier amounts are in JPY",
        ),
        ("market,product,price,currency / A,tea,€5,USD / B,tea,€6,USD", "one currency"),
        ("market,product,price,currency / A,tea,$5,CAD / B,tea,$6,USD", "one currency"),
        ("market,product,price,in / A,tea,5,JPY / B,tea,6,USD", "one currency"),
        ("Product,A (EUR),B (JPY) / milk,1,5", "one currency"),
        ("Product,A,B / ,€,$ / milk,1,5", "one currency"),
        ("market,product,price per kg / A,tea,5", "Is 'price per kg' meant to be it"),
        (f"{GRID} / Currency,EUR,USD", "one currency"),
        ("Market,milk,currency / A,1,eur / B,5,usd", "one currency"),
        ("Product,A,Bb / milk,1,5 / eggs,5,2", "'Bb' is not in travel. Did you mean 'B'"),
        ("Product,A,B / milk,1,? / eggs,5,1", "'milk' at 'B' is '\\?'"),
        ("Product,A,B / milk,1 each,2 each / eggs,5,1", "'1 each', which is not a number"),
        ("Product,Qty,A,B / milk,2,1,5 / eggs,,5,1", "demand for 'eggs' is missing"),
        ("Product,Qty,A,B / milk,0.5,1,5", "whole number"),
        (f"{GRID} / milk,2,5", "'A' offers 'milk' twice, with 1 and with 2"),
        (f"{GRID} / Milk,1,5", "only in case or spacing"),
        ("shop,product,price,demand / A,milk,1,2 / B,milk,5,3", "demand for 'milk' differs"),
    ],
)
def test_what_cannot_be_understood_is_refused(read, offers, message):
    with pytest.raises(mtpp.InputError, match=message):
        read({"offers": offers})


@pytest.mark.parametrize(
    "offers",
    [
        "product,A,B / pens,2,3 / ink,5,3 / Delivery,9,4",
        "product,A,B / pens,2,3 / ink,5,3 / Service fee per order,9,4",
        "product,A,B / pens,2,3 / ink,5,3 / Express shipping,9,4",
        "product,A,B / pens,2,3 / ink,5,3 / Delivery to Berlin,9,4",
        "shop,pens,ink,Shipping cost / A,2,5,9 / B,3,3,4",
        "shop,product,price,shipping / A,pens,2,9 / A,ink,5,9 / B,pens,3,4 / B,ink,3,",
        "shop,product,price / A,pens,2 / A,ink,5 / A,배송비,9 / B,pens,3 / B,ink,3 / B,배송비,4",
    ],
)
def test_delivery_fees_are_charges_where_travel_is_free(read, offers):
    check(read({"offers": offers, "travel": None}, free_travel=True), 10, "places.charge")
    check(read({"offers": offers, "travel": TRAVEL.replace("1", "0")}), 10, "places.charge")


@pytest.mark.parametrize(
    "tables",
    [
        {"places": "place,charge / A,9 / B,4", "settings": "setting,value / free_travel,yes"},
        {"places": "shop,delivery fee / Me, / A,9 / B,4", "settings": "setting,value / travel,free"},
    ],
)
def test_online_shops_need_no_travel_table(read, tables):
    check(read({"offers": "product,A,B / pens,2,3 / ink,5,3", "travel": None} | tables), 10, CLEAN)


def test_travel_is_free_only_when_the_user_says_so(read):
    with pytest.raises(mtpp.InputError, match="free_travel"):
        read({"offers": GRID, "travel": None})
    check(read({"offers": GRID}, free_travel=True), 2, "not used, because travel is free")


def test_the_table_of_places_says_which_side_of_a_grid_has_the_shops(read):
    tables = {"offers": ",A,B / pens,2,3 / ink,5,3", "places": "place,charge / A,9 / B,4", "travel": None}
    check(read(tables, free_travel=True), 10, CLEAN)


def test_a_matrix_with_zeros_in_one_half_is_named(read):
    check(
        read(TEA | {"travel": "from,Home,A,B / Home,0,1,1 / A,0,0,1 / B,0,0,0"}),
        16,
        "Half of the matrix is 0",
    )
