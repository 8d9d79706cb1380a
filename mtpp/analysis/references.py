"""Listed optima and best known values, and which instance each belongs to."""

import os
import warnings
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from mtpp.analysis.benchmark import record_of
from mtpp.errors import InputError, InputWarning, real_number, whole_number
from mtpp.formats import read
from mtpp.formats.files import split_name
from mtpp.formats.tables.cells import heading
from mtpp.formats.tables.schema import SETTING_NAMES, Column, Schema
from mtpp.formats.tables.single import read_table
from mtpp.problem.benchmark_recipes import PREFIX
from mtpp.problem.distances import Rounding, euclidean
from mtpp.problem.instance import Instance
from mtpp.solving.registry import FURTHER_RULES

_STATUS_WORDS = {"optimal": "optimum", "optimum": "optimum", "best known": "best known"}
_SCHEMA = Schema(
    "references",
    (
        Column("file", "name", ("instance", "path", "name"), required=True),
        Column("value", "number", ("reference", "cost", "objective"), required=True),
        Column(
            "vehicles",
            "units",
            ("vehicle", "number of vehicles", "vehicle count", "fleet size", "trucks"),
            strict=True,
        ),
        Column("capacity", "units", SETTING_NAMES["capacity"].names, strict=True),
        Column("status", "name", strict=True),
    ),
)


class Reference(NamedTuple):
    """The value that gaps are measured from, and what kind of value it is."""

    value: float
    kind: str


class _Entry(NamedTuple):
    file: str
    fleet: dict[str, int]
    reference: Reference


class References:
    """A table of file and value, and optionally vehicles, capacity and status; and the benchmark's values."""

    def __init__(self, source: Any) -> None:
        self._folder = Path(source).parent if isinstance(source, str | os.PathLike) else Path()
        self._by_name: dict[str, list[_Entry]] = {}
        for entry in [] if source is None else _entries(source):
            file = PurePosixPath(entry.file.removeprefix(PREFIX).replace("\\", "/"))
            for name in {file.name, file.stem, split_name(Path(file.name))[0]}:
                self._by_name.setdefault(name, []).append(entry)

    def find(self, instance: Instance) -> Reference | None:
        """Return the value for exactly this problem: the one in the table, or else the benchmark's."""
        if listed := self._listed(instance):
            return listed
        record = record_of(instance)
        return record and Reference(record.objective, "optimum" if record.proved else "best known")

    def _listed(self, instance: Instance) -> Reference | None:
        named = self._by_name.get(instance.name, [])
        entries = [entry for entry in named if _applies(entry, self._read(entry), instance)]
        if len({entry.file for entry in entries}) > 1 and len({entry.reference for entry in entries}) > 1:
            return None  # files of one name in several folders, and any of them may be this one
        found = [entry.reference for entry in entries]
        return min(found, key=lambda listed: (listed.value, listed.kind != "optimum"), default=None)

    def _read(self, entry: _Entry) -> Instance | None:
        path = Path(entry.file) if entry.file.startswith(PREFIX) else self._folder / entry.file
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                listed = read(path)
                # Sets such as CMT ask for whole distances, and publish values for unrounded ones.
                is_whole = ".vrp" in path.suffixes and (listed.travel == listed.travel.round()).all()
                if is_whole and not entry.reference.value.is_integer() and "rate" not in listed.features:
                    return read(path, rounding="none")
                return listed
        except (InputError, OSError):
            return None


def _applies(entry: _Entry, listed: Instance | None, instance: Instance) -> bool:
    """Whether a row is about this instance. `listed` is the row's file, if that could be read."""
    suffixes = PurePosixPath(entry.file.lower()).suffixes
    if listed and (
        listed.features & FURTHER_RULES
        or entry.file.startswith(PREFIX)
        or (".vrp" in suffixes and (listed.fleet.allow_idle or not entry.fleet))
    ):
        # The file states its own rules, and the value is for those.
        changes = {name: value for name, value in entry.fleet.items() if value != getattr(listed.fleet, name)}
        try:
            return listed.with_fleet(**changes) == instance
        except InputError:
            return False
    if not _has_plain_fleet(instance, **entry.fleet):
        return False
    if listed is None:
        return not _is_rounded_otherwise(instance, "floor" if ".tpp" in suffixes else "nearest")
    arrays = ("travel", "prices", "supply", "demand")
    return all(np.array_equal(getattr(listed, name), getattr(instance, name)) for name in arrays)


def _has_plain_fleet(instance: Instance, vehicles: int = 1, capacity: int | None = None) -> bool:
    """Whether the instance has these vehicles, and no other rule that bears on its optimum."""
    fleet = instance.fleet
    if instance.features & FURTHER_RULES or instance.budget is not None or fleet.fixed_cost:
        return False
    if fleet.vehicles > 1 and (fleet.max_visits > 1 or fleet.allow_idle):
        return False
    return (vehicles, _binding(capacity, instance)) == (fleet.vehicles, _binding(fleet.capacity, instance))


def _binding(capacity: int | None, instance: Instance) -> int | None:
    return None if capacity is None or capacity >= instance.total_demand else capacity


def _is_rounded_otherwise(instance: Instance, usual: str) -> bool:
    """Whether the coordinates give these travel costs by some rounding, and not by the usual one."""
    if instance.coordinates is None:
        return False
    fitting = [
        rounding
        for rounding in get_args(Rounding)
        if np.array_equal(euclidean(instance.coordinates, rounding), instance.travel)
    ]
    return bool(fitting) and usual not in fitting


def _entries(source: Any) -> list[_Entry]:
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError(f"references must be a CSV file, a workbook or a DataFrame, not {source!r:.80}.")
    try:
        table = read_table(source, _SCHEMA, expected=("source", "note", "comment"))
    except InputError as error:
        raise InputError(f"Cannot read the references. {error}") from None
    entries = []
    for row in table.rows:
        cells = {column.name: table.value(row, column.name) for column in _SCHEMA.columns}
        try:
            entries.append(_entry({name: value for name, value in cells.items() if value is not None}))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return entries


def _entry(row: dict[str, Any]) -> _Entry:
    status = heading(str(row.get("status", "best known")))
    if status not in _STATUS_WORDS:
        raise InputError(f"status must be optimal or best_known, not {row['status']!r}.")
    return _Entry(
        str(row["file"]),
        {name: whole_number(name, row[name], minimum=1) for name in ("vehicles", "capacity") if name in row},
        Reference(real_number("value", row["value"]), _STATUS_WORDS[status]),
    )
