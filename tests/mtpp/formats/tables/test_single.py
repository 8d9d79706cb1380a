import pandas as pd
import pytest
from table_kit import folder, workbook

import mtpp
from mtpp.formats.tables.schema import MARKET, Column, Schema
from mtpp.formats.tables.single import read_table

VISITS = Schema("visits", (MARKET, Column("time", "time", required=True), Column("units", "units", ("qty",))))
TABLE = "Shop,Time,Qty,Driver / Café,08:30,2,Kim / B,5,,Lee"


def test_one_described_table_reads_alike_from_every_source(tmp_path):
    frame = pd.read_csv(folder(tmp_path, {"a": TABLE}) / "a.csv")
    for source in (tmp_path / "a.csv", workbook(tmp_path, {"Sheet1": TABLE}), frame):
        with pytest.warns(mtpp.InputWarning, match="'Driver' is not used"):
            table = read_table(source, VISITS)
        records = [[table.value(row, column.name) for column in VISITS.columns] for row in table.rows]
        assert records == [["Café", 510, 2], ["B", 5, None]]
        assert read_table(source, VISITS, expected=("driver", "other")).warnings == ()
