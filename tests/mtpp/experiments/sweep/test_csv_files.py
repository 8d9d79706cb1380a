import codecs
import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from mtpp.experiments.sweep.csv_files import csv_bytes, read_rows, read_table


def test_formulas_are_guarded_and_signed_numbers_are_not():
    cells = ["=1+1", "+cmd", "-2+3", "@x", " \t=1", "'=1", "-0.5", "-1e-05", "+3", "a=b", "'a"]
    content = csv_bytes(["=name"], [{"=name": cell} for cell in cells])
    written = [row[0] for row in csv.reader(io.StringIO(content.decode("ascii")))]
    assert written == ["'=name", *(f"'{cell}" for cell in cells[:6]), *cells[6:]]
    assert read_table(content).to_dict("list") == {"=name": cells}


def test_text_beyond_ascii_gets_the_mark_that_excel_needs():
    content = csv_bytes(["market", "gap"], [{"market": "시장", "gap": "-0.5"}])
    assert content.startswith(codecs.BOM_UTF8)
    assert read_table(content).to_dict("list") == {"market": ["시장"], "gap": [-0.5]}


@given(st.lists(st.text("'=+-@1e. \t\r\n,\"é", max_size=4), max_size=20))
def test_any_text_reads_back_unchanged(cells):
    rows = [{"id": "1", "text": cell} for cell in cells]
    assert read_rows(csv_bytes(["id", "text"], rows)) == rows
