"""What holds at each place: opening hours, service time, a charge, a required call and returns."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.problem.clock import DAY, checked_time, clock_time, minutes
from mtpp.problem.limits import MAX_COST, MAX_UNITS
from mtpp.problem.validation import Floats, Ints, Label, is_missing, plain_label

# An instance keeps a depot in front, so in an array of markets this position can stand for none.
NO_MARKET = 0
DEFAULTS: dict[str, Any] = {
    "opens": 0.0,
    "closes": math.inf,
    "service": 0.0,
    "charge": 0.0,
    "required": False,
    "returns": 0,
}
_HOURS = ("opens", "closes")


@dataclass(frozen=True, kw_only=True, eq=False)
class Places:
    """An array for each column of the table `places`, in the order of the instance's nodes.

    Attributes
    ----------
    opens, closes
        When service may start. At a depot: when routes may leave, and by when they must be back.
    service, charge
        How long each call lasts, and what it costs.
    required
        Whether at least one vehicle must call.
    returns
        Units to be brought here from a depot.
    clock
        Whether opening hours came as clock times, so that times are shown as such.
    """

    opens: Floats
    closes: Floats
    service: Floats
    charge: Floats
    required: NDArray[np.bool_]
    returns: Ints
    clock: bool = False

    def __post_init__(self) -> None:
        for name in DEFAULTS:
            getattr(self, name).flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @classmethod
    def default(cls, size: int) -> Self:
        return cls(**{name: np.full(size, value) for name, value in DEFAULTS.items()}, clock=False)

    def used(self) -> dict[str, NDArray[Any]]:
        """Return the columns that differ from their default somewhere."""
        columns = {name: getattr(self, name) for name in DEFAULTS}
        return {name: column for name, column in columns.items() if (column != DEFAULTS[name]).any()}

    def take(self, order: Sequence[int]) -> Self:
        return dataclasses.replace(self, **{name: getattr(self, name)[order] for name in DEFAULTS})

    def shown(self, time: float) -> str:
        """Write a time of day as the user wrote the opening hours."""
        return clock_time(time) if self.clock else f"{time:.10g}"

    def changed(self, nodes: Sequence[Label], markets: Ints, table: Mapping[Any, Any]) -> Self:
        """Return a copy with the cells of these columns. `Instance.with_places` lists their forms."""
        columns, clock = {name: getattr(self, name).copy() for name in DEFAULTS}, self.clock
        position = {str(label): index for index, label in enumerate(nodes)}
        position |= {label: index for index, label in enumerate(nodes)}  # type: ignore[misc]
        for name, cells in table.items():
            if name not in DEFAULTS:
                known = ", ".join(DEFAULTS)
                raise InputError(
                    f"places has no column {name!r}.{suggestion(name, DEFAULTS)} It has {known}."
                )
            for label, value in _labelled(name, cells, nodes, markets):
                index = position.get(plain_label(label), position.get(str(label)))  # type: ignore[arg-type]
                if index is None:
                    hint = suggestion(label, nodes)
                    raise InputError(f"{label!r} in places is not one of the places of the instance.{hint}")
                columns[name][index] = _checked_cell(name, label, value)
                clock |= name in _HOURS and minutes(value) is not None
        return type(self)(**columns, clock=clock)

    def check(self, nodes: Sequence[Label], depots: Ints) -> None:
        """Refuse a window that closes before it opens, and at a depot all but opening hours."""
        for index in np.flatnonzero(self.closes < self.opens)[:1]:
            raise InputError(
                f"In places, {nodes[index]!r} closes at {self.shown(self.closes[index])}, "
                f"before it opens at {self.shown(self.opens[index])}."
                + f" For the next day, write {clock_time(self.closes[index] + DAY)}."
                * self.clock
            )
        for name, column in self.used().items():
            for index in depots[column[depots] != 0][:1] if name not in _HOURS else ():
                raise InputError(
                    f"In places, the depot {nodes[index]!r} has {name} {column[index]:g}. "
                    "A depot can have opening hours only."
                )


def _labelled(name: str, cells: Any, nodes: Sequence[Label], markets: Ints) -> Iterable[tuple[Any, Any]]:
    if hasattr(cells, "items"):
        return cells.items()
    if name == "required" and isinstance(cells, str) and cells in nodes:
        return [(cells, True)]
    if not _is_list(cells):
        return ((nodes[market], cells) for market in markets)
    cells = list(cells)
    if (
        name == "required"
        and not (len(cells) == len(nodes) and set(cells) <= {0, 1})
        and not any(isinstance(cell, bool | np.bool_) for cell in cells)
    ):
        return ((label, True) for label in cells)
    if len(cells) != len(nodes):
        raise InputError(
            f"In places, {name} has {len(cells)} values for {len(nodes)} nodes. "
            "Give one for each node, depots included, or a dict by label."
        )
    return zip(nodes, cells, strict=True)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _checked_cell(name: str, label: Any, value: Any) -> Any:
    what = f"In places, {name} at {label!r}"
    if is_missing(value):
        return DEFAULTS[name]
    if name == "required":
        answer = {"yes": True, "no": False}.get(value.lower()) if isinstance(value, str) else value
        if answer not in (True, False):
            raise InputError(f"{what} must be True or False, not {value!r}.")
        return answer
    if name == "returns":
        return whole_number(what, value, maximum=MAX_UNITS)
    if name == "closes" and value == math.inf:
        return math.inf
    number = real_number(what, value) if name == "charge" else checked_time(what, value)
    if number > MAX_COST:
        raise InputError(f"{what} must be at most {MAX_COST:g}, not {number:g}.")
    return number
