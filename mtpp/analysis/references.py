"""Listed optima and best known values, and which instance each belongs to."""

import os
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mtpp.errors import InputError, real_number, whole_number
from mtpp.formats import read
from mtpp.problem.distances import euclidean
from mtpp.problem.instance import Instance

_STATUS_WORDS = {"optimal": "optimum", "best_known": "best known"}


class Reference(NamedTuple):
    """The value that gaps are measured from, and what kind of value it is."""

    value: float
    kind: str


class _Entry(NamedTuple):
    file: str
    vehicles: int
    capacity: int | None
    reference: Reference


class References:
    """A table of file and value, and optionally vehicles, capacity and status."""

    def __init__(self, source: Any) -> None:
        self._folder = Path(source).parent if isinstance(source, str | os.PathLike) else Path()
        self._by_name: dict[str, list[_Entry]] = {}
        for entry in [] if source is None else _entries(source):
            file = PurePosixPath(entry.file.replace("\\", "/"))
            for name in {file.name, file.stem}:
                self._by_name.setdefault(name, []).append(entry)

    def find(self, instance: Instance) -> Reference | None:
        """Return the value listed for this very problem, if there is one."""
        fleet = instance.fleet
        other_rules = fleet.vehicles > 1 and (fleet.max_visits > 1 or fleet.allow_idle)
        if other_rules or fleet.fixed_cost or instance.budget is not None:
            return None
        capacity = _binding(fleet.capacity, instance)
        entries = [
            entry
            for entry in self._by_name.get(instance.name, [])
            if (entry.vehicles, _binding(entry.capacity, instance)) == (fleet.vehicles, capacity)
            and self._has_same_data(entry, instance)
        ]
        if len({entry.file for entry in entries}) > 1 and len({entry.reference for entry in entries}) > 1:
            return None  # files of one name in several folders, and no telling which this is
        found = [entry.reference for entry in entries]
        return min(found, key=lambda listed: (listed.value, listed.kind != "optimum"), default=None)

    def _has_same_data(self, entry: _Entry, instance: Instance) -> bool:
        path = self._folder / entry.file
        try:
            listed = read(path)
        except (InputError, OSError):
            return not _is_rounded_otherwise(instance, "floor" if path.suffix == ".tpp" else "nearest")
        arrays = ("travel", "prices", "supply", "demand")
        return all(np.array_equal(getattr(listed, name), getattr(instance, name)) for name in arrays)


def _binding(capacity: int | None, instance: Instance) -> int | None:
    return None if capacity is None or capacity >= instance.total_demand else capacity


def _is_rounded_otherwise(instance: Instance, usual: str) -> bool:
    """Whether the coordinates give these travel costs by some rounding, and not by the usual one."""
    if instance.coordinates is None:
        return False
    fitting = [
        rounding
        for rounding in ("floor", "nearest", "none")
        if np.array_equal(euclidean(instance.coordinates, rounding), instance.travel)
    ]
    return bool(fitting) and usual not in fitting


def _entries(source: Any) -> list[_Entry]:
    if isinstance(source, pd.DataFrame):
        table, where = source, "The references"
    elif isinstance(source, str | os.PathLike):
        try:
            table, where = pd.read_csv(source, dtype={"file": str}), str(source)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read the references {source}: {error}") from None
    else:
        raise InputError(f"references must be a CSV file or a DataFrame, not {source!r:.80}.")
    if missing := [column for column in ("file", "value") if column not in table]:
        raise InputError(
            f"{where}: there is no column {missing[0]!r}. "
            "The columns are file and value, and optionally vehicles, capacity and status."
        )
    entries = []
    for number, row in enumerate(table.to_dict("records"), start=1):
        try:
            entries.append(_entry({key: _cell(value) for key, value in row.items() if not pd.isna(value)}))
        except InputError as error:
            raise InputError(f"{where}, row {number}: {error}") from None
    return entries


def _cell(value: Any) -> Any:
    # One bad cell turns its whole column into text, and the good rows must not be blamed.
    return float(value) if isinstance(value, str) and value.replace(".", "", 1).isdecimal() else value


def _entry(row: dict[Any, Any]) -> _Entry:
    status = str(row.get("status", "best_known")).replace(" ", "_")
    if status not in _STATUS_WORDS:
        raise InputError(f"status must be optimal or best_known, not {status!r}.")
    if "file" not in row:
        raise InputError("the file is missing.")
    return _Entry(
        str(row["file"]),
        whole_number("vehicles", row.get("vehicles", 1), minimum=1),
        whole_number("capacity", row["capacity"], minimum=1) if "capacity" in row else None,
        Reference(real_number("value", row.get("value")), _STATUS_WORDS[status]),
    )
