"""Executes each notebook of the course once, on small instances, with every exercise tried three ways."""

import re

import nbformat
import pandas as pd
import pytest
from notebook_runs import outputs, pictures, text_of
from papermill import inspect_notebook

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.executing import execute_notebook
from mtpp.experiments.sweep.parameters import declared_parameters, read_notebook

COURSE = sorted(path.stem for path in notebooks_folder().glob("[0-9]*.ipynb"))
# For each notebook: small parameters, a wrong answer to each exercise, and a conclusion that it must reach.
RUNS = {
    "01_tsp_to_tpp": (
        {"nodes": 6, "products": 5, "repeats": 2},
        ["[1, 3, 4, 1]", "1", "example"],
        r"has length (\d+)\. The TPP solver says \1\.(?s:.*)sites costs (\d+)\. The TPP solver says \2\.",
    ),
    "02_classic_heuristics": (
        {"nodes": 4, "products": 3},
        ["40", "late_trip", "far_outlet"],
        "".join(
            rf"{name} pays \d+ where \d+ would do: [1-9](?s:.*)" for name in ("gsh", "trh", "cah", "mah")
        ),
    ),
    "03_the_model": (
        {"nodes": 6, "repeats": 1},
        ["1600", "{2: 0, 3: 1, 4: 0, 5: 2, 6: 3}", "{2, 3}"],
        r"We get 165 = 66 for travel \+ 99(?s:.*)claims 151, .* 165\.\n.*claims 203, .* 216\.",
    ),
    "04_tpp_to_mtpp": (
        {"nodes": 6, "repeats": 2, "vehicles": 2, "capacities": "3,6"},
        ["3", "9", "[[0, 1, 1], [1, 0, 1], [1, 1, 0]]"],
        "10 of the 10 plans are proved optimal",
    ),
    "05_shared_markets": (
        {"nodes": 6, "capacity": 2, "max_visits": "[1, 3]"},
        ["60", "1", "[[1, 3, 1], [1, 4, 1], [1, 2, 1]]"],
        r"λ = 3: cost \d+; 3 vehicle\(s\) at the discounter, buying 6 of 6 units",
    ),
    "06_scaling": (
        {"sizes": "6,20", "large_sizes": 12, "time_limit": 0.3, "search_time_limit": "1e-1"},
        ["362880", "10", "2"],
        r"exact proves \d of the 4 cases",
    ),
    "07_zoo": (
        {"nodes": 8, "products": 6, "repeats": 2, "time_limit": 0.02, "small_nodes": 5},
        ["'nobody'", "5", "'cah'"],
        r"methods ran on 2 instances\. The optimum is proved on 2",
    ),
    "08_your_own": (
        {"repeats": 1},
        ["result.cost", "'shuffle(tries=1)'"],
        r"Driver 2: Bakery → .* → Bakery(?s:.*)The optimum is proved",
    ),
    "09_shorter_trips": (
        {"nodes": 5, "products": 5, "search_time_limit": 0.3},
        ["99", "57", "[1, 5, 6, 1]"],
        r"The front has \d+ plans\.\n",
    ),
    "10_opening_hours": (
        {"nodes": 6, "products": 8, "minutes_open": "120,20"},
        ["50", "'08:30'", "99"],
        r"cost 155 = (?s:.*)late at 5 by 94 minute(?s:.*)a second vehicle pays in \d of 2 cases",
    ),
    "11_depots_and_vehicles": (
        {"nodes": 7, "products": 6, "repeats": 2, "van_costs": "0,999"},
        ["16", "[['West', 'Mill'], ['East', 'Dairy']]", "0"],
        r"8 of the 8 plans are proved optimal(?s:.*)The van goes out in [01] of the 2 cases",
    ),
    "12_returns": (
        {"nodes": 6, "products": 6},
        ["11", "[1, 5, 6, 1]", "5"],
        r"beside the returns on board(?s:.*)Two trips cost (?s:.*)order from Megastore: subtotal",
    ),
    "13_stock_runs_down": (
        {"nodes": 5, "products": 3, "repeats": 1},
        ["19", "[(3, 4, 0, 1), (5, 4, 21, 1)]", "'nearest'"],
        r"[1-9]\d* of them are gone(?s:.*)Hindsight is proved optimal in 3 of them",
    ),
}


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def with_answers(notebook, wrong_answers):
    """Follow each unanswered exercise with a wrong answer, and then with its own solution."""
    cells, wrong = [], iter(wrong_answers)
    for cell in notebook.cells:
        cells.append(cell)
        if tagged(cell, "solution"):
            blank, checking = cells[-2].source.split("\n", 1)
            solution = re.search(r"```python\n(.*)```", cell.source, re.DOTALL)[1]
            for answer in (blank.replace("None", next(wrong)), solution):
                cells.append(nbformat.v4.new_code_cell(f"{answer}\n{checking}"))
    notebook.cells = cells
    return notebook


@pytest.mark.parametrize("name", COURSE)
def test_a_notebook_runs_and_its_exercises_check_themselves(name, tmp_path):
    parameters, wrong_answers, conclusion = RUNS[name]
    notebook = nbformat.read(notebooks_folder() / f"{name}.ipynb", 4)
    nbformat.write(with_answers(notebook, wrong_answers), tmp_path / "answered.ipynb")
    executed = execute_notebook(tmp_path / "answered.ipynb", parameters=parameters, cwd=tmp_path)
    text = text_of(executed)
    verdicts = re.findall("Not answered|Not yet|Correct", text)
    assert verdicts == ["Not answered", "Not yet", "Correct"] * len(wrong_answers)
    assert re.search(conclusion, text)
    assert not [output.text for output in outputs(executed) if "Warning" in output.get("text", "")]
    # Every cell that draws leaves a picture: the explorer's too.
    drawing = re.compile(r"^(plots\.|mtpp\.plot\(|watch\(|show_trap\()", re.MULTILINE)
    assert all(
        pictures(cell) for cell in executed.cells if cell.cell_type == "code" and drawing.search(cell.source)
    )
    if name == "07_zoo":
        compared = pd.read_csv(tmp_path / "out" / name / "results.csv")["method"]
        assert {entry.name for entry in mtpp.methods() if not entry.exact} < set(compared)
        assert r"\toprule" in (tmp_path / "out" / name / "summary.tex").read_text()


@pytest.mark.parametrize("name", ["compare", "policies", *COURSE])
def test_a_notebook_is_stored_clean_and_its_parameters_are_documented(name, request):
    path = notebooks_folder() / f"{name}.ipynb"
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not outputs(notebook)
    declared = list(declared_parameters(read_notebook(path), name))
    assert list(inspect_notebook(str(path))) == declared
    manual = (request.config.rootpath / "docs" / "course.md").read_text(encoding="utf-8")
    assert not [word for word in [f"{name}.ipynb", *declared] if f"`{word}`" not in manual]
