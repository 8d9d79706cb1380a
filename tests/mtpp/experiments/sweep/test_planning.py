"""A sweep is checked whole, before anything runs or is written."""

import pytest
from sweep_kit import write_notebook, write_sweep

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.sweep.sweep_file import parse_yaml

COMPARE = f"notebook: {notebooks_folder() / 'compare.ipynb'}\n"
ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a sweep has the keys"),
        ("grid: {seed: [1]}", "name the notebook"),
        ("notebook: none.ipynb", "There is no notebook"),
        ("notebook: sweep.yaml", "Cannot read the notebook"),
        (COMPARE + "format: 2", "reads format 1, not 2"),
        (COMPARE + "grids: {}", "Did you mean 'grid'"),
        (COMPARE + "grid: {seed: [1", "line 2"),
        (COMPARE + "grid:\n seed: [1]\n seed: [2]", "line 4: seed is given twice"),
        (COMPARE + "grid: {vehicle: [1]}", "no parameter 'vehicle'. Did you mean 'vehicles'"),
        (COMPARE + "cases: [{node: 5}]", "Did you mean 'nodes'"),
        (COMPARE + "parameters: {methods: [exact, exatc]}", "Did you mean 'exact'"),
        (COMPARE + "grid: {methods: [exact, 'exact,exatc']}", "Did you mean 'exact'"),
        (COMPARE + "parameters: {solver: higs}", "Did you mean 'highs'"),
        (COMPARE + "grid: {vehicles: [1, 0]}", "vehicles must be at least 1"),
        (COMPARE + "grid: {nodes: [10, many]}", "must be a whole number"),
        (COMPARE + "grid: {instance: 'data/*.tpp'}", r"No file matches data/\*.tpp"),
        (COMPARE + "grid: {instance: *.tpp}", "Put a glob in quotes"),
        (COMPARE + "grid: {instance: $NOT_SET_ANYWHERE/a.tpp}", "variable NOT_SET_ANYWHERE"),
        (COMPARE + "inputs: [helpers.py]", "No file matches helpers.py"),
        (COMPARE + "grid: {seed: 3}", "needs a list"),
        (COMPARE + "grid: {seed: []}", "needs a list"),
        (COMPARE + "grid: {seed: [1, 1]}", "value 1 twice"),
        (COMPARE + "grid: {seed: [1]}\nparameters: {seed: 2}", "both in parameters and in the grid"),
        (COMPARE + "parameters: {output_dir: here}", "set by the sweep"),
        (COMPARE + "parameters: {seed: !!set {1}}", "not a number, text"),
        (COMPARE + "timeout: 0", "more than 0"),
        (ALIASES, "more than 1,000,000 values"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_faulty_sweep_is_refused(tmp_path, text, message):
    (tmp_path / "sweep.yaml").write_text(text)
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_huge_grid_is_refused_without_being_built(tmp_path):
    file = write_sweep(tmp_path, grid={name: list(range(1000)) for name in ("x", "mode", "data")})
    with pytest.raises(mtpp.InputError, match="1,000,000,000 runs, and the most is 10,000"):
        mtpp.sweep(file, tmp_path / "out")


def test_numbers_are_read_as_people_mean_them():
    assert parse_yaml("[1e-4, 010, 08, 2024-01-02, false]", "") == [0.0001, 10, 8, "2024-01-02", False]


def test_a_dry_run_lists_cases_times_grid_and_writes_nothing(tmp_path):
    file = write_sweep(tmp_path, cases=[{"mode": "a"}, {"data": "b"}], grid={"x": [1, 2]})
    outcome = mtpp.sweep(file, tmp_path / "out", dry_run=True)
    assert [line.split(None, 3)[3] for line in str(outcome).splitlines()[:-1]] == [
        "mode=a data= x=1",
        "mode=a data= x=2",
        "mode=fine data=b x=1",
        "mode=fine data=b x=2",
    ]
    assert outcome.ok
    assert not (tmp_path / "out").exists()


def test_a_glob_is_relative_to_the_sweep_and_in_natural_order(tmp_path):
    write_notebook(tmp_path / "light.ipynb", "instance = ''")
    for name in ("a.10.tpp", "a.9.tpp", "a.txt"):
        (tmp_path / name).write_text("same content")
    outcome = mtpp.sweep(write_sweep(tmp_path, grid={"instance": "*.tpp"}), tmp_path / "out", dry_run=True)
    assert outcome.runs["instance"].tolist() == ["a.9.tpp", "a.10.tpp"]


def test_a_method_that_the_notebook_defines_is_accepted(tmp_path):
    write_notebook(tmp_path / "light.ipynb", "methods = []", "@mtpp.method('mine')\ndef mine(i, r): ...")
    file = write_sweep(tmp_path, parameters={"methods": ["mine", "exact"]})
    assert len(mtpp.sweep(file, tmp_path / "out", dry_run=True).runs) == 1
    with pytest.raises(mtpp.InputError, match="The notebook adds: mine"):
        mtpp.sweep(write_sweep(tmp_path, parameters={"methods": ["mien"]}), tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "runs"),
    [("example", 4), ("table5", 10), ("table6", 30), ("table7", 39), ("table8", 15), ("zoo", 20)],
)
def test_the_shipped_sweeps_pass_the_check(tmp_path, name, runs):
    assert (
        len(mtpp.sweep(notebooks_folder() / "sweeps" / f"{name}.yaml", tmp_path, dry_run=True).runs) == runs
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_sweep_file_may_be_in_any_unicode_encoding(tmp_path, encoding):
    write_notebook(tmp_path / "light.ipynb")
    (tmp_path / "s.yaml").write_bytes("notebook: light.ipynb\r\ngrid: {mode: [시장, é]}\r\n".encode(encoding))
    assert mtpp.sweep(tmp_path / "s.yaml", tmp_path / "out", dry_run=True).runs["mode"].tolist() == [
        "시장",
        "é",
    ]
