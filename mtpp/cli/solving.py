"""The commands that run methods."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Exit, Option

import mtpp
from mtpp.cli.options import File, Json, Limits, Plot, Problem, check_output, with_groups
from mtpp.cli.output import print_result, with_warnings
from mtpp.errors import InputError
from mtpp.plan.solution import shown

if TYPE_CHECKING:
    import pandas as pd

PICTURES = (".png", ".pdf", ".svg", ".jpg")
Target = Annotated[float | None, Option(metavar="COST", help="Stop on reaching this cost.")]
Workers = Annotated[int | None, Option(help="Processes that run at once.")]


@with_groups
def solve(
    file: File,
    problem: Problem,
    limits: Limits,
    method: Annotated[str, Option(help="Such as search, 'cah(order=random)' or gsh+trh.")] = "exact",
    target: Target = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="A plan to begin from.")] = None,
    out: Annotated[Path | None, Option(help="Save the result (.json) or its plan (.csv, .xlsx).")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Solve one instance with one method."""
    from mtpp.formats import read_plan

    instance = problem.read(file)
    check_output(out, (".json", ".csv", ".xlsx"), problem.inputs(file))
    check_output(plot, PICTURES)
    first = start and mtpp.check(instance, read_plan(start, encoding=problem.encoding, instance=instance))
    with redirect_stdout(sys.stderr):
        result = mtpp.solve(instance, method, target=target, start=first, **vars(limits))
    print_result(result, as_json)
    if out and (result.solution or out.suffix.lower() == ".json"):
        mtpp.write(result, out)
    if plot:
        _save_picture(result, plot)
    raise Exit(0 if result.solution else 1)


@with_groups
def compare(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="The instances, or benchmark:FILTER.")],
    problem: Problem,
    limits: Limits,
    methods: Annotated[str, Option(help="Separated by commas.")] = "gsh,trh,cah,mah,exact",
    seeds: Annotated[str | None, Option(metavar="1,2,3", help="Solve with each of these seeds.")] = None,
    target: Target = None,
    references: Annotated[Path | None, Option(metavar="CSV", help="Known values, for the gaps.")] = None,
    stop_at_reference: Annotated[
        bool, Option("--stop-at-reference", help="Take each known value as the target.")
    ] = False,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    out: Annotated[Path | None, Option(metavar="CSV", help="Save the whole table.")] = None,
    as_json: Json = False,
) -> None:
    """Compare methods on one or more instances."""
    from mtpp.analysis.statistics import export
    from mtpp.experiments.comparison import expanded

    check_output(out, (".csv",), (*files, *problem.tables(), *filter(None, [references])))
    instances = [problem.read(file) for file in expanded(files)]
    with redirect_stdout(sys.stderr):
        table = mtpp.compare(
            instances,
            methods,
            seeds=_seeds(seeds),
            target=target,
            references=references,
            stop_at_reference=stop_at_reference,
            workers=1 if workers is None else workers,
            client=scheduler,
            **vars(limits),
        )
    print(_records(table, instances) if as_json else _summary(table), flush=True)
    if table.attrs.get("interrupted"):
        print("Interrupted: the table holds the solves that had ended.", file=sys.stderr)
    if out:
        export(table, out)
    raise Exit(0 if table["cost"].notna().any() else 1)


