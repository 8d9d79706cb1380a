"""The formats of Solomon and Cordeau, and the further rules of VRPLIB, on small samples."""

import gzip
import math
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rule_oracle import optimum

import mtpp

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = {
    path.name: path.read_text() for path in (Path(__file__).parents[3] / "fixtures/benchmark_files").iterdir()
}
SOLOMON, CORDEAU, WINDOWS, DEPOTS, RETURNS = (
    SAMPLES[name] for name in ("solomon.txt", "cordeau.txt", "windows.vrp", "depots.vrp", "returns.vrpspd")
)
PLAIN = WINDOWS[: WINDOWS.index("TIME_WINDOW")].replace("VRPTW", "CVRP")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("routing") / "case"

    def read_text(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mtpp.read(path, **options)

    return read_text


def columns(instance):
    return {name: column.tolist() for name, column in instance.places.used().items()}


def test_solomon_truncates_to_tenths_and_keeps_a_customer_without_demand(read):
    instance = read(SOLOMON)
    assert (instance.nodes, instance.demand.tolist()) == ((0, 1, 2, 3), [5, 7, 0])
    assert instance.fleet == mtpp.Fleet(vehicles=3, capacity=20, allow_idle=True)
    assert columns(instance) == {
        "opens": [0, 40, 0, 15],
        "closes": [100, 50, 12, 30],
        "service": [0, 10, 10, 10],
        "required": [False, False, False, True],
    }
    assert instance.travel[3].tolist() == [7, 4.2, 6, 0]
    assert read(SOLOMON, rounding="none").travel[3, 1] == math.sqrt(18)
    assert optimum(instance) == pytest.approx(10 + 6 + 4.2 + 5)


def test_solomons_other_heading(read):
    head = "VEHICLE NUMBER 3\nCAPACITY 20\n"
    assert read(head + SOLOMON[SOLOMON.index("CUST NO") :]) == read(SOLOMON)


def test_cordeau_has_a_type_for_each_depot(read):
    instance = read(CORDEAU)
    assert (instance.depots, instance.markets, instance.demand.tolist()) == ((4, 5), (1, 2, 3), [6, 7, 5])
    assert [(t.count, t.depot, t.capacity, t.max_duration) for t in instance.vehicle_types] == [
        (2, 4, 10, 50),
        (2, 5, 12, None),
    ]
    assert columns(instance) == {"service": [0, 2, 0, 5, 0]}
    assert optimum(instance) == pytest.approx(10 + 5 + math.sqrt(18) + 1)


def test_cordeau_with_windows(read):
    head, places = CORDEAU.splitlines()[:3], CORDEAU.splitlines()[3:]
    lines = ["6" + head[0][1:], *head[1:], *(f"{line} {i} {100 + i}" for i, line in enumerate(places))]
    found = columns(read("\n".join(lines) + "\n"))
    assert (found["opens"], found["closes"]) == ([3, 0, 1, 2, 4], [103, 100, 101, 102, 104])


def test_vrptw(read):
    instance = read(WINDOWS)
    assert columns(instance) == {"opens": [0, 40, 0], "closes": [100, 50, 12], "service": [0, 10, 2.5]}
    assert instance.fleet == mtpp.Fleet(vehicles=2, capacity=20, allow_idle=True)
    assert optimum(instance) == 20


@pytest.mark.parametrize(("limit", "cost"), [(26, 20), (25, 30), (22, None), (0, 20)])
def test_distance_limits_travel_plus_service(read, limit, cost):
    assert optimum(read(f"DISTANCE : {limit}\nSERVICE_TIME : 3\n{PLAIN}")) == cost


def test_an_ovrp_has_open_routes(read):
    assert optimum(read(PLAIN.replace("CVRP", "OVRP") + "EOF")) == 10


def test_equal_vehicles_become_one_type(read):
    instance = read(DEPOTS)
    assert instance.vehicle_types == (
        mtpp.VehicleType("type 1", count=2, depot=1, capacity=5, max_distance=30),
        mtpp.VehicleType("type 2", depot=2, capacity=9, fixed_cost=100, rate=1.5, max_distance=30),
    )
    assert optimum(instance) == 10 + 100 + 15
    assert read(DEPOTS.replace("VEHICLES : 3\n", "").replace("TYPE : MDVRP", "# none")) == instance


def test_several_depots_with_any_number_of_vehicles(read):
    text = DEPOTS[: DEPOTS.index("CAPACITY_SECTION")] + "DEPOT_SECTION\n1\n2\nEOF"
    instance = read(text.replace("VEHICLES : 3", "CAPACITY : 9"))
    assert [(t.count, t.depot, t.capacity) for t in instance.vehicle_types] == [(2, 1, 9), (2, 2, 9)]
    with pytest.raises(mtpp.InputError, match="VEHICLES_DEPOT_SECTION must give"):
        read(text)


def test_a_depot_without_vehicles_is_reported(read):
    with pytest.warns(mtpp.InputWarning, match="No vehicle starts at depot 2"):
        assert read(DEPOTS.replace("2 2\n", "2 1\n")).depots == (1,)


def test_vrpspd_buys_the_pickups_and_returns_the_deliveries(read):
    instance = read(RETURNS)
    assert (instance.demand.tolist(), columns(instance)) == ([8, 0], {"returns": [0, 1, 6]})
    # The short way round would carry 8 + 6 units, so two vehicles go.
    assert optimum(instance) == 12
    assert optimum(instance.with_fleet(capacity=14)) == 3
    sections = "LINEHAUL_SECTION\n1 0\n2 1\n3 6\nBACKHAUL_SECTION\n1 0\n2 8\n3 0\nEOF"
    assert read(RETURNS[: RETURNS.index("PICKUP")] + sections) == instance


def test_vrpspd_keeps_real_windows_and_service_times(read):
    found = columns(read(RETURNS.replace("2 0 0 10000000 0", "2 0 4 9 2")))
    assert (found["opens"], found["closes"], found["service"]) == ([0, 4, 0], [1e7, 9, 1e7], [0, 2, 0])


@pytest.mark.parametrize("name", SAMPLES)
def test_ordinary_spellings_give_the_same_instance(read, name):
    text = SAMPLES[name]
    for content in (
        gzip.compress(text.encode()),
        text.replace("\n", " \r\n").encode("utf-16"),
        "\n" + text.lower().replace(" ", "\t").replace("\n", "\n\n"),
        "# a remark\n" + text.rstrip(),
    ):
        assert read(content) == read(text)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SOLOMON, "40         50", "60 50", "line 11: The latest time 50 .* before the earliest"),
        (SOLOMON, "12         10", "12", "line 12: This line should hold 7"),
        (SOLOMON, "    3  ", "    2  ", "line 13: The customer 2 .* second time"),
        (SOLOMON, "3         20", "3 2O", "line 5: NUMBER and CAPACITY .* '2O'"),
        (SOLOMON, "3         20", "0 20", "line 5: vehicles must be at least 1"),
        (SOLOMON, "DEMAND   READY TIME", "READY TIME DEMAND", "line 8: The columns"),
        (CORDEAU, "2 2 3 2", "1 2 3 2", "line 1: This is type 1"),
        (CORDEAU, "2 2 3 2", "2 2 4 2", "line 8: 4 customers and 2 depots need 9 lines, not 8"),
        (CORDEAU, "0 12", "12", "line 3: This line should hold a depot's"),
        (CORDEAU, "7 1 2 1 2", "7 1 1 2", "line 5: The number of allowed depots 1"),
        (CORDEAU, "7 1 2 1 2", "7 2 2 1 2", "line 5: The number of visits 2"),
        (CORDEAU, "7 1 2 1 2", "7 1 2 1 2 0 99", "line 5: This line should hold"),
        (WINDOWS, "1 0\n2 10", "1 4\n2 10", "line 20: The service time 4 .* depot"),
        (WINDOWS, "CAPACITY : 20", "SERVICE_TIME : 2", "line 19: SERVICE_TIME and SERVICE_TIME_SECTION"),
        (WINDOWS, "CAPACITY : 20", "DISTANCE : -1", "line 5: max_duration must be at least 0"),
        (DEPOTS, "2 2\n", "2 3\n", "line 23: The depot 3 .* not in DEPOT_SECTION"),
        (DEPOTS, "VEHICLES : 3", "VEHICLES : 4", "line 24: VEHICLES_DEPOT_SECTION ends after 6"),
        (DEPOTS, "2 9\n", "2 9 4\n", "line 19: This line of CAPACITY_SECTION"),
        (RETURNS, "0 8 1", "0 8 1.5", "line 15: The delivery 1.5 .* whole"),
    ],
    ids=lambda value: value[:12],
)
def test_faults_are_named_with_their_line(read, text, old, new, message):
    assert old in text
    with pytest.raises(mtpp.InputError, match=f"case, {message}"):
        read(text.replace(old, new))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_anywhere_is_refused_reported_or_whole(read, name):
    text, whole = SAMPLES[name], read(SAMPLES[name])
    for length in range(text.index("    2  ") if name == "solomon.txt" else 0, len(text)):
        # Solomon's format states no count, so a cut between two customers cannot be seen.
        if name == "solomon.txt" and text[length:].startswith("\n") | text[:length].rstrip(" ").endswith(
            "\n"
        ):
            continue
        try:
            assert read(text[:length]) == whole, text[:length]
        except (mtpp.InputError, mtpp.InputWarning) as error:
            assert "case" in str(error)


