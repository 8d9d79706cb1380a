"""The commands that make, convert and check files."""

import json
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import mtpp
from mtpp.cli.options import File, FleetFlags, Json, Problem, check_output, with_groups
from mtpp.cli.output import warn, with_warnings
from mtpp.errors import InputError, PlanError
from mtpp.experiments.bundled import copy_notebooks

_FORMATS = "A .tpp, .json or .xlsx file; with no extension, a folder of CSV."


@dataclass(frozen=True)
class Recipe:
    """The keywords of `mtpp.generate` that are not fleet flags."""

    kind: Annotated[str, Option(help="paper, class3, class4, asymmetric, shops, or the paper's example.")] = (
        "paper"
    )
    nodes: Annotated[int, Option(help="Markets plus depots.")] = 20
    products: Annotated[int | None, Option(help="As many as nodes by default.")] = None
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0
    surplus: Annotated[float | None, Option(help="Class 4's lambda: the share of stock left over.")] = None
    depots: Annotated[int, Option(help="Number of depots.")] = 1
    vehicle_types: Annotated[int, Option(help="Number of vehicle sizes.")] = 1
    windows: Annotated[bool, Option("--windows", help="Draw opening hours.")] = False
    service: Annotated[bool, Option("--service", help="Draw service times.")] = False
    times: Annotated[bool, Option("--times", help="Draw travel times that differ from the costs.")] = False
    route_limits: Annotated[bool, Option("--route-limits", help="Limit duration and distance.")] = False
    returns: Annotated[bool, Option("--returns", help="Draw returns for some markets.")] = False
    charges: Annotated[bool, Option("--charges", help="Draw a charge for each call.")] = False
    required: Annotated[bool, Option("--required", help="Make some markets required.")] = False

    def draw(self, fleet: FleetFlags) -> mtpp.Instance:
        if self.kind != "example":
            instance = mtpp.generate(**vars(self), vehicles=fleet.vehicles, capacity=fleet.capacity)
            return replace(fleet, vehicles=None, capacity=None).applied_to(instance)
        for name, value in vars(self).items():
            if name != "kind" and value != getattr(Recipe, name):
                warn(f"The paper's example is not random, so --{name.replace('_', '-')} is not used.")
        return fleet.applied_to(mtpp.paper_example())


@with_groups
def generate(
    recipe: Recipe,
    fleet: FleetFlags,
    file: Annotated[Path | None, Argument(metavar="[OUT]", help=f"{_FORMATS} By default, print it.")] = None,
    out: Annotated[Path | None, Option(help="The same as OUT.")] = None,
) -> None:
    """Draw a random instance."""
    from mtpp.formats.versions import further_rules

    if file and out:
        raise InputError(f"Name one output, not both {file} and {out}.")
    instance = recipe.draw(fleet)
    if path := file or out:
        mtpp.write(instance, path)
        print(f"Wrote {path} ({instance})")
        return
    if rules := further_rules(instance):
        print(f"TPPLIB cannot hold {', '.join(rules)}, so this is JSON. Save it as .json.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{instance.name}.{'json' if rules else 'tpp'}")
        mtpp.write(instance, path)
        sys.stdout.write(path.read_text(encoding="utf-8"))


@with_groups
def convert(
    file: File, out: Annotated[Path, Argument(metavar="OUT", help=_FORMATS)], problem: Problem
) -> None:
    """Write an instance in another format."""
    instance = problem.read(file)
    check_output(out, inputs=problem.inputs(file))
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
    print(json.dumps(with_warnings(verdict.to_dict())) if as_json else words)
    raise Exit(0 if verdict.solution else 1)


def notebooks(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the copies go.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that differ.")] = False,
) -> None:
    """Copy the notebooks and sweeps out of the package."""
    print(
        f"{len(copy_notebooks(folder, overwrite=overwrite))} files are in {folder}. Start with compare.ipynb."
    )
