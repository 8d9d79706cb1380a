import inspect
import math

import pytest

import mtpp
from mtpp import notebook
from mtpp.experiments.notebook_parameters import DRAWING
from mtpp.notebook import coerce


@pytest.mark.parametrize(
    ("name", "typed", "default", "value"),
    [
        ("plot", "false", True, False),
        ("allow_idle", "Yes", None, True),
        ("allow_idle", 0, None, False),
        ("time_limit", "1e-4", 20, 1e-4),
        ("time_limit", "inf", None, math.inf),
        ("exact_time_limit", 0.5, 5, 0.5),
        ("capacity", "10", None, 10),
        ("capacity", 10.0, None, 10),
        ("capacity", "none", None, None),
        ("seed", str(2**60 + 1), 0, 2**60 + 1),
        ("rounding", "none", None, "none"),
        ("output_dir", 2024, "out", "2024"),
        ("methods", "gsh, cah", ["mah"], ["gsh", "cah"]),
        ("methods", "('gsh', 'cah+trh')", [], ["gsh", "cah+trh"]),
        ("sizes", "[1,2]", [5], [1, 2]),
        ("sizes", "(np.int64(1), np.int64(2))", [5], [1, 2]),
        ("sizes", "[1 2]", [5], [1, 2]),
        ("sizes", "range(1, 4)", [5], [1, 2, 3]),
        ("max_visits", 2, [1, 2, 3], [2]),
    ],
)
def test_values_are_read_as_papermill_passes_them(name, typed, default, value):
    assert repr(coerce(name, typed, default=default)) == repr(value)


@pytest.mark.parametrize(
    ("name", "typed", "default", "message"),
    [
        ("plot", "flase", True, "plot must be true or false"),
        ("vehicles", 2.5, None, "vehicles must be a whole number"),
        ("vehicles", True, None, "vehicles must be a whole number"),
        ("budget", "nan", None, "budget must be a number"),
        ("methods", "gsh,exakt", [], "Did you mean 'exact'"),
        ("sizes", "10,x", [5], "sizes must be a whole number"),
        ("sizes", "[]", [5], "at least one"),
        ("instance", ["a", "b"], "", "one value"),
    ],
)
def test_bad_values_are_refused_by_name(name, typed, default, message):
    with pytest.raises(mtpp.InputError, match=message):
        coerce(name, typed, default=default)


def test_only_injected_parameters_are_touched():
    cells = ["", "plot = True\nsizes = [1]", '# Parameters\nplot = "false"\n', "read_parameters(globals())"]
    namespace = {"In": cells, "plot": "false", "sizes": [1], "other": "false"}
    notebook.read_parameters(namespace)
    assert namespace == {"In": cells, "plot": False, "sizes": [1], "other": "false"}


def test_a_files_fleet_is_kept_unless_overridden(data):
    path = data / "cvrplib" / "A-n32-k5.vrp"
    assert notebook.load(path, vehicles=None, capacity=None).fleet == mtpp.Fleet(vehicles=5, capacity=100)
    assert notebook.load(path, vehicles=6, capacity=None).fleet == mtpp.Fleet(vehicles=6, capacity=100)


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("ignore", "note, pack size", ["note", "pack size"]),
        ("ignore", "['a, b', 2024]", ["a, b", "2024"]),
        ("ignore", 2024, ["2024"]),
        ("ignore", "재고 수량", ["재고 수량"]),
        ("max_duration", "8:30", 510),
        ("rate", "0.5", 0.5),
        ("types", "[{name: van, count: 2}]", [{"name": "van", "count": 2}]),
        ("places", "{opens: 8:00}", {"opens": "8:00"}),
    ],
)
def test_the_options_of_an_instance_are_read_as_typed(name, typed, value):
    assert coerce(name, typed) == value


def test_load_sets_every_rule():
    plain = mtpp.generate(nodes=6)
    fleet = {"vehicles": 3, "allow_idle": True, "min_vehicles": 2, "rate": 2, "destination": "open"}
    fleet |= {"max_duration": 300, "max_distance": 200}
    assert notebook.load(nodes=6, **fleet) == plain.with_fleet(**fleet)
    mixed = notebook.load(
        nodes=6, types=[{"name": "van", "count": 2}, {"name": "bike"}], places={"charge": 3}
    )
    types = [mtpp.VehicleType("van", count=2), mtpp.VehicleType("bike")]
    assert mixed == plain.with_fleet(types=types).with_places(charge=3)


def test_load_takes_every_option_of_generate_and_draws_the_rules_for_the_fleet():
    own = {"nodes", "products", "seed", "vehicles", "capacity"}
    options = inspect.signature(mtpp.generate).parameters
    assert {name: option.default for name, option in options.items() if name not in own} == DRAWING
    rules = {"nodes": 12, "vehicles": 4, "depots": 2, "windows": True, "returns": True, "times": True}
    assert notebook.load(**rules) == notebook.load(rounding="nearest", **rules) == mtpp.generate(**rules)


def test_another_rounding_keeps_the_rest_of_a_generated_instance():
    plain, exact = (
        notebook.load(nodes=6, kind="class4", rounding=rounding) for rounding in ("floor", "none")
    )
    assert plain == mtpp.generate("class4", nodes=6) != exact


def test_an_option_that_does_not_apply_is_named():
    with pytest.warns(mtpp.InputWarning, match="ignore"):
        instance = notebook.load(nodes=6, ignore=["note"], free_travel=False)
    assert instance.warnings == ("The parameter ignore is for a file, and was not used.",)


def test_the_overview_shows_charges_and_refusals():
    mtpp.method("any", supports=["fleet", "charges"])(lambda instance, run: [[5], [6]])
    mtpp.method("plain")(lambda instance, run: [[5], [6]])
    table = mtpp.compare(mtpp.paper_example().with_places(charge=4), "any,plain")
    view = notebook.overview(table)
    assert view[["status", "charges"]].to_numpy().tolist() == [["feasible", "8"], ["refused", "–"]]
    assert notebook.conclusion(table)[-1].startswith("Refused: plain cannot handle charges for calls.")


def test_the_conclusion_says_what_the_gaps_are_to():
    @mtpp.method("bounded", exact=True)
    def bounded(instance, run):
        run.raise_bound(150)
        return [[5], [6]]

    def concluded(methods, **fleet):
        instance = mtpp.paper_example().with_fleet(**fleet)
        return " ".join(notebook.conclusion(mtpp.compare(instance, methods, solver="highs", progress=False)))

    assert "The optimum is proved: 165" in concluded("gsh,paper")
    assert "not proved. The gaps are to a lower bound, 150" in concluded("gsh,bounded")
    assert "not proved. The gaps are to the best found plan" in concluded("gsh")
    assert "No plan exists" in concluded("gsh", capacity=2)
    assert "No plan from bounded" in concluded("gsh,bounded", vehicles=3)


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(None, "Not answered"), ([5, 6], "Correct"), ([3, 6], "Not yet. Look again."), ([9], "no market 9")],
)
def test_exercises_judge_their_answers(answer, verdict, monkeypatch):
    said = []
    monkeypatch.setattr(notebook, "say", lambda *lines: said.extend(lines))
    alone = mtpp.paper_example().with_fleet(vehicles=1, capacity=None)
    notebook.check(answer, lambda route: mtpp.evaluate(alone, [route]).cost == 155, hint="Look again.")
    assert verdict in said[0]
