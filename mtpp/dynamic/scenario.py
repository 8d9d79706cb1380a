"""A scenario: when other buyers take how many units of which offer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtpp.errors import InputError, suggestion, whole_number
from mtpp.problem.clock import TOLERANCE, checked_time
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_UNITS
from mtpp.problem.validation import Floats, Ints, Label, plain_label

if TYPE_CHECKING:
    import pandas as pd


class Fall(NamedTuple):
    """At `time`, other buyers take `units` of an offer, or what is left of it."""

    market: Label
    product: Label
    time: float
    units: int


class Falls(NamedTuple):
    """Falls in order of time, as parallel arrays of positions, times and units."""

    market: Ints
    product: Ints
    time: Floats
    units: Ints

    def count_by(self, time: float) -> int:
        """Return how many have happened by `time`. One at that very moment has."""
        return int(self.time.searchsorted(time * (1 + TOLERANCE), side="right"))

    def take(self, rows: Any) -> "Falls":
        return Falls(self.market[rows], self.product[rows], self.time[rows], self.units[rows])


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """The falls of stock during one trip. Iterating over it gives each as a `Fall`.

    Parameters
    ----------
    falls
        Rows of market, product, time and units, in any order. A time is a number or a clock time.
    sources
        What an error calls each row, such as its file and line.
    """

    falls: tuple[Fall, ...]

    def __init__(
        self,
        falls: Iterable[Any] = (),
        *,
        name: str = "scenario",
        sources: Sequence[str] = (),
    ) -> None:
        self.name: str
        self._sources: tuple[str, ...]
        # The falls as arrays, for the labels of the last instance that they were put on.
        self._arrays: Falls
        self._labels: object
        vars(self).update(name=str(name), _sources=tuple(sources), _labels=None)
        checked = []
        for row, fall in enumerate(falls):
            try:
                market, product, time, units = _cells(fall)
                time, units = checked_time("time", time), whole_number("units", units, maximum=MAX_UNITS)
                checked.append(Fall(plain_label(market), plain_label(product), time, units))
            except InputError as error:
                raise self._error(row, str(error)) from None
        vars(self).update(falls=tuple(checked))

    def on(self, instance: Instance) -> Falls:
        """Return the falls in the positions of `instance`, or refuse one of an offer that it lacks."""
        if self._labels != (labels := (instance.nodes, instance.products)):
            vars(self).update(_arrays=self._in_positions(instance), _labels=labels)
        market, product, time, _ = self._arrays
        for row in np.flatnonzero(instance.stock[market, product] == 0)[:1].tolist():
            place, wanted = instance.nodes[market[row]], instance.products[product[row]]
            why = "is a depot" if instance.is_depot[market[row]] else f"does not sell {wanted!r}"
            raise self._error(row, f"there is no such offer, since {place!r} {why}.")
        return self._arrays.take(np.argsort(time, kind="stable"))

    def table(self) -> "pd.DataFrame":
        """Return the falls as a table of market, product, time and units."""
        import pandas as pd

        return pd.DataFrame(list(self.falls), columns=list(Fall._fields))

    def __iter__(self) -> Iterator[Fall]:
        return iter(self.falls)

    def __len__(self) -> int:
        return len(self.falls)

    def __repr__(self) -> str:
        return f"{self.name}: {len(self):,} fall(s) of {sum(fall.units for fall in self):,} unit(s) in all"

    def _in_positions(self, instance: Instance) -> Falls:
        return Falls(
            self._positions("market", [fall.market for fall in self], instance.nodes),
            self._positions("product", [fall.product for fall in self], instance.products),
            np.array([fall.time for fall in self], dtype=float),
            np.array([fall.units for fall in self], dtype=np.int64),
        )

    def _positions(self, what: str, labels: Sequence[Label], known: Sequence[Label]) -> Ints:
        position: dict[Label, int] = {str(label): index for index, label in enumerate(known)}
        position |= {label: index for index, label in enumerate(known)}
        for label in dict.fromkeys(labels):
            if position.setdefault(label, position.get(str(label), -1)) < 0:
                hint = suggestion(label, known)
                raise self._error(labels.index(label), f"the instance has no {what} {label!r}.{hint}")
        return np.array([position[label] for label in labels], dtype=np.int64)

    def _error(self, row: int, message: str) -> InputError:
        source = self._sources[row] if self._sources else f"{self.name}, row {row + 1}"
        return InputError(f"{source}: {message}")


def _cells(fall: Any) -> Sequence[Any]:
    if isinstance(fall, Mapping) and fall.keys() == set(Fall._fields):
        return [fall[column] for column in Fall._fields]
    if isinstance(fall, tuple | list | np.ndarray) and len(fall) == len(Fall._fields):
        return list(fall)
    raise InputError(f"a fall is a market, a product, a time and units, not {fall!r:.80}.")
