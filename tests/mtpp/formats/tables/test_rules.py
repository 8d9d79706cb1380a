"""The tables places, times, vehicles and settings."""

import json
import math
import re
from pathlib import Path

import pytest
from rule_oracle import random_instance
from table_kit import TEA, TRAVEL, frames, outcome, read_as

import mtpp

FIXTURES = Path(__file__).parents[3] / "fixtures" / "formats"
VANS = "name,count,capacity / van,1,2 / truck,1,9"


@pytest.fixture(params=["csv", "xlsx", "frames"])
def read(request, tmp_path):
    return lambda **tables: read_as(request.param, tmp_path, TEA | tables)


@pytest.mark.parametrize(
    ("cells", "opens", "closes"),
    [
        ("08:30,17:00:30", 510, 1020.5),
        ("8:30 am,8:30 PM", 510, 1230),
        ("12 a.m.,noon", 0, 720),
        ("8h30,17.30 Uhr", 510, 1050),
        ("오전 8:30,오후 5시", 510, 1020),
        ("18:00,00:00", 1080, 1440),
        ("22:00,26:00", 1320, 1560),
        ("480,17:00", 480, 1020),
        ("08:00,-", 480, float("inf")),
    ],
)
def test_clock_times_as_they_are_typed(read, cells, opens, closes):
    instance = read(places=f"place,opens,closes / A,{cells}")
    places = instance.places
    assert (places.opens[1], places.closes[1], places.clock, instance.warnings) == (opens, closes, True, ())


def test_opening_hours_in_one_column(read):
    instance = read(places="shop,Opening hours,service / A,08:30-17:00,5 / B,9 am – 6 pm,")
    assert (instance.places.opens.tolist(), instance.places.closes[1:].tolist()) == (
        [0, 510, 540],
        [1020, 1080],
    )
    assert instance.warnings == ()


def test_other_ways_to_write_the_hours(read):
    for table in ("shop,from,until / A,08:30,17:00", "shop,hours / A,08:30-17:00 / B,24/7"):
        instance = read(places=table)
        assert (instance.places.closes.tolist(), instance.warnings) == ([math.inf, 1020, math.inf], ())


def test_durations_and_units_of_time(read):
    instance = read(
        places="place,closes,service (h) / A,17:00,0.25 / B,17:00,1 h 30 min",
        times="from,to,time (s),two_way / Home,A,600,yes / Home,B,0:20,yes / A,B,5 min,yes",
        vehicles="name,max_duration (hours) / van,7.5 / bike,2:30",
    )
    assert instance.places.service.tolist() == [0, 15, 90]
    assert instance.times[[0, 0, 1], [1, 2, 2]].tolist() == [10, 20, 5]
    assert [kind.max_duration for kind in instance.fleet.types] == [450, 150]


def test_a_list_of_roads_may_hold_their_times(read):
    travel = "from,to,km,minutes / Home,A,1,9 / Home,B,1,1 / A,B,1,9"
    assert outcome(read(travel=travel, places="place,closes / A,5")) == (182, "")
    assert "'minutes' is not used" in outcome(read(travel=travel))[1]


def test_hours_with_a_point(tmp_path):
    assert (
        read_as("csv", tmp_path, TEA | {"places": "place,opens,closes / A,8.30,17:00"}).places.opens[1] == 510
    )
    instance = read_as("csv", tmp_path, TEA | {"places": "place,opens,closes / A,8.30,17.00"})
    assert instance.places.opens[1] == 8.3 and "not as times of day: 8.30 in line 2" in instance.warnings[0]


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"places": "place,opens,closes / A,8,17:00"}, "minutes after midnight: 8 in"),
        ({"places": "place,opens,closes / A,0.354166667,0.708333333"}, "not as times of day"),
        ({"places": "place,opens,closes,service / A,8,17,15 min"}, "not as times of day"),
        ({"places": "place,closes (h),service (min) / A,17,15"}, "different units of time"),
        ({"places": "place,opens,clsoes / A,1,5"}, "'clsoes' is not used. If it holds the closes"),
        (
            {"places": "place,service (h) / A,1", "times": TRAVEL.replace("1", "0:10")},
            "different units of time",
        ),
        ({"places": "place,hours / A,8:00-9:00 / B,Mo-Fr"}, "'hours' is not used. 'Mo-Fr' in .* one span"),
        ({"places": "place,opens,closes / A,00:00,00:00"}, "write 24:00"),
        ({"vehicles": "name,capacity (kg) / van,900"}, "does not model weights"),
        ({"vehicles": "name,count / van,1 / truck,0"}, "truck.* count is 0"),
        ({"vehicles": f"{VANS} / Total,2,11"}, "Total"),
    ],
)
def test_what_may_be_meant_otherwise_is_named(read, tables, warning):
    assert re.search(warning, "\n".join(read(**tables).warnings))


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ('vehicles,2 / capacity,"100,200"', "read as 100200 .* whole demand of 3.* vehicles table"),
        ('vehicles,3 / fixed_cost,"100,200,150"', "vehicles table"),
        ('vehicles,2 / capacity,"10,000"', "^$"),
    ],
)
def test_a_number_for_each_vehicle_is_not_one_large_number_in_silence(tmp_path, settings, warning):
    instance = read_as("csv", tmp_path, TEA | {"settings": f"setting,value / {settings}"})
    assert re.search(warning, "\n".join(instance.warnings))


