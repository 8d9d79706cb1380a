import csv

import numpy as np
import pandas as pd
import pytest

import mtpp
from mtpp import analysis


def table_of(**costs):
    """A comparison with these costs for each method, on instances whose optimum is 100."""
    rows = pd.DataFrame(costs).rename_axis("instance").reset_index()
    rows = rows.melt("instance", var_name="method", value_name="cost")
    return rows.assign(objective=rows["cost"], gap=rows["cost"] / 100 - 1, seconds=1.0)


def test_the_summary_counts_ties_and_failures():
    rows = analysis.summary(table_of(lucky=[100, np.nan, np.nan], b=[100, 110, 130], a=[100, 100, 130]))
    assert list(rows.index) == ["a", "b", "lucky"]
    assert rows[["plans", "wins", "sole wins"]].to_numpy().tolist() == [[3, 3, 1], [3, 2, 0], [1, 1, 0]]
    assert rows.loc["b", ["mean gap %", "median gap %", "worst gap %"]].tolist() == pytest.approx(
        [40 / 3, 10, 30]
    )


def test_seeds_are_one_observation_and_fleets_are_not():
    seeds = pd.concat([table_of(a=[100], b=[100]), table_of(a=[100], b=[120])], ignore_index=True)
    assert analysis.ratios(seeds).to_numpy().tolist() == [[1, 1.1]]
    assert analysis.ratios(seeds.assign(fingerprint=list("xxyy"))).to_numpy().tolist() == [[1, 1], [1, 1.2]]


def test_ratios_cope_with_a_cost_of_zero():
    assert analysis.ratios(table_of(a=[0], b=[0], c=[5])).to_numpy().tolist() == [[1, 1, np.inf]]


def test_paired_tests_match_the_count_of_signs():
    worse = [101, 102, 103, 104, 105, 106, 100]
    table = table_of(base=[100] * 7, worse=worse, mixed=[99, *worse[1:]], same=[100] * 7)
    tests = analysis.paired_tests(table, baseline="base")
    assert tests.loc["mixed", ["better", "tied", "worse"]].tolist() == [1, 1, 5]
    # Of the 64 patterns of signs, 2 are as lopsided as the first method, and 4 as the second.
    assert tests["p"].tolist() == pytest.approx([2 / 64, 4 / 64, 1])
    assert tests["p (Holm)"].tolist() == pytest.approx([6 / 64, 8 / 64, 1])


def test_an_interval_uses_students_t():
    row = analysis.intervals(pd.DataFrame({"g": 0, "v": [1, 2, 3]}), "v", by="g").iloc[0]
    assert row.tolist() == pytest.approx([3, 2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5], abs=1e-4)


def test_csv_holds_no_formula(tmp_path):
    table = pd.DataFrame({"@x": [-1.5, 2, 3]}, pd.Index(["=SUM(A1)", "-2+3", "서울, <b>"], name="name"))
    text = analysis.export(table, tmp_path / "new" / "t.csv").read_text(encoding="utf-8-sig")
    rows = [["name", "'@x"], ["'=SUM(A1)", "-1.5"], ["'-2+3", "2"], ["서울, <b>", "3"]]
    assert list(csv.reader(text.splitlines())) == rows


def test_latex_holds_no_markup(tmp_path):
    table = pd.DataFrame({"name": ["$x_1$", r"[<b> & \input"], "gap %": [0.00123, np.nan]})
    lines = analysis.export(table, tmp_path / "t.tex").read_text().splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[2:6] == [
        r"name & gap \% \\",
        r"\midrule",
        r"\$x\_1\$ & 0.0012 \\",
        r"{[}\textless{}b\textgreater{} \& \textbackslash{}input & -- \\",
    ]


def test_bad_input_is_named(tmp_path):
    table = table_of(gsh=[100], cah=[110])
    with pytest.raises(mtpp.InputError, match="Did you mean 'gsh'"):
        analysis.paired_tests(table, baseline="gshh")
    with pytest.raises(mtpp.InputError, match="no column 'gap'"):
        analysis.summary(table.drop(columns="gap"))
    with pytest.raises(mtpp.InputError, match=r"\.csv or \.tex"):
        analysis.export(table, tmp_path / "t.pdf")
