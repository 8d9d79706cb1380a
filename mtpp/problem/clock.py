"""Times as numbers, and clock times such as 08:30, which count minutes from midnight."""

import datetime
import math
import re
from typing import Any

import numpy as np

from mtpp.errors import InputError, real_number

# Times and distances may pass their limit by this share, so that 0.1 + 0.2 meets a limit of 0.3.
TOLERANCE = 1e-9
DAY = 1440
_CLOCK = re.compile(
    r"(오전|오후)? ?([0-9]{1,4})(?:([:.h시]) ?(?:([0-5][0-9])분?(?::([0-5][0-9](?:\.[0-9]+)?))?)?)?"
    r" ?(?:([ap])\.? ?m\.?|(uhr|h|hrs))?"
)
_NAMED = {"noon": 720.0, "midday": 720.0, "midnight": 0.0}
MINUTES_IN = {
    **dict.fromkeys(("d", "day", "days"), 1440.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "시간"), 60.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "분"), 1.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "초"), 1 / 60),
}
_DURATION = rf"([0-9]+(?:[.,][0-9]+)?) ?({'|'.join(sorted(MINUTES_IN, key=len, reverse=True))})\.?,? ?"


def exceeds(value: Any, limit: Any) -> Any:
    """Say whether a time or distance is past its limit by more than the tolerance. Takes arrays too."""
    return value > limit * (1 + TOLERANCE)


def minutes(value: Any) -> float | None:
    """Return the minutes of a clock time or duration, typed or as a Python object; None for anything else."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 60
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "m"))
    if is_time_of_day(value):
        return 60 * value.hour + value.minute + (value.second + value.microsecond / 1e6) / 60
    return _typed_minutes(value.strip().casefold().replace("：", ":")) if isinstance(value, str) else None


def is_time_of_day(value: Any) -> bool:
    """Python and pandas give the date 1900-01-01 to a time that they parse without one."""
    if isinstance(value, datetime.datetime):
        return (value.year, value.month, value.day) == (1900, 1, 1)
    return isinstance(value, datetime.time)


def _typed_minutes(text: str) -> float | None:
    """Read 08:30, 8:30 pm, 8h30, 90 min or 1 h 30 min. A bare number is no clock time."""
    if text in _NAMED:
        return _NAMED[text]
    if len(text) < 60 and re.fullmatch(f"(?:{_DURATION})+", text):
        parts = re.findall(_DURATION, text)
        return sum(float(amount.replace(",", ".")) * MINUTES_IN[unit] for amount, unit in parts)
    if not (match := _CLOCK.fullmatch(text)):
        return None
    korean, hours, separator, past, seconds, half, suffix = match.groups("")
    half = half or {"오전": "a", "오후": "p"}.get(korean, "")
    if (separator in ("", ".") and not (half or suffix)) or (separator in (":", ".") and not past):
        return None
    if half and not 1 <= int(hours) <= 12:
        return None
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    return 60 * hour + int(past or 0) + float(seconds or 0) / 60


def checked_time(name: str, value: Any) -> float:
    """Return a number or a clock time as a number, or refuse it."""
    if (clock := minutes(value)) is not None:
        value = clock
    elif isinstance(value, str | datetime.date):
        raise InputError(f"{name} must be a number or a clock time such as 08:30, not {value!r}.")
    return real_number(name, value)


def clock_time(time: float) -> str:
    """Write minutes as 08:30, or 08:30:15. Hours go on past 24."""
    if not math.isfinite(time):
        return "never"
    hour, seconds = divmod(round(time * 60), 3600)
    return f"{hour:02}:{seconds // 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