@pytest.mark.parametrize(
    ("table", "content", "more", "message"),
    [
        (
            "places",
            "place,opens,closes / B,1,2 / A,17:00,09:00",
            {},
            "'A' closes at 09:00, before it opens at 17:00",
        ),
        ("places", "place,opens / B,1 / Aa,5", {}, "The place 'Aa' is not in travel. Did you mean 'A'"),
        ("places", "place,opens / A,1 / A,5", {}, "'A' is listed a second time"),
        ("places", "place,opens / B,1 / A,8:75", {}, "opening time at 'A' is 8:75"),
        ("places", "place,service / B,1 / Home,5", {}, "The depot 'Home' has service 5"),
        ("places", "place,returns / B,1 / A,1.5", {}, "returns at 'A' is 1.5"),
        ("places", "place,charge / B,1 / A,-2", {}, "cannot be negative"),
        ("places", "place,required / B,no / A,maybe", {}, "yes or no, not 'maybe'"),
        ("times", TRAVEL.replace("A,1,0,1", "A,1,0,soon"), {}, "time from 'A' to 'B' is soon"),
        (
            "vehicles",
            "name,depot / van,Home / bike,Hom",
            {},
            "The depot 'Hom' is not in travel. Did you mean 'Home'",
        ),
        ("vehicles", "name,count / van,1 / van,2", {}, "vehicle type 'van' is listed a second time"),
        ("vehicles", "name,capacity / van,1 / bike,0", {}, "capacity must be at least 1"),
        (
            "offers",
            TEA["offers"],
            {"vehicles": "name,depot / van,Home / bike,B"},
            "'B' offers 'tea', but it is the depot",
        ),
        (
            "settings",
            "setting,value / allow_idle,yes / min_vehicles,3",
            {"vehicles": VANS},
            "min_vehicles is 3",
        ),
        (
            "settings",
            "setting,value / allow_idle,yes / capacity,3",
            {"vehicles": VANS},
            "capacity is for a fleet of one",
        ),
        (
            "settings",
            "setting,value / allow_idle,yes / vehicles,2",
            {"vehicles": VANS},
            "vehicles is for a fleet of one",
        ),
        ("settings", "setting,value / rate,2 / destination,opn", {}, "Did you mean 'open'"),
        ("settings", "setting,value / rate,2 / depot,Hom", {}, "Did you mean 'Home'"),
        ("settings", "setting,value / rate,2 / capacity,100/200", {}, "vehicles table"),
    ],
)
def test_errors_name_the_cell(read, table, content, more, message):
    """Each fault is in the second record."""
    source = "(offers|prices)" if table == "offers" else table
    with pytest.raises(mtpp.InputError, match=rf"{source}(\.csv, line 3|, row 3|, row 1): .*{message}"):
        read(**{table: content}, **more)


def test_the_tiny_cases_read_alike_from_files_and_frames(data, rule_cases):
    cases = (data / "rules/tiny.jsonl").read_text().splitlines()
    for line, (instance, _) in list(zip(cases, rule_cases, strict=True))[::6]:
        tables = {name.removesuffix(".csv"): table for name, table in json.loads(line)["files"].items()}
        assert mtpp.Instance(**frames(tables)) == instance and not instance.warnings


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["folder", "a.xlsx"])
def test_every_rule_reads_back(tmp_path, name):
    for seed in range(25):
        if (instance := random_instance(seed)).stock.any():
            mtpp.write(instance, path := tmp_path / str(seed) / name)
            assert mtpp.read(path) == instance


@pytest.mark.filterwarnings("error")
def test_clock_times_are_written_as_such_and_without_loss(tmp_path):
    instance = mtpp.Instance(**frames(TEA)).with_places(
        opens={"A": "08:30", "B": 8.251}, closes={"A": "26:00"}
    )
    mtpp.write(instance, tmp_path)
    assert "A,08:30,26:00" in (tmp_path / "places.csv").read_text()
    assert mtpp.read(tmp_path) == instance and mtpp.read(tmp_path).places.clock


def test_the_version_is_2_only_where_a_further_rule_is_used(tmp_path):
    for version, instance in enumerate((mtpp.paper_example(), mtpp.paper_example().with_fleet(rate=2)), 1):
        mtpp.write(instance, tmp_path / str(version))
        assert f"format,{version}" in (tmp_path / str(version) / "settings.csv").read_text()


@pytest.mark.parametrize("name", ["tables-2", "tables-2.xlsx"])
def test_tables_of_version_2_still_read(name):
    instance = mtpp.read(FIXTURES / name)
    van = mtpp.VehicleType("van", count=2, depot="Yard", capacity=5, fixed_cost=3, rate=1.5, max_duration=240)
    assert instance.fleet == mtpp.Fleet(
        types=[mtpp.VehicleType("bike", depot="Home", max_distance=9), van],
        allow_idle=True,
        min_vehicles=2,
        destination="any",
    )
    places = {name: column[instance.position["A"]] for name, column in instance.places.used().items()}
    assert places == {
        "opens": 510,
        "closes": 1020,
        "service": 15,
        "charge": 2,
        "required": True,
        "returns": 1,
    }
    assert (instance.times[0, 1], instance.travel[0, 1], instance.warnings) == (10, 1, ())
