"""What the public sets assume and their files do not state: the fleet size, and how to round."""

import re

import numpy as np

from mtpp.formats.benchmark_files.sections import KeywordFile
from mtpp.problem.validation import Floats

VEHICLES_IN_TEXT = re.compile(r"-k(\d{1,9})\b|trucks\s*:\s*(\d{1,9})\b", re.IGNORECASE)
# In these sets the -k of a name is the fewest routes that can carry the demand.
FREE_FLEET_SETS = re.compile(r"^(?:XL?|Loggi|ORTEC)-n\d+-k\d+", re.IGNORECASE | re.MULTILINE)
ROUNDED_SETS = re.compile(r"^(?:[ABEFMP]|XL?)-n\d+-k\d+", re.IGNORECASE | re.MULTILINE)
UNROUNDED_SETS = re.compile(r"^(?:CMT|Golden|Kelly|Li|tai)[-_]?\d", re.IGNORECASE | re.MULTILINE)
# Solomon's names, such as RC208, and those of Gehring and Homberger, such as C1_10_1.
TENTHS_SETS = re.compile(r"^(?:C|R|RC)[12](?:\d\d|_\d+_\d+)\b", re.MULTILINE)
ROUNDING_NOTE = "EUC_2D distances are meant to be truncated"
# Good routes use the roads to the nearest few places, so rounding is judged on those.
NEIGHBOURS = 3
LARGE_BIAS, LARGE_ERROR, VISIBLE_ERROR = 0.03, 0.1, 0.01


def _names(file: KeywordFile) -> str:
    return f"{file.remark('NAME')}\n{file.path.name}"


def named_fleet_size(file: KeywordFile) -> int | None:
    """Return the number of vehicles that the name or the comment fixes, if any."""
    names, comment = _names(file), file.remark("COMMENT")
    if FREE_FLEET_SETS.search(names) or "Uchoa" in comment:
        return None
    match = VEHICLES_IN_TEXT.search(f"{names}\n{comment}")
    return int(match[1] or match[2]) if match else None


def rounding_warning(file: KeywordFile, points: Floats, exact: Floats, travel: Floats) -> str | None:
    """Say why whole-number distances may not be what the file's author meant."""
    names, comment = _names(file), file.remark("COMMENT")
    if ROUNDED_SETS.search(names) or ROUNDING_NOTE in comment or np.array_equal(exact, travel):
        return None
    is_vrp = "DEMAND_SECTION" in file and "OFFER_SECTION" not in file
    is_vrp |= "PICKUP_AND_DELIVERY_SECTION" in file or "BACKHAUL_SECTION" in file
    advice = 'rounding="none"'
    if is_vrp and (UNROUNDED_SETS.search(names) or re.fullmatch(r"\d+\.\d*[1-9]\d*", comment)):
        cause = "the published values of this set are for unrounded distances"
    elif "TIME_WINDOW_SECTION" in file and TENTHS_SETS.search(names):
        cause = "the published values of this set are not for whole numbers"
        advice = 'rounding="tenths" or rounding="none"'
    elif is_vrp and (points % 1).any():
        cause = "the coordinates are fractional"
    elif not (cause := large_change(points, exact, travel)):
        return None
    kind = file.value("EDGE_WEIGHT_TYPE").upper()
    return (
        f"{kind} makes the distances whole numbers, but {cause}. Read the file with {advice} "
        "(the flag --rounding) to keep the fractions. Any explicit rounding removes this warning."
    )


def large_change(points: Floats, exact: Floats, travel: Floats) -> str:
    """Describe how rounding changes the short roads; return an empty string if it changes them little."""
    rows = slice(None, None, -(-len(exact) // 1000))
    count = min(NEIGHBOURS, len(exact) - 1)
    nearest = np.argpartition(exact[rows], count, axis=1)[:, : count + 1]
    before, after = (np.take_along_axis(matrix[rows], nearest, axis=1) for matrix in (exact, travel))
    total = before.sum() or 1.0
    bias, error = abs((after - before).sum()) / total, np.abs(after - before).sum() / total
    if bias > LARGE_BIAS or error > (VISIBLE_ERROR if (points % 1).any() else LARGE_ERROR):
        return f"that changes the roads between neighbours by {error:.0%} on average"
    return ""
