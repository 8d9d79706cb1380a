"""What is particular to text files: code pages, commas and sizes."""

import pytest
from table_kit import TEA, TRAVEL, folder, noting_warnings, outcome, read_as

import mtpp
from mtpp.formats.tables import delimited, reader, sheets
from mtpp.formats.tables.code_pages import best_code_page


@pytest.mark.parametrize(
    ("page", "names"),
    [
        *(
            ("cp949", names)
            for names in ("서울", "집 차", "이마트 홈플러스 우유", "A마트 GS25 쌀", "똠얌꿍 재고", "치")
        ),
        *(
            ("cp1252", names)
            for names in ("Café", "Müller Käse", "Crème Épicerie", "€5", "52°", "£3 —", "Straße")
        ),
        *(
            ("cp1252", names)
            for names in ("Azúcar Piña", "Smørrebrød Århus", "Pão Maçã", "Äpfel Öl", "Süßwaren")
        ),
        ("cp1252", "Bob’s 1\xa0200 thé à 5€"),
        ("cp1250", "Łódź żółty mąka"),
        ("cp1250", "Plzeň máslo čaj řepa těstoviny"),
        ("cp1251", "Магазин чай молоко"),
        ("cp932", "東京 お茶 スーパー"),
        ("gb18030", "北京 牛奶 超市 鸡蛋"),
        ("mac-roman", "Café Müller"),
    ],
)
def test_a_code_page_is_told_from_a_few_words(page, names):
    content = f"market,product\n{names.replace(' ', ',')}\n".encode(page)
    assert content.decode(best_code_page(content)) == content.decode(page)


def test_the_files_of_a_folder_share_their_code_page(tmp_path):
    tables = TEA | {
        "offers": "상점,상품,가격,재고 / A,차,5원,1 / B,차,\\60,9",
        "demand": "product,demand / 차,3",
    }
    instance = noting_warnings(mtpp.read, folder(tmp_path, tables, "cp949"))
    assert (instance.products, outcome(instance)[0]) == (("차",), 128)
    assert all("read as cp949" in warning for warning in instance.warnings)
    assert mtpp.read(tmp_path, encoding="cp949").warnings == ()


def test_two_code_pages_that_give_different_problems_are_asked_about(tmp_path, monkeypatch):
    # The byte A0 is a blank in the first and a letter in the second, so there are one or two products.
    monkeypatch.setattr(reader, "code_pages", lambda _: ["cp1252", "cp850"])
    folder(tmp_path, {"travel": TRAVEL, "offers": "market,product,price / A,ch,5 / B,ch\xa0,6"}, "cp1252")
    with pytest.raises(mtpp.InputError, match="different problems as cp1252 and as cp850"):
        mtpp.read(tmp_path)


def test_damaged_unicode_is_not_taken_for_a_code_page(tmp_path):
    folder(tmp_path, TEA)
    (tmp_path / "demand.csv").write_bytes("product,demand\nthé,1\n".encode() + "café,1\n".encode("cp1252"))
    with pytest.raises(mtpp.InputError, match=r"line 3: The byte 0xE9 .* encoding"):
        mtpp.read(tmp_path)


@pytest.mark.parametrize("ignore", [(), "note"])
@pytest.mark.parametrize("second", ["B,tea,5.5,fresh", "B,tea,6,", "B,tea,6,10"])
def test_a_bare_decimal_comma_is_named_by_its_line(tmp_path, second, ignore):
    offers = f"market,product,price,note / A,tea,5,90 / {second}"
    assert "line 2 ('5,90')" in outcome(read_as("csv", tmp_path, TEA | {"offers": offers}, ignore=ignore))[1]


@pytest.mark.parametrize(
    "rows",
    [
        "Home;52.520;13.405 / A;52.400;-13.100",
        "Home;52,52;13,405 / A;52.4° N;13.1° W",
        "Home;52°31'12\"N;13°24′18″E / A;N 52.4;W13.1",
    ],
)
def test_degrees_in_their_usual_forms(tmp_path, rows):
    tables = {"offers": "market,product,price / A,tea,1"}
    plain = read_as(
        "csv", tmp_path, tables | {"locations": "name,lat,lon / Home,52.52,13.405 / A,52.4,-13.1"}
    )
    instance = read_as("csv", tmp_path, tables | {"locations": f"name;lat;lon / {rows}"})
    assert instance.travel == pytest.approx(plain.travel) and not instance.warnings


def test_currencies_that_differ_between_tables_are_named(tmp_path):
    tables = TEA | {"offers": "market,product,price / A,tea,€5", "places": "place,charge / A,$2"}
    assert "different currencies" in outcome(read_as("csv", tmp_path, tables))[1]


@pytest.mark.parametrize(
    ("header", "row", "count"),
    [("market" + ",p" * 100_001, "m" + ",1" * 100_001, 2), ("product,A,B", "p,1,2", 100_001)],
    ids=["wide", "long"],
)
def test_an_oversized_grid_is_refused_before_it_is_split(tmp_path, monkeypatch, header, row, count):
    monkeypatch.setattr(delimited, "_rows", lambda *_: pytest.fail("The cells were made."))
    (tmp_path / "a.csv").write_text("\n".join([header, *[row] * count]))
    with pytest.raises(mtpp.InputError, match="100,001 products are more than the limit"):
        mtpp.read(tmp_path / "a.csv", free_travel=True)


def test_too_many_cells_are_refused_before_the_file_is_loaded(tmp_path, monkeypatch):
    for module in (delimited, sheets):
        monkeypatch.setattr(module, "MAX_TABLE_CELLS", 5)
    monkeypatch.setattr(delimited, "read_bytes", lambda _: pytest.fail("The file was loaded."))
    with pytest.raises(mtpp.InputError, match="more cells than the limit"):
        mtpp.read(folder(tmp_path, TEA))


def test_a_bare_decimal_comma_that_fills_the_stock_is_named(tmp_path):
    offers = "market,product,price,stock / A,tea,5,90 / B,tea,6"
    assert "line 2 ('5,90')" in outcome(read_as("csv", tmp_path, TEA | {"offers": offers}))[1]
