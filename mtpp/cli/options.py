"""The options that several commands share."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mtpp
from mtpp.errors import InputError
from mtpp.problem.instance import Instance

File = Annotated[
    Path, Argument(metavar="FILE", help="An instance: .tpp, .tsp, .vrp, .json, .xlsx or a folder of CSV.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Plot = Annotated[Path | None, Option(metavar="PNG", help="Save a picture (.png, .pdf or .svg).")]


@dataclass(frozen=True)
class Problem:
    """How to read an instance, and what to change in it. None keeps what the file says."""

    vehicles: Annotated[int | None, Option(help="Number of purchasers.")] = None
    capacity: Annotated[int | None, Option(help="Units that one vehicle can carry.")] = None
    fixed_cost: Annotated[float | None, Option(help="Charge for each vehicle that goes out.")] = None
    max_visits: Annotated[int | None, Option(help="How many vehicles may call at one market.")] = None
    allow_idle: Annotated[bool | None, Option(help="Let vehicles stay at home.")] = None
    budget: Annotated[float | None, Option(help="Limit the purchases; minimise travel and charges.")] = None
    rounding: Annotated[str | None, Option(metavar="floor|nearest|none", help="Of distances.")] = None
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp949 or cp1252.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark in tables.")] = None
    depot: Annotated[str | None, Option(help="The depot's name, if it is not the first place.")] = None
    shortest_paths: Annotated[bool, Option("--shortest-paths", help="Travel by shortest paths.")] = False

    def read(self, path: Path) -> Instance:
        fleet_fields = {field.name for field in dataclasses.fields(mtpp.Fleet)}
        given = {name: value for name, value in vars(self).items() if value is not None}
        fleet = {name: given.pop(name) for name in fleet_fields & given.keys()}
        budget = given.pop("budget", None)
        instance = mtpp.read(path, **given).with_fleet(**fleet)
        return instance if budget is None else instance.with_budget(budget)


@dataclass(frozen=True)
class Limits:
    """Keywords that `solve`, `compare` and `pareto` all take."""

    solver: Annotated[str, Option(metavar="auto|gurobi|highs", help="The solver of exact models.")] = "auto"
    time_limit: Annotated[float | None, Option(help="Seconds; 60 for exact methods by default.")] = None
    iterations: Annotated[int | None, Option(help="Stop a search after this many iterations.")] = None
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0
    threads: Annotated[int, Option(help="Threads for each solve.")] = 1


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of a command's `Problem` or `Limits` parameter as options of their own."""
    declared = inspect.signature(command).parameters.values()
    groups = {item.name: item.annotation for item in declared if item.annotation in (Problem, Limits)}
    flat = [item for item in declared if item.name not in groups]
    flat += [item for group in groups.values() for item in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        command(**values)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {item.name: item.annotation for item in flat}
    return regrouped


def check_output(path: Path | None, suffixes: tuple[str, ...] = (), inputs: tuple[Path, ...] = ()) -> None:
    """Refuse an output file that cannot be written, before a long solve is spent on it."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}.")
    if suffixes and path.is_dir():
        raise InputError(f"{path} is a folder; name a file.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also the input, which would be lost. Name another file.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder.")
