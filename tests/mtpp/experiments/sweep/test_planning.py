"""A sweep is checked whole, before anything runs or is written."""

import pytest
from sweep_kit import write_notebook, write_sweep

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.plain_yaml import parse_yaml
from mtpp.experiments.sweep.parameters import read_notebook
from mtpp.experiments.sweep.planning import cells_hash, plan_sweep

COMPARE = f"notebook: {notebooks_folder() / 'compare.ipynb'}\n"
POLICIES = f"notebook: {notebooks_folder() / 'policies.ipynb'}\n"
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
        (POLICIES + "grid: {policies: [static, 'market,replann']}", "Did you mean 'replan'"),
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
        (COMPARE + "grid: {rate: [1, -1]}", "rate must be at least 0"),
        (COMPARE + "grid: {max_duration: [8:00, soon]}", "max_duration must be a number"),
        (COMPARE + "grid: {destination: [own, opne]}", "Did you mean 'open'"),
        (
            COMPARE + "grid: {vehicles: [2, 3], min_vehicles: [3]}",
            "min_vehicles is 3, and the fleet has only 2",
        ),
        (COMPARE + "parameters: {types: [{name: van, cuont: 2}]}", "Did you mean 'count'"),
        (COMPARE + "parameters: {types: [{count: 2}]}", "needs a name"),
        (COMPARE + "parameters: {types: [{name: a}, {name: a}]}", "2 vehicle types have the name 'a'"),
        (COMPARE + "parameters: {types: [{name: van}], capacity: 3}", "capacity is for a fleet of one type"),
        (COMPARE + "parameters: {places: 10}", "places must be written as"),
        (COMPARE + "parameters: {kind: clas3}", "Did you mean 'class3'"),
        (COMPARE + "grid: {windows: [true, maybe]}", "windows must be true or false"),
        (COMPARE + "grid: {kind: [paper, shops], windows: [true]}", "shops does not take windows"),
        (COMPARE + "parameters: {places: {servcie: 5}}", "Did you mean 'service'"),
        (
            COMPARE + "parameters: {instance: sweep.yaml, types: [{name: a}], rate: 2}",
            "rate is for a fleet of one",
        ),
        (COMPARE + "grid:\n\tseed: [1]", "line 3.*not tabs"),
        (COMPARE + "grid:\xa0\n  seed: [1]", "no-break spaces"),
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
    [
        ("example", 4),
        ("table5", 10),
        ("table6", 30),
        ("table7", 39),
        ("table8", 15),
        ("zoo", 30),
        ("depots", 18),
        ("policies", 12),
    ],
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


@pytest.mark.parametrize(("word", "encoding"), [("남대문시장", "cp949"), ("Müller", "cp1252")])
def test_the_code_page_of_a_sweep_file_is_detected_and_named(tmp_path, word, encoding):
    write_notebook(tmp_path / "light.ipynb")
    (tmp_path / "s.yaml").write_bytes(f"notebook: light.ipynb\ngrid: {{mode: [{word}]}}\n".encode(encoding))
    with pytest.warns(mtpp.InputWarning, match=encoding):
        assert mtpp.sweep(tmp_path / "s.yaml", tmp_path / "out", dry_run=True).runs["mode"].tolist() == [word]


def test_a_clock_time_is_not_read_as_seconds():
    text = "{timeout: 1:00:00, grid: {max_duration: [8:00:00, 8:30, 90]}, places: {opens: {Mill: 9:00}}}"
    assert parse_yaml(text, "") == {
        "timeout": 3600,
        "grid": {"max_duration": ["8:00:00", "8:30", 90]},
        "places": {"opens": {"Mill": "9:00"}},
    }


def run_ids(folder, text, notebook=None):
    (folder / "sweep.yaml").write_text(
        f"notebook: {notebook or notebooks_folder() / 'compare.ipynb'}\n{text}"
    )
    return mtpp.sweep(folder / "sweep.yaml", folder / "out", dry_run=True).runs["run_id"].tolist()


def test_a_later_parameter_changes_a_run_only_away_from_its_default(tmp_path):
    ids = run_ids(tmp_path, "grid: {rate: [null, 2], free_travel: [false, true]}")
    assert len(set(ids)) == 4 and ids[:1] == run_ids(tmp_path, "")


def test_the_main_notebook_resumes_the_runs_of_its_first_edition_until_it_is_edited(tmp_path):
    bundled = notebooks_folder() / "compare.ipynb"
    notebook = read_notebook(bundled)
    assert notebook["metadata"]["mtpp"]["cells"] == cells_hash(notebook), (
        "compare.ipynb has changed. If its old parameters give the old results, put the new hash into its "
        "metadata. If not, remove the key mtpp there."
    )
    (tmp_path / "edited.ipynb").write_text(bundled.read_text("utf-8").replace("seed=seed", "seed=1"), "utf-8")
    assert run_ids(tmp_path, "", "edited.ipynb") != run_ids(tmp_path, "")


def test_the_new_names_keep_their_own_meaning_in_a_users_notebook(tmp_path):
    write_notebook(tmp_path / "own.ipynb", "rate = 'slow'\ndestination = None", "read_parameters(globals())")
    assert len(run_ids(tmp_path, "grid: {rate: [slow, fast], destination: [Seoul]}", "own.ipynb")) == 2


def test_a_file_to_ignore_is_passed_on_by_its_name(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b")
    run_ids(tmp_path, "parameters: {ignore: [notes.csv]}")
    (run,) = plan_sweep(tmp_path / "sweep.yaml", tmp_path / "out", set()).runs
    assert (run.injected["ignore"], run.files) == (["notes.csv"], [])


def test_a_filter_of_the_benchmark_gives_a_run_for_each_instance(tmp_path):
    run_ids(tmp_path, "grid: {instance: 'benchmark:tight,max_nodes=25'}")
    runs = plan_sweep(tmp_path / "sweep.yaml", tmp_path / "out", set()).runs
    assert [(run.injected["instance"], run.files) for run in runs] == [
        ("benchmark:tight-20", []),
        ("benchmark:tight-25", []),
    ]
