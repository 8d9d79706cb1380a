import math

import pytest

import mtpp
from mtpp import notebook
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
