"""Policies compared over scenarios."""

import numpy as np
import pandas as pd
import pytest
from fall_oracle import village

import mtpp
from mtpp.analysis import policy_summary
from mtpp.dynamic import Decision

SCENARIOS = [[], [("Farm", "flour", 5, 3)]]


@pytest.fixture
def table():
    mtpp.policy("all")(lambda view: Decision(view.available(), next(iter(view.next_markets), None)))
    return mtpp.compare_policies(village(), SCENARIOS, "all,static,hindsight(search=false)")


def test_regret_is_measured_from_hindsight(table):
    assert table["scenario"].tolist() == ["scenario 1"] * 3 + ["scenario 2"] * 3
    assert table["cost"].tolist() == [132, 45, 45, 132, 43, 103]
    assert table["unmet"].tolist() == table["unmet_regret"].tolist() == [0, 0, 0, 0, 2, 0]
    np.testing.assert_array_equal(table["cost_regret"], [87, 0, 0, 29, np.nan, 0])
    assert set(table["regret_to"]) == {"hindsight"}


def test_the_summary_has_students_intervals(table):
    summary = policy_summary(table).set_index(["policy", "measure"])
    assert summary.loc[("all", "cost_regret")].tolist() == pytest.approx([2, 58, 0, 58 + 368.48], abs=0.01)
    assert summary.loc[("static", "cost_regret"), "count"] == 1
    assert len(policy_summary(table, by="scenario")) == 2 * 3 * 4


def test_without_a_proof_the_regret_says_so():
    table = mtpp.compare_policies(
        village(), pd.DataFrame(columns=["market", "product", "time", "units"]), "market"
    )
    assert table["regret_to"].tolist() == ["best found"]


def test_everything_is_checked_before_the_first_run():
    mtpp.policy("counted")(lambda view: calls.append(view) or Decision())
    calls = []
    with pytest.raises(mtpp.InputError, match="does not sell"):
        mtpp.compare_policies(village(), [[], [("Mill", "eggs", 1, 1)]], "counted")
    assert not calls


def test_ctrl_c_keeps_the_finished_scenarios():
    @mtpp.policy("stopped")
    def stopped(view):
        if len(view.falls.time):
            raise KeyboardInterrupt
        return Decision()

    table = mtpp.compare_policies(village(), [[], [("Mill", "flour", 0, 1)], []], "market,stopped")
    assert table.attrs["interrupted"] and table["scenario"].tolist() == ["scenario 1"] * 2
