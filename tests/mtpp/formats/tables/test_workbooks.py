import datetime
import re
import zipfile
from pathlib import Path

import pytest
from table_kit import GRID, TEA, TRAVEL, noting_warnings, outcome, workbook

import mtpp
from mtpp.formats.tables import cell_formats, sheets, workbooks
from mtpp.problem import limits

FIXTURES = Path(__file__).parents[3] / "fixtures" / "formats"


def with_formats(path, first, second):
    def change(book):
        book["offers"]["C2"].number_format, book["offers"]["C3"].number_format = first, second

    return workbook(path, TEA, change)


def rewritten(path, change):
    """Edit the XML of each sheet, to get what other programs write."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(new := path.with_name("new.xlsx"), "w") as archive:
        for name in old.namelist():
            content = old.read(name)
            archive.writestr(name, change(content.decode()) if "worksheets/sheet" in name else content)
    return new


@pytest.mark.parametrize(
    "formats",
    [
        ('"€"0.00', '"¥"0'),
        ("[$€-407] #,##0.00", "[$¥-411]#,##0"),
        ("0.00\\ \\€", '"$"#,##0_);("$"#,##0)'),
        ('_-* #,##0.00 "€"_-', "[$USD] 0"),
        ('0"원"', "£0"),
    ],
)
def test_two_currencies_in_cell_formats_are_refused(tmp_path, formats):
    with pytest.raises(mtpp.InputError, match=r"sheet offers, row 3: .* one currency. See cell C3"):
        mtpp.read(with_formats(tmp_path, *formats))


@pytest.mark.parametrize(
    "formats", [('"€"0', "[$EUR] 0"), ("[$-409]0.00", '"€"0'), ("0_€", "$0"), ("[Red]0", "0.0%")]
)
def test_one_currency_may_have_several_formats(tmp_path, formats):
    assert outcome(mtpp.read(with_formats(tmp_path, *formats))) == (17, "")


@pytest.mark.parametrize(
    "style",
    [
        lambda xml: re.sub(r'<c r="\w+"', "<c", xml),
        lambda xml: re.sub(r'<c (r="\w+") (s="\d+")', r"<c \2 \1", xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    ],
)
def test_the_guards_hold_however_the_xml_is_written(tmp_path, style):
    with pytest.raises(mtpp.InputError, match="one currency"):
        mtpp.read(rewritten(with_formats(tmp_path, '"€"0', '"¥"0'), style))


def test_a_formula_counts_by_its_stored_value(tmp_path):
    def change(book):
        book["offers"]["B2"], book["offers"]["C2"] = "=2-1", '=""'

    def calculated(xml):
        xml = re.sub(r"(<f>2-1</f>)<v ?/?>(</v>)?", r"\1<v>1</v>", xml)
        return xml.replace('<c r="C2"><f>', '<c r="C2" t="str"><f>')

    path = workbook(tmp_path, {"travel": TRAVEL, "offers": GRID}, change)
    assert outcome(mtpp.read(rewritten(path, calculated))) == (5, "")
    with pytest.raises(mtpp.InputError, match="'milk' at 'A' is a formula with no stored value"):
        mtpp.read(path)


def test_codes_keep_their_zeros_and_all_their_digits(tmp_path):
    def change(book):
        book["offers"]["A2"], book["offers"]["A2"].number_format = 7, "000"
        book["offers"]["A3"] = 1234567890123457

    instance = mtpp.read(workbook(tmp_path, {"travel": TRAVEL, "offers": GRID}, change))
    assert instance.products == ("007", "1234567890123457")


def test_merged_cells(tmp_path):
    def read(offers, cells):
        tables = {"travel": TRAVEL, "offers": offers}
        return outcome(
            noting_warnings(
                mtpp.read, workbook(tmp_path, tables, lambda book: book["offers"].merge_cells(cells))
            )
        )

    assert read("market,product,price / A,milk,1 / ,eggs,5 / B,milk,5 / B,eggs,1", "A2:A3") == (5, "")
    assert read(f"Prices,, / {GRID}", "A1:C1")[0] == 5
    cost, warnings = read("Product,A,B / milk,1, / eggs,5,1", "B2:C2")
    assert cost == 4 and "merged number" in warnings


def test_times_as_excel_stores_them(tmp_path):
    def change(book):
        places = book["places"]
        places["B2"], places["C2"], places["D2"] = datetime.time(8, 30), 1.0, datetime.timedelta(minutes=15)
        places["B3"], places["C3"] = 0.354166667, 26 / 24
        for cell in ("C2", "B3"):
            places[cell].number_format = "h:mm AM/PM"
        places["C3"].number_format = "[h]:mm"
        book["settings"]["B2"] = datetime.timedelta(hours=7.5)
        book["times"]["C2"] = datetime.time(0, 20)

    tables = {"places": "place,opens,closes,service / A / B", "settings": "setting,value / max_duration"}
    instance = mtpp.read(workbook(tmp_path, TEA | tables | {"times": TRAVEL}, change))
    places = instance.places
    assert (places.opens.tolist(), places.closes[1:].tolist()) == ([0, 510, 510], [1440, 1560])
    assert (places.service[1], places.clock, instance.fleet.max_duration, instance.times[0, 1]) == (
        15,
        True,
        450,
        20,
    )


def test_a_far_cell_is_refused_before_room_is_made_for_it(tmp_path):
    def far(xml):
        return xml.replace(
            "</sheetData>", '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
        )

    with pytest.raises(mtpp.InputError, match="row 1,048,576 and column XFD"):
        mtpp.read(rewritten(workbook(tmp_path, TEA), far))


@pytest.mark.parametrize("extension", ["ods", "xls"])
def test_other_workbooks_are_read_with_the_same_guards(extension):
    """The sheet Prices has a merged market and a code 007. Each of the sheets after it has one fault."""
    path, faulty = FIXTURES / f"shopping.{extension}", {"Quotes": "one currency", "Pricing": "the error #"}
    instance = mtpp.read(path, ignore=faulty)
    assert (instance.products, outcome(instance)) == (("007", "eggs"), (5, ""))
    assert (instance.places.opens[1], instance.places.closes[1]) == (510, 1560)
    for sheet, message in faulty.items():
        with pytest.raises(mtpp.InputError, match=f"sheet {sheet}, row 3: .*{message}"):
            mtpp.read(path, ignore={"Prices", *faulty} - {sheet})


def test_a_grid_with_too_many_rows_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    for module in (cell_formats, sheets, limits):
        monkeypatch.setattr(module, "MAX_PRODUCTS", 3)
    listed = "market,product,price / A,milk,1 / A,eggs,1 / B,milk,2 / B,eggs,2"
    assert outcome(mtpp.read(workbook(tmp_path, {"offers": listed}), free_travel=True)) == (2, "")
    monkeypatch.setattr(workbooks, "_rows", lambda _: pytest.fail("The cells were made."))
    with pytest.raises(mtpp.InputError, match="4 products are more than the limit"):
        mtpp.read(workbook(tmp_path, {"offers": f"{GRID} / ham,1,1 / tea,1,1"}), free_travel=True)


def test_a_second_currency_is_found_far_down_a_sheet(tmp_path, monkeypatch):
    def formatted(book):
        for cell, sign in zip(("B2", "C2", "B3", "C3"), "€€€¥", strict=True):
            book["offers"][cell].number_format = f'0 "{sign}"'

    monkeypatch.setattr(cell_formats, "ENOUGH_AMOUNTS", 1)
    with pytest.raises(mtpp.InputError, match="one currency"):
        mtpp.read(workbook(tmp_path, {"offers": GRID}, formatted), free_travel=True)
