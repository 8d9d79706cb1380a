"""The fleet size of set X, the warning about rounding, and that nothing in a file is passed over."""

import numpy as np
import pytest

import mtpp

pytestmark = pytest.mark.filterwarnings("error")
FOUR = [(0, 0), (1, 0), (-1, 0), (0, 50), (0, 50)]
# As in Golden's files 9 to 12: a fine grid of whole coordinates.
GRID = [(x, y) for x in range(6) for y in range(6) if (x + y) % 2 == 0]
FAR_APART = [(0, 0), (300, 410), (-520, 130), (90, 700)]
FRACTIONAL = [(0, 0), (300.25, 410), (-520, 130.5), (90, 700)]


def vrp(folder, name, points, demands=None, *, kind="CVRP", head="", tail="", file="case.vrp"):
    lines = [
        f"NAME : {name}",
        f"TYPE : {kind}",
        f"DIMENSION : {len(points)}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        head,
    ]
    lines += ["NODE_COORD_SECTION", *(f"{i} {x} {y}" for i, (x, y) in enumerate(points, start=1))]
    if kind != "TSP":
        demands = demands or [0] + [1] * (len(points) - 1)
        lines += ["CAPACITY : 10", "DEMAND_SECTION", *(f"{i} {q}" for i, q in enumerate(demands, start=1))]
    (folder / file).write_text("\n".join([*lines, tail, "EOF", ""]))
    return folder / file


@pytest.mark.parametrize(
    ("name", "file", "optimum"),
    [
        ("X-n5-k2", "case.vrp", 104),
        ("", "X-n5-k2.vrp", 104),
        *((f"{s}-n5-k2", "case.vrp", 202) for s in "ABEP"),
    ],
)
def test_the_k_of_set_x_is_the_fewest_routes_and_elsewhere_the_number(tmp_path, name, file, optimum):
    instance = mtpp.read(vrp(tmp_path, name, FOUR, [0, 6, 6, 4, 4], file=file))
    assert mtpp.solve(instance, solver="highs").cost == optimum


def test_a_stated_number_of_vehicles_outranks_the_name(tmp_path):
    fleet = mtpp.read(vrp(tmp_path, "X-n5-k2", FOUR, head="VEHICLES : 3")).fleet
    assert fleet == mtpp.Fleet(vehicles=3, capacity=10)


@pytest.mark.parametrize(
    ("name", "points", "options", "cause"),
    [
        ("mine", GRID, {}, "by 2.% on average"),
        ("mine", GRID, {"kind": "TSP"}, "by 2.% on average"),
        ("mine", FRACTIONAL, {}, "coordinates are fractional"),
        ("mine", [(0, 0), (0.2, 0.3), (0.9, 0.1)], {"kind": "TSP"}, "on average"),
        *((name, FAR_APART, {}, "published values") for name in ("CMT1", "Golden_9", "tai75a", "Li_21")),
        ("mine", FAR_APART, {"head": "COMMENT : 524.61"}, "published values"),
    ],
)
def test_doubtful_rounding_is_reported_until_the_user_chooses(tmp_path, name, points, options, cause):
    path = vrp(tmp_path, name, points, **options)
    with pytest.warns(mtpp.InputWarning, match=f'line 4: .*{cause}.*rounding="none"') as caught:
        instance = mtpp.read(path)
    assert instance.warnings == (str(caught[0].message),)
    assert mtpp.read(path, rounding="nearest") == instance != mtpp.read(path, rounding="none")


@pytest.mark.parametrize(
    ("name", "points", "kind"),
    [
        ("mine", FAR_APART, "CVRP"),
        ("F-n4-k1", FRACTIONAL, "CVRP"),
        ("ch4", FRACTIONAL, "TSP"),
        ("CMT1", FOUR[:3], "CVRP"),
    ],
)
def test_rounding_that_is_meant_or_harmless_is_not_reported(tmp_path, name, points, kind):
    assert mtpp.read(vrp(tmp_path, name, points, kind=kind)).warnings == ()


def test_a_written_file_says_that_its_truncation_is_meant(tmp_path):
    prices = np.vstack([[np.inf], np.ones((len(GRID) - 1, 1))])
    mtpp.write(
        instance := mtpp.Instance(prices=prices, coordinates=GRID, rounding="floor"), tmp_path / "a.tpp"
    )
    assert mtpp.read(tmp_path / "a.tpp") == instance


def test_the_classic_sets_give_no_warning(data):
    paths = [*data.glob("cvrplib/*"), *data.glob("tsplib/*"), *data.glob("tpplib/class*/*.50.50.*")]
    assert len(paths) > 60 and not any(mtpp.read(path).warnings for path in paths)


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("EOF\nDISTANCE : 5", "line 18: The text after EOF is not used: 'DISTANCE : 5'"),
        ("DISPLAY_DATA_SECTION\n1 0 0", "line 17: DISPLAY_DATA_SECTION is not used"),
    ],
)
def test_a_part_that_is_left_out_is_named(tmp_path, tail, message):
    with pytest.warns(mtpp.InputWarning, match=message):
        mtpp.read(vrp(tmp_path, "mine", FAR_APART, tail=tail))


@pytest.mark.parametrize(
    ("kind", "tail", "message"),
    [
        ("CVRP", "PRIZE_SECTION\n1 0", "'PRIZE_SECTION' is not a number or a supported keyword"),
        ("CVRP", "RELEASE_TIME_SECTION\n1 0", "'RELEASE_TIME_SECTION' is not"),
        ("TSP", "BACKHAUL_SECTION\n1 0", "this TYPE has no BACKHAUL_SECTION"),
        ("VRPB", "", "TYPE is 'VRPB'"),
    ],
)
def test_a_rule_that_is_not_supported_is_refused(tmp_path, kind, tail, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.read(vrp(tmp_path, "mine", FAR_APART, kind=kind, tail=tail))
