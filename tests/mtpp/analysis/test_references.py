import warnings

import pandas as pd
import pytest

import mtpp
from mtpp.analysis.references import References

EXAMPLE = mtpp.paper_example()
ALONE = EXAMPLE.with_fleet(vehicles=1, capacity=None)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,Vehicles,capacity,value,status\nexample.tpp,2,3,165,optimal", "utf-8"),
        ("file,vehicle,capacity,value,status\nexample.tpp,2,3,165,optimal", "utf-8-sig"),
        ("File; Number of vehicles ;CAPACITY;Value;Status\nexample.tpp;2;3;165,0;Optimal", "utf-16"),
        (
            "file,vehicles,capacity,value,status,source\n예제/example.tpp,2,3,165,optimal,최명진 이상헌",
            "cp949",
        ),
    ],
)
def test_headings_and_encodings_are_read_as_in_any_table(tmp_path, text, encoding):
    (tmp_path / "values.csv").write_bytes(f"{text}\n".encode(encoding))
    with warnings.catch_warnings(record=True, action="always") as caught:
        references = References(tmp_path / "values.csv")
    assert (references.find(EXAMPLE), references.find(ALONE)) == ((165, "optimum"), None)
    assert not [warning for warning in caught if encoding not in str(warning.message)]


def test_a_dataframe_and_a_workbook_take_the_same_headings(tmp_path):
    table = pd.DataFrame(
        {"File": ["example.tpp"] * 2, "Vehicle": [2, None], "Capacity": [3, None], "Value": [165, 155]}
    )
    table.to_excel(tmp_path / "values.xlsx", index=False)
    for references in map(References, (table, tmp_path / "values.xlsx")):
        assert [references.find(instance).value for instance in (EXAMPLE, ALONE)] == [165, 155]


def test_a_column_that_is_not_used_is_named():
    with pytest.warns(mtpp.InputWarning, match="max_visits"):
        References(pd.DataFrame({"file": ["example.tpp"], "value": [190], "max_visits": [2]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,vehicels,value\na.tpp,2,9", "vehicels"),
        ("file,vehicles\na.tpp,2", "value"),
        ("file,value\na.tpp,9\nb.tpp,many", "line 3"),
        ("file,vehicles,value\na.tpp,0,9", "line 2: vehicles must be at least 1"),
        ("file,value,status\na.tpp,9,good", "status must be optimal or best_known"),
    ],
)
def test_a_faulty_table_is_refused_by_its_place(tmp_path, text, message):
    (tmp_path / "values.csv").write_text(f"{text}\n")
    with pytest.raises(mtpp.InputError, match=message):
        References(tmp_path / "values.csv")
