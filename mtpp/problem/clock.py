"""Times as numbers, and clock times such as 08:30, which count minutes from midnight."""

import datetime
import math
import re
from typing import Any

from mtpp.errors import InputError, real_number

# Times and distances may pass their limit by this share, so that 0.1 + 0.2 meets a limit of 0.3.
TOLERANCE = 1e-9
_CLOCK = re.compile(
    r"(\d{1,4})(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s*m\.?)?", re.IGNORECASE
)


def exceeds(value: Any, limit: Any) -> Any:
    """Say whether a time or distance is past its limit by more than the tolerance. Takes arrays too."""
    return value > limit * (1 + TOLERANCE)


def minutes(value: Any) -> float | None:
    """Return the minutes of a clock time or duration, typed or as a Python object; None for anything else."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 60
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute + (value.second + value.microsecond / 1e6) / 60
    found = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if not found or not (found[2] or found[4]):
        return None
    hour = int(found[1])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    return 60 * hour + int(found[2] or 0) + float(found[3] or 0) / 60


def checked_time(name: str, value: Any) -> float:
    """Return a number or a clock time as a number, or refuse it."""
    if (clock := minutes(value)) is not None:
        value = clock
    elif isinstance(value, str):
        raise InputError(f"{name} must be a number or a clock time such as 08:30, not {value!r}.")
    return real_number(name, value)


def clock_time(time: float) -> str:
    """Write minutes as 08:30, or 08:30:15. Hours go on past 24."""
    if not math.isfinite(time):
        return "never"
    hour, seconds = divmod(round(time * 60), 3600)
    return f"{hour:02}:{seconds // 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
