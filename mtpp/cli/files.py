"""The commands that make, convert and check files."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import mtpp
from mtpp.cli.options import File, Json, Problem, check_output, with_groups
from mtpp.errors import InputError, PlanError
from mtpp.experiments.bundled import copy_notebooks

_FORMATS = "A .tpp, .json or .xlsx file; with no extension, a folder of CSV."


def generate(
    file: Annotated[
        Path | None, Argument(metavar="[OUT]", help=f"{_FORMATS} By default, print TPPLIB.")
    ] = None,
    out: Annotated[Path | None, Option(help="The same as OUT.")] = None,
    kind: Annotated[str, Option(help="paper, class3, class4, asymmetric, or the paper's example.")] = "paper",
    nodes: Annotated[int, Option(help="Markets plus the depot.")] = 20,
    products: Annotated[int | None, Option(help="As many as nodes by default.")] = None,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0,
    surplus: Annotated[float | None, Option(help="Class 4's lambda: the share of stock left over.")] = None,
) -> None:
    """Draw a random instance."""
    if file and out:
        raise InputError(f"Name one output, not both {file} and {out}.")
    recipe: dict[str, Any] = {"kind": kind, "nodes": nodes, "products": products, "seed": seed}
    instance = mtpp.paper_example() if kind == "example" else mtpp.generate(**recipe, surplus=surplus)
    if path := file or out:
        mtpp.write(instance, path)
        print(f"Wrote {path} ({instance})")
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{instance.name}.tpp")
        mtpp.write(instance, path)
        sys.stdout.write(path.read_text(encoding="utf-8"))


@with_groups
def convert(
    file: File, out: Annotated[Path, Argument(metavar="OUT", help=_FORMATS)], problem: Problem
) -> None:
    """Write an instance in another format."""
    from mtpp.formats import input_files

    instance = problem.read(file)
    check_output(out, inputs=(file, *input_files(file)))
    mtpp.write(instance, out)
    print(f"Wrote {out} ({instance})")


@with_groups
def check(
    file: File,
    plan: Annotated[Path, Argument(metavar="PLAN", help="The output of solve --json or --out.")],
    problem: Problem,
    as_json: Json = False,
) -> None:
    """Check a plan against an instance, and recompute its cost."""
    from mtpp.formats import read_plan

    instance = problem.read(file)
    try:
        solution = mtpp.check(instance, read_plan(plan, encoding=problem.encoding, instance=instance))
    except PlanError as error:
        verdict = mtpp.Result(instance=instance, method="check", status="unknown", reason=str(error))
        words = f"The plan is not valid for {instance}.\n{error}"
    else:
        verdict = mtpp.Result(instance=instance, method="check", status="feasible", solution=solution)
        words = f"The plan is valid for {instance}.\n{solution}"
    print(json.dumps(verdict.to_dict()) if as_json else words)
    raise Exit(0 if verdict.solution else 1)


def notebooks(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the copies go.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that differ.")] = False,
) -> None:
    """Copy the notebooks and sweeps out of the package."""
    print(
        f"{len(copy_notebooks(folder, overwrite=overwrite))} files are in {folder}. Start with compare.ipynb."
    )