@pytest.mark.parametrize("name", SAMPLES)
@given(st.floats(0, 1), st.sampled_from(["", "-", "9" * 400, "nan", " inf ", "\n", "x", "1e9", " 0 ", "."]))
def test_damage_raises_nothing_but_one_input_error(read, name, share, junk):
    text = SAMPLES[name]
    place = int(share * len(text))
    try:
        with warnings.catch_warnings(action="ignore", category=mtpp.InputWarning):
            assert read(text[:place] + junk + text[place + 1 :]).total_demand >= 0
    except mtpp.InputError as error:
        assert "case" in str(error)


@pytest.mark.parametrize("text", [SOLOMON, CORDEAU, RETURNS], ids=["time", "depots", "returns"])
def test_tpplib_refuses_to_write_a_rule(read, tmp_path, text):
    with pytest.raises(mtpp.InputError, match=r"cannot hold (places\.|vehicle types)"):
        mtpp.write(read(text), tmp_path / "a.tpp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("folder", "rule"), [("solomon", "time"), ("cordeau", "depots"), ("vrpspd", "returns")]
)
def test_the_public_files_read_without_a_warning(data, folder, rule):
    instances = [mtpp.read(path) for path in (data / "rules" / folder).iterdir()]
    assert instances and all(rule in each.features and each.fleet.allow_idle for each in instances)
