"""The errors that users meet, and the helpers that write their messages."""

import difflib
import math
import sys
import unicodedata
import warnings
from collections.abc import Iterable
from numbers import Real


class MtppError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MtppError, ValueError):
    """Bad input. The message names the cause and, where there is one, the place."""


class UnsupportedError(InputError):
    """A method refuses an instance that it cannot handle, and says what to use."""


class PlanError(MtppError, ValueError):
    """A plan breaks a rule of the problem."""


class SolverError(MtppError, RuntimeError):
    """A solver is missing, refuses the model or fails."""


class InputWarning(UserWarning):
    """Some input was left out, or may not mean what it was taken for."""


def warn_of_input(messages: Iterable[str]) -> None:
    """Raise each message as an `InputWarning` that points at the caller of the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("mtpp."):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=level)


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for a near miss, and an empty string otherwise."""

    def folded(name: object) -> str:
        return unicodedata.normalize("NFKC", str(name)).casefold()

    by_folded = {folded(name): name for name in known}
    close = difflib.get_close_matches(folded(word), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def real_number(name: str, value: object, *, minimum: float = 0.0) -> float:
    """Return `value` as a float, or refuse it unless it is finite and at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {value}.")
    return float(value)


def whole_number(name: str, value: object, *, minimum: int = 0, maximum: int | None = None) -> int:
    """Return `value` as an int, or refuse it unless it is whole and within the limits."""
    if type(value) is int and minimum <= value <= (sys.maxsize if maximum is None else maximum):
        return value
    if not real_number(name, value, minimum=minimum).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    whole: int = int(value)  # type: ignore[call-overload]
    if maximum is not None and whole > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, not {whole:,}.")
    return whole
