"""The options that several commands share."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mtpp
from mtpp.cli.output import warn
from mtpp.errors import InputError
from mtpp.problem.instance import Instance

File = Annotated[
    Path,
    Argument(metavar="FILE", help="A benchmark file, .json, a workbook, a folder of CSV, or benchmark:NAME."),
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
TableFile = Annotated[Path | None, Option(metavar="FILE", help="Add this table from a CSV file or workbook.")]
Plot = Annotated[Path | None, Option(metavar="PNG", help="Save a picture (.png, .pdf or .svg).")]


@dataclass(frozen=True)
class FleetFlags:
    """What to change in an instance's fleet and budget. None keeps what it has."""

    vehicles: Annotated[int | None, Option(help="Number of purchasers.")] = None
    capacity: Annotated[int | None, Option(help="Units that one vehicle can carry.")] = None
    fixed_cost: Annotated[float | None, Option(help="Charge for each vehicle that goes out.")] = None
    max_visits: Annotated[int | None, Option(help="How many vehicles may call at one market.")] = None
    allow_idle: Annotated[bool | None, Option(help="Let vehicles stay at home.")] = None
    min_vehicles: Annotated[int | None, Option(help="With --allow-idle, the fewest that go out.")] = None
    rate: Annotated[float | None, Option(help="Cost of one unit of travel.")] = None
    max_duration: Annotated[str | None, Option(metavar="TIME", help="Of a route, such as 450 or 7:30.")] = (
        None
    )
    max_distance: Annotated[float | None, Option(help="The most travel on one route, before --rate.")] = None
    destination: Annotated[
        str | None, Option(metavar="own|any|open", help="End at the own depot, any depot or the last market.")
    ] = None
    budget: Annotated[float | None, Option(help="Limit the purchases; minimise the other costs.")] = None

    def applied_to(self, instance: Instance) -> Instance:
        names = [field.name for field in dataclasses.fields(FleetFlags)]
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        if self.max_duration is not None:
            # What is not a number goes on as a clock time.
            with suppress(ValueError):
                given["max_duration"] = float(self.max_duration)
        if "budget" in given:
            instance = instance.with_budget(given.pop("budget"))
        return instance.with_fleet(**given)


@dataclass(frozen=True)
class Problem(FleetFlags):
    """How to read an instance, and what to change in it."""

    rounding: Annotated[str | None, Option(metavar="floor|nearest|tenths|none", help="Of distances.")] = None
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp949 or cp1252.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark in tables.")] = None
    depot: Annotated[str | None, Option(help="The depot's name, if it is not the first place.")] = None
    shortest_paths: Annotated[bool, Option("--shortest-paths", help="Travel by shortest paths.")] = False
    free_travel: Annotated[
        bool | None, Option("--free-travel", help="Travel costs nothing, as between online shops.")
    ] = None
    ignore: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column, row, sheet or file to leave out. Repeatable."),
    ] = None
    places_table: TableFile = None
    times_table: TableFile = None
    vehicles_table: TableFile = None

    def reading(self) -> dict[str, Any]:
        """Return the keywords of `mtpp.read`."""
        keywords = inspect.signature(mtpp.read).parameters
        return {name: value for name, value in vars(self).items() if value is not None and name in keywords}

    def tables(self) -> tuple[Path, ...]:
        return tuple(filter(None, (self.places_table, self.times_table, self.vehicles_table)))

    def applied_to(self, instance: Instance) -> Instance:
        if self.tables():
            from mtpp.formats.added_tables import with_tables

            instance = with_tables(
                instance,
                vehicles=self.vehicles_table,
                places=self.places_table,
                times=self.times_table,
                encoding=self.encoding,
                decimal=self.decimal,
                ignore=self.ignore or (),
            )
        return super().applied_to(instance)

    def inputs(self, path: Path) -> tuple[Path, ...]:
        """Return all that `read` reads, which no output may replace."""
        from mtpp.formats import input_files

        return (path, *input_files(path), *self.tables())

    def read(self, path: Path) -> Instance:
        instance = self.applied_to(mtpp.read(path, **self.reading()))
        for message in instance.warnings:
            warn(message)
        return instance


@dataclass(frozen=True)
class Limits:
    """Keywords that `solve`, `compare` and `pareto` all take."""

    solver: Annotated[str, Option(metavar="auto|gurobi|highs", help="The solver of exact models.")] = "auto"
    time_limit: Annotated[float | None, Option(help="Seconds; 60 for exact methods by default.")] = None
    iterations: Annotated[int | None, Option(help="Stop a search after this many iterations.")] = None
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0
    threads: Annotated[int, Option(help="Threads for each solve.")] = 1


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter, such as `Problem`, as options of their own."""
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        item.name: item.annotation for item in declared if dataclasses.is_dataclass(item.annotation)
    }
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
