"""Checks on the arrays of an instance. Each refusal names the place by the user's labels."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, suggestion
from mtpp.problem.limits import MAX_COST, MAX_UNITS

Label = int | str
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def float_array(name: str, values: Any, shape: tuple[int | None, ...]) -> Floats:
    """Copy `values` into a float array of the given shape, in which None stands for any length."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}.") from None
    if array.ndim != len(shape):
        raise InputError(f"{name} must have {len(shape)} dimension(s), not {array.ndim}.")
    wanted = tuple(have if want is None else want for have, want in zip(array.shape, shape, strict=True))
    if array.shape != wanted:
        raise InputError(f"{name} must have the shape {wanted}, not {array.shape}.")
    return array


def checked_labels(name: str, labels: Iterable[Any] | None, count: int) -> tuple[Label, ...]:
    """Return distinct labels as ints and strings; without labels, number from 1."""
    if labels is None:
        return tuple(range(1, count + 1))
    plain = tuple(plain_label(label) for label in labels)
    if len(plain) != count:
        raise InputError(f"{name} has {len(plain)} labels for {count} {name}.")
    if len(set(plain)) < count:
        raise InputError(f"{name} holds the label {Counter(plain).most_common(1)[0][0]!r} more than once.")
    return plain


def plain_label(label: Any) -> Label:
    """Keep whole numbers and turn the rest to text, so that every label survives JSON."""
    return int(label) if isinstance(label, int | np.integer) else str(label)


def label_in(label: Any, known: Collection[Label]) -> Label:
    """Return a label as `known` has it. Systems differ in whether é is one character or two."""
    label = plain_label(label)
    if label in known or not isinstance(label, str):
        return label
    forms = (unicodedata.normalize("NFC", label), unicodedata.normalize("NFD", label))
    return next((form for form in forms if form in known), label)


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, or what pandas and NumPy put for a missing number or time."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, Real | np.timedelta64) and bool(value != value)


def depot_position(depot: Any, nodes: Sequence[Label]) -> int:
    """Return where the named depot stands; without a name it is the first node."""
    if depot is None:
        return 0
    if plain_label(depot) in nodes:
        return nodes.index(plain_label(depot))
    # A command line gives numbers as text.
    spelt = [str(node) for node in nodes]
    if str(depot) in spelt:
        return spelt.index(str(depot))
    raise InputError(f"The depot {depot!r} is not one of the places.{suggestion(depot, nodes)}")


def refuse_where(
    bad: NDArray[np.bool_], values: Floats, place: str, axes: Sequence[Sequence[Label]], rule: str
) -> None:
    """Refuse the first bad cell. `place` has one ``{}`` for each axis."""
    if bad.any():
        cell = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        where = place.format(*(repr(axis[index]) for axis, index in zip(axes, cell, strict=True)))
        raise InputError(f"{where} is {values[cell]:.15g}: {rule}.")


def check_costs(costs: Floats, place: str, axes: Sequence[Sequence[Label]], infinity: str) -> None:
    """Refuse NaN, negative and absurdly large costs. `infinity` says what inf stands for."""
    refuse_where(np.isnan(costs), costs, place, axes, f"give a number, or inf for {infinity}")
    refuse_where(costs < 0, costs, place, axes, "it cannot be negative")
    too_large = np.isfinite(costs) & (costs > MAX_COST)
    refuse_where(too_large, costs, place, axes, f"the limit is {MAX_COST:g}; use inf for {infinity}")


def nearly_whole(units: Any) -> Any:
    """Whether a number is whole but for the rounding of floats, as 1.1 * 100 is. Takes arrays too."""
    return abs(units - np.rint(units)) <= 1e-12 * np.maximum(abs(units), 1)


def checked_units(units: Floats, place: str, axes: Sequence[Sequence[Label]]) -> Ints:
    """Return demands or stocks as integers, or refuse the first that is no whole number of units."""
    refuse_where(units < 0, units, place, axes, "it cannot be negative")
    refuse_where(units > MAX_UNITS, units, place, axes, f"the limit is {MAX_UNITS:,}")
    if (units != np.floor(units)).any():
        refuse_where(~nearly_whole(units), units, place, axes, "it must be a whole number of units")
        units = np.rint(units)
    return units.astype(np.int64)
