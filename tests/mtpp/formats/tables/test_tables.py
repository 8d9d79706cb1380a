import csv
import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtpp
from mtpp.formats import input_files

pytestmark = pytest.mark.filterwarnings("ignore::mtpp.InputWarning")
NO = np.inf
TABLES = {
    "offers": "market,product,price,stock\nCafé,bolts,1200.5,1500\nCafé,tea,0,\nPier,bolts,7,4\n",
    "demand": "product,demand\nbolts,1000\ntea,3\n",
    "travel": "from,Home,Café,Pier\nHome,0,5,2.5\nCafé,5,0,\nPier,2.5,,0\n",
}
TRAVEL = [[0, 5, 2.5], [5, 0, NO], [2.5, NO, 0]]
CLEAN = mtpp.Instance(
    TRAVEL,
    [[NO, NO], [1200.5, 0], [7, NO]],
    stock=[[0, 0], [1500, NO], [4, 0]],
    demand=[1000, 3],
    nodes=["Home", "Café", "Pier"],
    products=["bolts", "tea"],
)
OFFERS = TABLES["offers"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read_folder(options=None, **changes):
        folder = tmp_path_factory.mktemp("tables")
        for name, content in (TABLES | changes).items():
            if content is not None:
                (folder / f"{name}.csv").write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        return mtpp.read(folder, **(options or {}))

    return read_folder


def workbook(path, **cells):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    for name, text in TABLES.items():
        sheet = book.create_sheet(name.title())
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    for place, value in cells.items():
        book["Offers"][place] = value
    book.save(path)
    return path


def test_the_example_folder_is_the_papers_example(data):
    instance = mtpp.read(data / "tables/example").with_fleet(vehicles=2, capacity=3)
    assert np.array_equal(instance.prices, mtpp.paper_example().prices)
    assert mtpp.evaluate(instance, [["Riverside"], ["Station"]]).cost == 165
    assert [path.name for path in input_files(data / "tables/example")] == [
        "demand.csv",
        "offers.csv",
        "travel.csv",
    ]


@pytest.mark.parametrize(
    ("table", "content"),
    [
        *(("offers", OFFERS.encode(code)) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        ("offers", OFFERS.replace("\n", "\r\n").rstrip()),
        ("offers", OFFERS.replace(",", "\t")),
        ("offers", f"```csv\n{OFFERS}```\n"),
        ("offers", OFFERS.replace("é", "e\u0301")),
        (
            "offers",
            "sep=;\n" + OFFERS.replace(",", ";").replace("1200.5", "1.200,50 €").replace("1500", "1.500"),
        ),
        ("offers", OFFERS.replace("1200.5,1500", '"$1,200.50","1,500"')),
        ("offers", OFFERS.replace("1200.5,1500", "CHF 1'200.50,1\u202f500")),
        ("offers", OFFERS + "\n,,,\nPier,bolts,7,4\nTotal,,1214.5,\n"),
        (
            "offers",
            "Prices, March\n\n STOCK ;Note;Price (EUR);Product;Market\n"
            "1500;a, b;1200,5;bolts; Café\n;;0;tea;Café\n4;;7;bolts;Pier\n",
        ),
        ("demand", "Shopping list\nItem,Qty\nbolts,1000.0\ntea,3\nTotal,1003\n"),
        ("travel", "km\n,PIER,home,Café,notes\nHome,2.5,,5,\nCafé,,5,,closed\nPier,-,2.5,inf,\n"),
        ("travel", "Pier,Café,Home,from\n2.5,5,0,Home\n,0,5,Café\n0,,2.5,Pier\n2.5,5,7.5,Total\n"),
        ("travel", "from,to,cost\nHome,Café,5\nHome,Pier,2.5\n"),
        ("travel", "cost,to,from\n5,Café,Home\n5,Home,Café\n2.5,Pier,Home\n2.5,Home,Pier\n"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_ordinary_files_give_the_clean_result(read, table, content):
    assert read(**{table: content}) == CLEAN


@pytest.mark.parametrize(
    "grid",
    [
        "market,bolts,tea\nCafé,1200.5,0\nPier,7,\n",
        "Prices\n\n,,TEA,Bolts,notes\n,Pier,,7,far\n,Café,0,1200.5,\n",
        "product,Pier,Café\ntea,,0\nbolts,7,1200.5\n",
        "market,bolts,tea\nCafé,1200.5,0\nPier,7,\nTotal,1207.5,0\n",
    ],
)
def test_a_price_grid_leaves_empty_cells_unsold(read, grid):
    assert read(offers=grid).prices.tolist() == CLEAN.prices.tolist()


@pytest.mark.parametrize(("code", "name"), [("cp949", "서울"), ("cp1252", "Café")])
def test_a_code_page_is_detected_and_named(read, code, name):
    tables = {table: text.replace("Café", name).encode(code) for table, text in TABLES.items()}
    with pytest.warns(mtpp.InputWarning, match=f"csv: .* is read as {code}, in which it has '{name}'"):
        assert read(**tables).markets == (name, "Pier")
    assert read({"encoding": code}, **tables).markets == (name, "Pier")


def test_an_ambiguous_number_needs_the_decimal_option(read):
    offers = "market;product;price\nPier;bolts;1.234\n"
    with pytest.raises(mtpp.InputError, match=r"line 2: .*'1.234', which may be 1.234 or 1234"):
        read(offers=offers)
    assert read({"decimal": "."}, offers=offers).prices[2, 0] == 1.234
    assert read({"decimal": ","}, offers=offers).prices[2, 0] == 1234
    assert read(offers=offers.replace("1.234", "12,000원")).prices[2, 0] == 12000


def test_names_are_text_whatever_they_look_like(read):
    instance = read(
        offers="market,product,price\n007,NA,1\n7,NA,2\n7,null,3\n",
        travel=None,
        demand=None,
        locations="name,x,y\nNA,0,0\n007,3,4\n7,0,0\nTotal,3,4\n",
    )
    assert (instance.nodes, instance.products) == (("NA", "007", "7"), ("NA", "null"))
    assert (instance.travel[0].tolist(), instance.demand.tolist()) == ([0, 5, 0], [1, 1])


def test_latitude_and_longitude_give_kilometres_and_a_map(read):
    instance = read(travel=None, locations="name,lon,lat\nHome,179.5,0\nCafé,-179.5,0\nPier,179.5,1\n")
    assert instance.travel[0] == pytest.approx([0, 111.195, 111.195], abs=0.001)
    assert instance.coordinates[1:] - instance.coordinates[0] == pytest.approx(111.2 * np.eye(2), abs=0.1)


def test_a_named_depot_and_shortest_paths(read):
    travel = "from,Café,Home,Pier\nCafé,0,5,\nHome,5,0,2.5\nPier,,2.5,0\n"
    with pytest.raises(mtpp.InputError, match=r"line 2: 'Café' .* is the depot"):
        read(travel=travel)
    assert read({"depot": "Home"}, travel=travel) == CLEAN
    assert read(travel=travel, settings="setting,value\ndepot,Home\n") == CLEAN
    assert read({"shortest_paths": True}).travel[1, 2] == 7.5


def test_a_ring_of_roads_must_say_whether_it_is_one_way(read):
    with pytest.raises(mtpp.InputError, match="two_way"):
        read(travel="from,to,cost\nHome,Café,1\nCafé,Pier,2\nPier,Home,3\n")
    ring = read(travel="from,to,cost,two_way\nHome,Café,1,no\nCafé,Pier,2,yes\nPier,Home,3,no\n")
    assert ring.travel.tolist() == [[0, 1, NO], [NO, 0, 2], [3, 2, 0]]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("offers", "Pier", "Peir", "line 4: The market 'Peir' is not in travel. Did you mean 'Pier'"),
        ("offers", "tea", "teas", "line 3: The product 'teas' is not in demand.* Did you mean 'tea'"),
        ("offers", "Pier", "Café", "line 4: .* again with the price 7; line 2 has 1200.5"),
        ("offers", ",7,", ",-7,", "line 4: .* is -7: it cannot be negative"),
        ("offers", ",7,", ",($7),", r"line 4: .* is \(\$7\): it cannot be negative"),
        ("offers", ",7,", ",NaN,", "line 4: .* 'NaN', which is not a number"),
        ("offers", ",7,", ",7²,", "line 4: .* not a number"),
        ("offers", ",7,", ",7 5,", "line 4: .* not a number"),
        ("offers", ",7,", ",,", "line 4: The price .* is missing"),
        ("offers", ",7,", ',"7,5",', "line 4: .* '1200.5' in line 2 has the decimal mark"),
        ("offers", "0,\nPier,bolts,7", "$0,\nPier,bolts,€7", "line 4: .* one currency"),
        ("offers", "tea,0,", "tea,1,200,", "line 3: .* has 5 cells"),
        ("offers", "7,4\n", "7", "line 4: .* cut off"),
        ("offers", "Pier", '"Pier', "line 4: .* stray quote"),
        ("offers", "stock", "stok", "line 1: .* Did you mean 'stock'"),
        ("offers", "stock", "price", "line 1: There are two columns 'price'"),
        ("offers", "price", "prise", "line 1: There is no column 'price'.* 'prise'"),
        ("offers", OFFERS, "Café,1,2\nPier,3,4\n", "line 1: 'Café' has no full header"),
        ("offers", OFFERS, "", "line 1: The file is empty"),
        ("travel", TABLES["travel"], "from,to,cost\nHome,Pier,1\nCafé,Peir,2\n", "line 3: .* mean 'Pier'"),
        ("offers", OFFERS, "market,sku,cost,currency\nPier,tea,1,USD\nCafé,tea,2,KRW\n", "line 3: .* in KRW"),
        (
            "travel",
            TABLES["travel"],
            "from,to,cost\nHome,Pier,1\nＨｏｍｅ,Café,2\n",
            "line 3: .* mean 'Home'",
        ),
        ("demand", "3", "2.5", "line 3: .* is 2.5: it must be a whole number"),
        ("demand", "tea", "bolts", "line 3: .* second time"),
        ("travel", "Pier,2.5,,0\n", "", "line 3: The place 'Pier' .* cut off"),
        ("travel", "5,0,\n", "5,0\n", "line 3: .* A cell is missing"),
        ("travel", "0,5,2.5", "0,,", "line 1: Half of the matrix is empty"),
        ("travel", TABLES["travel"], "from,to,cost\nHome,Pier,1\nHome,Pier,2\n", "line 3: .* was 1 before"),
    ],
    ids=lambda value: value[:10],
)
def test_faults_are_named_with_file_line_and_value(read, table, old, new, message):
    with pytest.raises(mtpp.InputError, match=f"{table}.csv, {message}"):
        read(**{table: TABLES[table].replace(old, new)})


def test_near_misses_are_not_passed_over(read):
    with pytest.raises(mtpp.InputError, match=r"'demnd.csv' would be ignored. Did you mean 'demand'"):
        read(demand=None, demnd=TABLES["demand"])
    with pytest.raises(mtpp.InputError, match=r"line 4: .* Did you mean 'bolts'"):
        read(demand=None, offers=OFFERS.replace("Pier,bolts", "Pier,Bolts"))


@given(
    st.sampled_from(list(TABLES)), st.integers(0, 80), st.sampled_from([*'",;\n\0-x', "", "9" * 400, None])
)
def test_damage_raises_nothing_but_one_input_error(read, table, place, junk):
    text = TABLES[table]
    try:
        instance = read(**{table: text[:place] + ("" if junk is None else junk + text[place + 1 :])})
        assert set(instance.nodes) == set(CLEAN.nodes)
    except mtpp.InputError as error:
        assert ".csv" in str(error)


def test_a_workbook_reads_like_its_tables(tmp_path):
    assert mtpp.read(workbook(tmp_path / "a.xlsx", C2="1.200,50 €", F2=datetime.date(2020, 1, 1))) == CLEAN


@pytest.mark.parametrize(
    ("value", "message"), [("=1+2", "formula"), ("#REF!", "#REF!"), (datetime.date(2020, 1, 5), "date")]
)
def test_a_cell_without_a_number_is_not_taken_for_empty(tmp_path, value, message):
    with pytest.raises(mtpp.InputError, match=f"sheet Offers, row 2: The stock .*{message}"):
        mtpp.read(workbook(tmp_path / "a.xlsx", D2=value))
