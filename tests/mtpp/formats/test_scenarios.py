"""Scenarios as tables, and outcomes as stored files."""

import json
from pathlib import Path

import pandas as pd
import pytest
from fall_oracle import village

import mtpp
from mtpp.dynamic import Outcome, Scenario
from mtpp.formats import read_scenario

FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats"
FALLS = Scenario([("Farm", "flour", 5.5, 3), ("Mill", "flour", 90, 1)])
HEADER = "market,product,time,units\n"


def read_text(folder, text, instance=None, encoding="utf-8"):
    (folder / "falls.csv").write_bytes(text.encode(encoding))
    return read_scenario(folder / "falls.csv", instance or village())


@pytest.mark.parametrize("name", ["falls.csv", "falls.csv.gz", "falls.xlsx"])
@pytest.mark.parametrize("scenario", [FALLS, Scenario()], ids=["two falls", "none"])
def test_a_written_scenario_reads_back(tmp_path, name, scenario):
    mtpp.write(scenario, tmp_path / name)
    back = read_scenario(tmp_path / name, village())
    assert (back, back.name) == (scenario, "falls")


@pytest.mark.parametrize(
    "source",
    [FALLS.table(), FALLS.table().to_dict("list"), FIXTURES / "scenario-1.csv", FIXTURES / "scenario-1.xlsx"],
)
def test_every_form_gives_the_same_scenario(source):
    assert read_scenario(source, village()) == FALLS


def test_an_empty_dataframe_has_no_falls():
    assert read_scenario(Scenario().table(), village()) == Scenario()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Qty;Time;Shop;Item\r\n3;5,5;Farm;flour\r\n\r\n1;90;Mill;flour\r\n", "utf-16"),
        (f"{HEADER}Farm,flour,00:05:30,3\nMill,flour,1:30,1", "utf-8-sig"),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text, encoding):
    assert read_text(tmp_path, text, encoding=encoding) == FALLS


def test_numbered_markets_keep_their_labels(tmp_path):
    assert list(read_text(tmp_path, f"{HEADER}5.0,1,3,1\n", mtpp.paper_example())) == [(5, 1, 3, 1)]


def test_beside_clock_times_a_unit_in_the_heading_counts_and_bare_hours_are_doubted(tmp_path):
    morning = village().with_places(opens={"Home": "08:00"})
    assert read_text(tmp_path, "market,product,time (h),units\nFarm,eggs,9,1\n", morning).falls[0].time == 540
    with pytest.warns(mtpp.InputWarning, match="read as minutes after midnight"):
        read_text(tmp_path, f"{HEADER}Farm,eggs,9,1\n", morning)


def test_a_column_that_is_not_used_is_named():
    with pytest.warns(mtpp.InputWarning, match="'buyer' is not used"):
        mtpp.simulate(village(), FALLS.table().assign(buyer="school"), "market")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Mil,flour,1,1", "'Mil' is not in the instance. Did you mean 'Mill'"),
        ("Mill,oats,1,1", "'oats' is not in the instance"),
        ("Mill,eggs,1,1", "'Mill' does not sell 'eggs'"),
        ("Mill,flour,-1,1", "time is -1: it cannot be negative"),
        ("Mill,flour,inf,1", "time must be a finite number"),
        ("Mill,flour,,1", "time is missing"),
        ("Mill,flour,1,-2", "units is -2: it cannot be negative"),
        ("Mill,flour,1,1.5", "whole number"),
    ],
)
def test_an_error_names_the_row(tmp_path, row, message):
    with pytest.raises(mtpp.InputError, match=f"falls.csv, line 3: .*{message}"):
        read_text(tmp_path, f"{HEADER}Farm,eggs,1,1\n{row}\n")
    frame = pd.read_csv(tmp_path / "falls.csv").set_axis([10, 20])
    frame.to_excel(tmp_path / "falls.xlsx", index=False)
    for source, place in ((frame, "row 20"), (tmp_path / "falls.xlsx", "row 3")):
        with pytest.raises(mtpp.InputError, match=place):
            read_scenario(source, village())


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(mtpp.InputError, match="Upgrade mtpp"):
        read_text(tmp_path, "market,product,time,units,format\nFarm,eggs,1,1,2\n")


def test_a_stored_outcome_reads_back_and_is_replayed(tmp_path):
    outcome = mtpp.read_result(FIXTURES / "outcome-2.json")
    assert isinstance(outcome, Outcome)
    assert (outcome.policy, outcome.unmet, outcome.cost, outcome.scenario) == ("static", 2, 43, FALLS)
    mtpp.write(outcome, path := tmp_path / "again.json")
    assert mtpp.read_result(path).to_dict() == outcome.to_dict()
    path.write_text(json.dumps(json.loads(path.read_text()) | {"falls": [["Farm", "eggs", 0, 1]]}))
    with pytest.raises(mtpp.InputError, match="when 0 are left"):
        mtpp.read_result(path)
