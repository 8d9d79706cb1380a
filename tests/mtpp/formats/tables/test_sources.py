"""Which file or sheet is which table, and what is said of the others."""

import re

import pytest
from table_kit import GRID, TEA, TRAVEL, folder, noting_warnings, outcome, read_as, workbook

import mtpp
from mtpp.formats import input_files

CLEAN = "^$"
LIST = TEA["demand"]
STOCK = "market,product,stock / A,tea,1 / B,tea,9"


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("changes", "cost", "warning"),
    [
        ({}, 17, CLEAN),
        ({"stock": STOCK}, 128, CLEAN),
        ({"Inventory": STOCK}, 128, CLEAN),
        ({"stock": "A,tea,1 / B,tea,9"}, 128, "no header"),
        ({"warehouse count": STOCK}, 128, "'warehouse count.*' is read as the table stock"),
        ({"demand": None, "shopping list": LIST}, 17, CLEAN),
        ({"demand": None, "Shopping_List": "Item,Qty / tea,3"}, 17, CLEAN),
        ({"demand": None, "shopping list": "tea,3"}, 17, "no header"),
        ({"demand": None, "demand 2025": LIST}, 17, CLEAN),
        ({"demand": None, "friday": LIST}, 17, "'friday.*' is read as the table demand"),
        (
            {"demand": None, "friday": "Item,Qty / tea,3"},
            7,
            "'friday.*' is not used. If it is the table demand",
        ),
        ({"demand": None, "last week": LIST}, 7, "'last week.*' is not used"),
        ({"demand": None, "list": LIST, "offers": TEA["offers"] + " / A,rum,9"}, 17, "'rum' is not used"),
        ({"fleet": "vehicles,2"}, 19, CLEAN),
        ({"fleet": "setting,value / vehicles,2"}, 19, CLEAN),
        ({"fleet": "vehicles,capacity / 2,10"}, 19, CLEAN),
        ({"fleet": "name,count / van,2"}, 19, CLEAN),
        ({"vehicles": "vehicles,2"}, 19, CLEAN),
        ({"config": "Number of vehicles,2 / colour,red"}, 19, "setting 'colour' is not used"),
        ({"fleet": "vehicles,2", "settings": "setting,value / fixed_cost,10"}, 39, CLEAN),
        ({"offers": None, "travel": None, "Prices": TEA["offers"], "Distances": TRAVEL}, 17, CLEAN),
        (
            {"offers": None, "travel": None, "Sheet1": TEA["offers"], "Sheet2": TRAVEL},
            17,
            "(?s)Sheet2.*Sheet1",
        ),
        ({"travel": None, "shops": "name,x,y / Home,0,0 / A,0,1 / B,0,9"}, 17, CLEAN),
        ({"travel": None, "places": "place,x,y,charge / Home,0,0, / A,0,1,3 / B,0,9,"}, 20, CLEAN),
        ({"travel": None, "locations": "name,x,y,charge / Home,0,0, / A,0,1,3 / B,0,9,"}, 20, CLEAN),
        ({"Opening hours": "shop,opens,closes / A,0,0.5"}, 182, CLEAN),
        ({"Travel times": TRAVEL.replace("1", "9"), "places": "place,closes / A,5"}, 182, CLEAN),
        # The first release passed these over, so they must not be refused.
        ({"prices": "market,product,price / A,tea,1"}, 17, "'prices.*' is not used. .* read from 'offers"),
        ({"Read me": "Prices as of March"}, 17, "'Read me.*' is not used"),
        ({"vehicles": "plate,driver / AB 12,Kim"}, 17, "'vehicles.*' is not used. It lacks the columns"),
        ({"places": "name,address / A,1 High St"}, 17, "'places.*' is not used"),
        ({"shops": "name,opens / A,9:00 / Z,8:00"}, 17, "'shops.*' is not used. .* places.* 'Z' is not in"),
        ({"config": "key,value / format,pdf", "trucks": "id,capacity / 1,7.5t"}, 17, "(?s)'pdf'.*'7.5t'"),
        ({"demand": None, "orders": "item,qty / rum,1"}, 7, "None of these products is on offer"),
        (
            {"travel": None, "locations": "name,x,y,returns / Home,0,0, / A,0,1,30 days / B,0,9,"},
            17,
            "A part of 'locations.*' is not used.* '30 days'",
        ),
        (
            {"travel": None, "locations": "name,x,y,end / Home,0,0,0 / A,0,1,0 / B,0,9,0"},
            17,
            "'end' is not used",
        ),
        ({"times": "run,seconds / 1,0.5"}, 17, "'times.*' is not used"),
        ({"stock": "ticker,close / ABC,5"}, 17, "'stock.*' is not used"),
        ({"shops": "name,x,y / A,0,1"}, 17, "coordinates, which only serve plots, are not used"),
        ({"plan": "vehicle,stop,market,product,quantity,price / 1,1,A,tea,1,5"}, 17, "'plan.*' is not used"),
        ({"Sheet3": "", "places": "place,opens"}, 17, CLEAN),
        ({"places": ""}, 17, "'places.*' is not used. It is empty"),
        ({"vehicles": "name,count / van,2 / Source: the lease,"}, 19, "'Source: the lease.* a note"),
    ],
)
def test_each_table_is_used_or_named(tmp_path, form, changes, cost, warning):
    found, warnings = outcome(read_as(form, tmp_path, TEA | changes))
    assert found == cost and re.search(warning, warnings), warnings


