import csv
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtpp

# The samples have fractional coordinates, to show the rounding. test_conventions.py tests the warning.
pytestmark = pytest.mark.filterwarnings("ignore:.*makes the distances whole numbers")

TPP = """NAME :
TYPE : TPP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION :
1 0 0
2 2.5 0
3 0 10.9
DEMAND_SECTION :
2
1 2
2 1
OFFER_SECTION :
1 0
2 2  2 0 5 1 7 1
3 1  1 9 12
EOF
"""
CVRP = """NAME : small
TYPE : CVRP
DIMENSION : 3
CAPACITY : 7
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.5 0
3 0 10.9
DEMAND_SECTION
1 4
2 0
3 5
DEPOT_SECTION
2
-1
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9",
    "UPPER_ROW": "1 2 3 4 5 6",
    "LOWER_ROW": "1 2 4 3 5 6",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keywords")

    def read_text(content, name="case.1.tpp", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mtpp.read(folder / name, **options)

    return read_text


def test_tpplib_truncates_distances_and_keeps_a_free_offer(read):
    instance = read(TPP)
    assert instance.name == "case.1"
    assert instance.travel[0].tolist() == [0, 2, 10]
    assert instance.offers().to_numpy().tolist() == [[2, 1, 7, 1], [2, 2, 0, 5], [3, 1, 9, 12]]
    assert instance.demand.tolist() == [2, 1]
    assert read(TPP, rounding="nearest").travel[0].tolist() == [0, 3, 11]
    assert read(TPP, rounding="none").travel[0].tolist() == [0, 2.5, 10.9]


@pytest.mark.parametrize(
    "content",
    [
        TPP.replace("\n", "\r\n"),
        TPP.replace("SECTION :", "SECTION").removesuffix("EOF\n"),
        TPP.lower().replace(" ", "\t"),
        TPP.encode("utf-8-sig"),
        TPP.encode("utf-16"),
        TPP.encode("utf-16-be"),
        TPP.replace("NAME :", "NAME : Grötschel").encode("cp1252"),
        TPP.replace("0 5 1 7 1", "0 5\n1 7 1"),
        gzip.compress(TPP.encode()),
    ],
    ids=range(9),
)
def test_ordinary_spellings_give_the_same_instance(read, content):
    instance = read(content, "case.1.TPP.gz")
    assert (instance, instance.name) == (read(TPP), "case.1")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("width", [1, 4, 99])
def test_every_explicit_layout_at_any_width(read, layout, width):
    words = LAYOUTS[layout].split()
    lines = "\n".join(" ".join(words[start : start + width]) for start in range(0, len(words), width))
    head = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert read(f"{head}EDGE_WEIGHT_SECTION\n{lines}\nEOF").travel.tolist() == MATRIX


@pytest.mark.parametrize(
    ("kind", "points", "cost"),
    [
        ("EUC_2D", ("0 0", "2.5 0"), 3),
        ("EUC_3D", ("0 0 0", "2 3 6"), 7),
        ("CEIL_2D", ("0 0", "1 1"), 2),
        ("MAN_2D", ("0 0", "-1.2 2.4"), 4),
        ("MAX_2D", ("0 0", "-1.2 2.4"), 2),
        ("ATT", ("0 0", "30 10"), 10),
        ("ATT", ("0 0", "30 11"), 11),
        # Half a degree of the equator is 55.7 km, and TSPLIB adds 1 before it truncates.
        ("GEO", ("0 0", "0 -0.30"), 56),
    ],
)
def test_distance_rules(read, kind, points, cost):
    text = f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\n"
    text += f"NODE_COORD_SECTION\n1 {points[0]}\n2 {points[1]}\n"
    assert read(text).travel.tolist() == [[0, cost], [cost, 0]]


def test_a_cvrp_has_its_depot_demands_and_fleet(read):
    instance = read(CVRP, "small-k2.vrp")
    assert (instance.nodes, instance.products, instance.demand.tolist()) == ((2, 1, 3), (1, 3), [4, 5])
    assert instance.fleet == mtpp.Fleet(vehicles=2, capacity=7)
    assert mtpp.evaluate(instance, [[1], [3]]).cost == 2 * 3 + 2 * 11
    assert read(CVRP).fleet == mtpp.Fleet(vehicles=2, capacity=7, allow_idle=True)
    assert read("VEHICLES: 1\n" + CVRP, "small-k2.vrp").fleet.vehicles == 1


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (TPP, ": 3", ": 2000000000", "line 3: 2,000,000,000 nodes are more than the limit"),
        (TPP, ":\n2\n", ":\n2000000000\n", "line 10: The number of products 2000000000"),
        (TPP, "EUC_2D", "EUC2D", "line 4: .* Did you mean 'EUC_2D'"),
        (TPP, "OFFER_", "OFFERS_", "line 13: .* Did you mean 'OFFER_SECTION'"),
        (TPP, "2 2.5 0", "2 2,5 0", "line 7: '2,5' .* not a number"),
        (TPP, "2 2.5 0", "2 2.5", "line 7: This line"),
        (TPP, "2 2.5 0", "2 nan 0", "line 7: The coordinate nan"),
        (TPP, "2 2.5 0", "1 2.5 0", "line 7: The node 1 .* second time"),
        (TPP, "\n1 2\n", "\n1 2.5\n", "line 11: The demand 2.5 .* whole"),
        (TPP, "1 9 12", "1 -9 12", "line 16: The price -9 .* negative"),
        (TPP, "1 9 12", "3 9 12", "line 16: The product 3 .* from 1 to 2"),
        (TPP, "2 2  2 0", "2 2  1 0", "line 15: The price 7 .* earlier offer"),
        (TPP, "2 2  2 0", "2 1  2 0", "line 15: This node announces 1"),
        (TPP, "\n1 0\n", "\n1 1 1 1 1\n", "line 14: .* depot"),
        (TPP, "12\nEOF\n", "1", "line 16: The file may be cut off at '1'"),
        (TPP, ": TPP", ": TSP", "line 13: .* Is the TYPE right"),
        (CVRP, "CAPACITY : 7", "CAPACITY : 7\nSCALE : 9", "line 5: 'SCALE' is not"),
        (CVRP, "2\n-1", "2\n3\n-1", "line 13: The demand 5 .* depot"),
        (CVRP, "3 5", "3 -5", "line 13: The demand -5"),
    ],
    ids=lambda value: value[:12],
)
def test_faults_are_named_with_their_line(read, text, old, new, message):
    with pytest.raises(mtpp.InputError, match=f"case.1.tpp, {message}"):
        read(text.replace(old, new))


@pytest.mark.parametrize("text", [TPP, CVRP], ids=["tpp", "cvrp"])
def test_a_file_cut_anywhere_is_refused_or_whole(read, text):
    whole = read(text)
    for length in range(len(text)):
        try:
            assert read(text[:length]) == whole
        except mtpp.InputError as error:
            assert ", line " in str(error)


@given(
    st.integers(0, len(TPP)), st.sampled_from(["", "-", "9" * 400, "nan", " inf ", "\n", "\0", "x", "1e9"])
)
def test_damage_raises_nothing_but_one_input_error(read, place, junk):
    try:
        assert not np.isnan(read(TPP[:place] + junk + TPP[place + 1 :]).travel).any()
    except mtpp.InputError as error:
        assert "case.1.tpp" in str(error)


def test_every_benchmark_file_reads_with_its_listed_fleet(data):
    listed = {row["file"]: row for row in csv.DictReader((data / "values.csv").read_text().splitlines())}
    paths = [path for path in data.rglob("*") if path.suffix in (".tpp", ".tsp", ".atsp", ".vrp")]
    assert paths
    for path in paths:
        if not path.stat().st_size:
            with pytest.raises(mtpp.InputError, match="empty"):
                mtpp.read(path)
            continue
        instance = mtpp.read(path)
        assert instance.name == path.stem
        assert (instance.stock.sum(axis=0) >= instance.demand).all() == (path.parent.name != "faulty")
        if path.suffix == ".vrp":
            row = listed[f"cvrplib/{path.name}"]
            assert instance.fleet == mtpp.Fleet(vehicles=int(row["vehicles"]), capacity=int(row["capacity"]))


def test_the_optimal_tour_of_burma14_has_its_published_length(data):
    tour = [2, 14, 3, 4, 5, 6, 12, 7, 13, 8, 11, 9, 10]
    assert mtpp.evaluate(mtpp.read(data / "tsplib/burma14.tsp"), [tour]).cost == 3323