@with_groups
def pareto(
    file: File,
    problem: Problem,
    limits: Limits,
    method: Annotated[str, Option(help="exact for the proved front; search for large instances.")] = "exact",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the plans that trade travel against purchases."""
    check_output(plot, PICTURES)
    with redirect_stdout(sys.stderr):
        front = mtpp.pareto(problem.read(file), method=method, **vars(limits))
    print(json.dumps(list(map(with_warnings, front.to_list()))) if as_json else front, flush=True)
    if as_json and front.reason:
        print(front.reason, file=sys.stderr)
    if plot:
        _save_picture(front, plot)
    raise Exit(0 if front else 1)


@with_groups
def simulate(
    file: File,
    problem: Problem,
    limits: Limits,
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="The falls of stock: market, product, time, units.")
    ] = None,
    consumption: Annotated[
        str | None, Option(metavar="slow|fast|uneven", help="Draw the scenario from --seed instead.")
    ] = None,
    policy: Annotated[
        str, Option(help="product, market, consumption, trade-off, static, replan or hindsight.")
    ] = "replan",
    start: Annotated[Path | None, Option(metavar="PLAN", help="A plan to begin from.")] = None,
    out: Annotated[Path | None, Option(help="Save the outcome (.json) or its plan (.csv, .xlsx).")] = None,
    save_scenario: Annotated[Path | None, Option(metavar="FILE", help="As .csv or .xlsx.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Drive by a policy while other buyers take stock."""
    from mtpp.dynamic import generate_scenario
    from mtpp.formats import read_plan, read_scenario

    if (scenario is None) == (consumption is None):
        raise InputError("Give either --scenario FILE, or --consumption slow, fast or uneven.")
    instance, inputs = problem.read(file), (*problem.inputs(file), *filter(None, [scenario]))
    check_output(out, (".json", ".csv", ".xlsx"), inputs)
    check_output(save_scenario, (".csv", ".xlsx"), inputs)
    check_output(plot, PICTURES)
    if out and out == save_scenario:
        raise InputError(f"--out and --save-scenario both name {out}.")
    if scenario is None:
        falls = generate_scenario(instance, cast(Any, consumption), seed=limits.seed)
    else:
        reading: Any = {"encoding": problem.encoding, "decimal": problem.decimal, "ignore": problem.ignore}
        falls = read_scenario(scenario, instance, **reading)
    first = start and read_plan(start, encoding=problem.encoding, instance=instance)
    with redirect_stdout(sys.stderr):
        outcome = mtpp.simulate(instance, falls, policy, start=first, **vars(limits))
    print_result(outcome, as_json)
    if save_scenario:
        mtpp.write(falls, save_scenario)
    if out and (outcome.solution or out.suffix.lower() == ".json"):
        mtpp.write(outcome, out)
    if plot:
        _save_picture(outcome, plot)
    raise Exit(0 if outcome.solution else 1)


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.yaml", help="The notebook, its parameters and the grid.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the runs.")],
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    timeout: Annotated[float | None, Option(help="Seconds after which a run counts as hung.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the runs, and start none.")] = False,
) -> None:
    """Run a notebook over a grid of parameters, or resume."""
    outcome = mtpp.sweep(file, out, workers=workers, scheduler=scheduler, timeout=timeout, dry_run=dry_run)
    print(outcome)
    raise Exit(130 if outcome.interrupted else 0 if outcome.ok else 1)


def _seeds(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(seed) for seed in text.strip("[]").split(",")]
    except ValueError:
        raise InputError(f"--seeds takes whole numbers such as 1,2,3, not {text!r}.") from None


def _records(table: "pd.DataFrame", instances: list[mtpp.Instance]) -> str:
    """Return the rows as JSON, each with all warnings but those about the other instances."""
    everyone = {message for instance in instances for message in instance.warnings}
    rows = json.loads(
        table.drop(columns="warnings", errors="ignore").to_json(orient="records", double_precision=15)
    )
    others = {instance.name: everyone for instance in instances}
    for instance in instances:
        others[instance.name] = others[instance.name] - set(instance.warnings)
    return json.dumps([with_warnings(row, without=others.get(row["instance"], ())) for row in rows])


def _summary(table: "pd.DataFrame") -> str:
    columns = ["instance", "method", "seed", "status", "cost", "objective", "gap", "gap_to", "seconds"]
    if table["cost"].equals(table["objective"]):
        columns.remove("objective")
    if table["seed"].nunique() < 2:
        columns.remove("seed")
    formats: dict[Any, Any] = {
        "cost": shown,
        "objective": shown,
        "gap": "{:.2%}".format,
        "seconds": "{:.3f}".format,
    }
    lines = [table[columns].fillna({"gap_to": "-"}).to_string(index=False, na_rep="-", formatters=formats)]
    for row in table[table["cost"].isna()].fillna({"error": "", "reason": ""}).to_dict("records"):
        lines.append(f"{row['instance']}, {row['method']}: {row['error'] or row['reason']}")
    return "\n".join(lines)


def _save_picture(subject: Any, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    mtpp.plot(subject)
    path.parent.mkdir(parents=True, exist_ok=True)
    pyplot.savefig(path, dpi=150)
    pyplot.close()