def test_other_files_are_named_unless_hidden_or_ignored(tmp_path):
    folder(tmp_path, TEA | {"stock.json": "{}", "notes.md": "x", ".DS_Store": "x", "~$a.xlsx": "x"})
    assert re.search("(?s)'notes.md'.*'stock.json'", outcome(noting_warnings(mtpp.read, tmp_path))[1])
    assert mtpp.read(tmp_path, ignore=["stock.json", "notes"]).warnings == ()
    assert outcome(mtpp.read(tmp_path, ignore=["stock", "notes", "demand.csv"])) == (7, "")
    assert [path.stem for path in input_files(tmp_path)] == ["demand", "offers", "travel"]


def test_a_table_of_a_folder_may_be_a_workbook(tmp_path):
    workbook(folder(tmp_path, TEA | {"demand": None}), {"Sheet1": LIST}).rename(tmp_path / "demand.xlsx")
    assert outcome(mtpp.read(tmp_path)) == (17, "")


def test_two_candidates_for_a_needed_table_are_refused(tmp_path):
    with pytest.raises(
        mtpp.InputError, match=r"Both 'prices.csv' and 'quotes.csv' could be the table offers"
    ):
        read_as("csv", tmp_path, {"travel": TRAVEL, "prices": GRID, "quotes": GRID})


def test_one_table_is_an_instance_if_travel_is_free_or_it_has_coordinates(tmp_path):
    folder(
        tmp_path,
        {"a": GRID, "b": "shop,x,y,milk,eggs / Home,0,0,, / A,0,1,1,5 / B,0,2,5,1", "c": ",A,B / milk,1,5"},
    )
    assert outcome(mtpp.read(tmp_path / "a.csv", free_travel=True)) == (2, "")
    assert outcome(mtpp.read(workbook(tmp_path, {"Sheet1": GRID}), free_travel=True)) == (2, "")
    assert outcome(mtpp.read(tmp_path / "b.csv")) == (6, "")
    with pytest.raises(mtpp.InputError, match=r"no travel costs.*--free-travel"):
        mtpp.read(tmp_path / "a.csv")
    with pytest.raises(mtpp.InputError, match="unclear whether the rows are markets or products"):
        mtpp.read(tmp_path / "c.csv", free_travel=True)


def test_a_fault_in_a_table_with_a_clear_title_is_refused(tmp_path):
    with pytest.raises(mtpp.InputError, match=r"shopping list.csv, line 2: .* whole number"):
        read_as("csv", tmp_path, TEA | {"demand": None, "shopping list": "item,qty / tea,2.5"})
