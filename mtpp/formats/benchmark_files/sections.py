"""The syntax that TSPLIB, CVRPLIB and TPPLIB share: keywords with values, and sections of numbers."""

import re
from array import array
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import FileError, refusal
from mtpp.problem.limits import MAX_COST, MAX_UNITS
from mtpp.problem.validation import Floats, Ints

KEYWORD = re.compile(r"^[^\S\n]*+(?!inf\b|nan\b)([a-z]\w*+)[^\S\n]*+(:?)", re.IGNORECASE | re.MULTILINE)
FILLED_LINE = re.compile(r"\S[^\n]*")
COMMENT_LINE = re.compile(r"^[^\S\n]*#[^\n]*", re.MULTILINE)
# For each field of a vehicle type, the keyword that sets it for all; KEYWORD_SECTION lists it by vehicle.
VEHICLE_KEYWORDS = {
    "depot": "VEHICLES_DEPOT",
    "capacity": "CAPACITY",
    "fixed_cost": "VEHICLES_FIXED_COST",
    "rate": "VEHICLES_UNIT_DISTANCE_COST",
    "max_duration": "VEHICLES_MAX_DURATION",
    "max_distance": "VEHICLES_MAX_DISTANCE",
}
RULE_SECTIONS = (
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "PICKUP_AND_DELIVERY_SECTION",
    "LINEHAUL_SECTION",
    "BACKHAUL_SECTION",
    *(f"{keyword}_SECTION" for keyword in VEHICLE_KEYWORDS.values()),
)
RULE_SETTINGS = (
    "DISTANCE",
    "SERVICE_TIME",
    *(word for word in VEHICLE_KEYWORDS.values() if word != "CAPACITY"),
)
SECTIONS = (
    "NODE_COORD_SECTION",
    "EDGE_WEIGHT_SECTION",
    "DISPLAY_DATA_SECTION",
    "DEMAND_SECTION",
    "OFFER_SECTION",
    "DEPOT_SECTION",
    *RULE_SECTIONS,
)
REMARKS = ("NAME", "COMMENT", "EDGE_DATA_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
FLEET_KEYWORDS = ("VEHICLES", "CAPACITY", "FIXED_COST", "MAX_VISITS", "ALLOW_IDLE")
SETTINGS = (
    "TYPE",
    "DIMENSION",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "BUDGET",
    *FLEET_KEYWORDS,
    *RULE_SETTINGS,
)


class Span(NamedTuple):
    start: int
    end: int


class TextFile:
    """A file with named parts, which words its errors and warnings by line."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, COMMENT_LINE.sub("", text) if "#" in text else text
        self.spans: dict[str, Span] = {}
        self.warnings: list[str] = []

    def span(self, keyword: str) -> Span:
        return self.spans[keyword]

    def error_at(self, offset: int, problem: str) -> FileError:
        return refusal(self.path, self.text.count("\n", 0, offset) + 1, problem)

    def error(self, keyword: str, problem: str) -> FileError:
        return self.error_at(self.span(keyword).start, problem)

    def error_at_end(self, problem: str) -> FileError:
        return self.error_at(len(self.text.rstrip()), problem)

    def warn_at(self, offset: int, problem: str) -> None:
        self.warnings.append(str(self.error_at(offset, problem)))

    def warn(self, keyword: str, problem: str) -> None:
        self.warn_at(self.span(keyword).start, problem)

    @contextmanager
    def line_of(self, keyword: str) -> Iterator[None]:
        """Give an `InputError` the line of this keyword."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(keyword, str(error)) from None


class KeywordFile(TextFile):
    """A file split at its keywords. Sections are parsed on demand, once their sizes are known."""

    def __init__(self, path: Path, text: str) -> None:
        super().__init__(path, text)
        self.has_eof = False
        self._used: set[str] = set()
        text, position = self.text, 0
        while filled := FILLED_LINE.search(text, position):
            match = KEYWORD.match(text, text.rfind("\n", 0, filled.start()) + 1)
            if not match:
                raise self.error_at(
                    filled.start(), f"Expected a keyword such as DIMENSION, not {filled[0]!r:.40}."
                )
            if match[1].upper() == "EOF":
                self.has_eof = True
                if rest := FILLED_LINE.search(text, match.end()):
                    self.warn_at(rest.start(), f"The text after EOF is not used: {rest[0]!r:.40}.")
                break
            position = self._add(match, filled.end())

    def _add(self, match: re.Match[str], end: int) -> int:
        keyword, known = match[1].upper(), (*SECTIONS, *REMARKS, *SETTINGS)
        if keyword not in known:
            # Passing over a keyword such as PRIZE_SECTION would drop a constraint.
            problem = f"{match[1]!r:.40} is not a number or a supported keyword."
            if end == len(self.text):
                problem += " The file may be cut off."
            raise self.error_at(match.start(), problem + suggestion(keyword[:40], known))
        if keyword in self.spans and keyword not in REMARKS:
            raise self.error_at(match.start(), f"{keyword} is given a second time.")
        if keyword in SECTIONS:
            following = KEYWORD.search(self.text, end)
            end = following.start() if following else len(self.text)
        self.spans.setdefault(keyword, Span(match.end(), end))
        return end

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.spans

    def span(self, keyword: str) -> Span:
        if keyword not in self.spans:
            advice = "" if self.has_eof else " It may be cut off."
            raise self.error_at_end(f"The file ends without {keyword}.{advice}")
        self._used.add(keyword)
        return self.spans[keyword]

    def one_of(self, *keywords: str) -> str | None:
        """Return which of these keywords the file has, if any. Two are refused."""
        present = [keyword for keyword in keywords if keyword in self]
        if len(present) > 1:
            raise self.error(present[1], f"{present[0]} and {present[1]} set the same thing. Keep one.")
        return present[0] if present else None

    def remark(self, keyword: str) -> str:
        return self.value(keyword) if keyword in self else ""

    def check_all_used(self) -> None:
        """Refuse what would change the problem and has not been read. Points to draw only get a warning."""
        for keyword in [word for word in self.spans if word not in (*self._used, *REMARKS)]:
            if keyword == "DISPLAY_DATA_SECTION":
                self.warn(keyword, f"{keyword} is not used: maps show NODE_COORD_SECTION.")
            elif keyword == "NODE_COORD_SECTION":
                self.warn(keyword, f"{keyword} is not used: maps show DISPLAY_DATA_SECTION.")
            elif keyword != "EDGE_WEIGHT_FORMAT":
                raise self.error(keyword, f"A file of this TYPE has no {keyword}. Is the TYPE right?")

    def value(self, keyword: str) -> str:
        return self.text[slice(*self.span(keyword))].strip()

    def choice(self, keyword: str, known: Collection[str]) -> str:
        """Return a keyword's value, without any remark after it."""
        word = "".join(self.value(keyword).upper().split(maxsplit=1)[:1])
        if word not in known:
            problem = f"{keyword} is {word!r:.40}, not one of {', '.join(known)}."
            raise self.error(keyword, problem + suggestion(word[:40], known))
        return word

    def number(self, keyword: str) -> float:
        value = self.value(keyword)
        if not _is_number(value):
            raise self.error(keyword, f"{keyword} must be a number, not {value!r:.40}.")
        return int(float(value)) if float(value).is_integer() else float(value)

    def check_end(self) -> None:
        """Refuse a file whose last number may have lost digits."""
        if not self.has_eof and not self.text[-1].isspace() and not self.text.endswith("-1"):
            last = self.text[-40:].split()[-1]
            raise self.error_at_end(f"The file may be cut off at {last!r}. If it is whole, add a line EOF.")


class Section:
    """The numbers of one section, at most `most` of them, each traceable to its line."""

    def __init__(self, file: TextFile, keyword: str, most: int) -> None:
        self.file, self.keyword = file, keyword
        span = file.span(keyword)
        numbers, self._offsets, firsts = array("d"), array("q", [span.start]), array("q", [0])
        for line in FILLED_LINE.finditer(file.text, *span):
            words = line[0].split(maxsplit=most - len(numbers))
            if len(numbers) + len(words) > most:
                raise file.error_at(
                    line.start(), f"{keyword} goes on past its {most:,} numbers, with {words[-1]!r:.40}."
                )
            self._offsets.append(line.start())
            firsts.append(len(numbers))
            try:
                if "_" in line[0]:
                    raise ValueError
                numbers.extend(map(float, words))
            except ValueError:
                word = next(word for word in words if not _is_number(word))
                raise file.error_at(line.start(), f"{word!r:.40} in {keyword} is not a number.") from None
        self.numbers: Floats = np.array(numbers)
        # For each line, the index of its first number.
        self.firsts: Ints = np.array(firsts)

    def error(self, index: int, problem: str) -> FileError:
        line = np.searchsorted(self.firsts, index, side="right") - 1
        return self.file.error_at(self._offsets[line], problem)

    def need(self, count: int) -> None:
        if (have := len(self.numbers)) < count:
            problem = f"{self.keyword} ends after {have:,} numbers, where {count:,} are needed."
            raise self.error(have, f"{problem} The file is cut off, or a count in it is wrong.")

    def refuse(self, indices: Ints, bad: NDArray[np.bool_], what: str, rule: str) -> None:
        if bad.any():
            index = int(indices.flat[bad.argmax()])
            raise self.error(index, f"The {what} {self.numbers[index]:.15g} in {self.keyword} {rule}.")

    def whole(self, indices: Ints, what: str, low: int = 0, high: int = MAX_UNITS) -> Ints:
        values = self.numbers[indices]
        self.refuse(indices, values < 0, what, "cannot be negative")
        self.refuse(indices, values != np.floor(values), what, "must be a whole number")
        self.refuse(indices, (values < low) | (values > high), what, f"must be from {low} to {high:,}")
        return values.astype(np.int64)

    def costs(self, indices: Ints, what: str) -> Floats:
        values = self.numbers[indices]
        self.refuse(indices, np.isnan(values), what, "is not a number")
        self.refuse(indices, values < 0, what, "cannot be negative")
        self.refuse(
            indices, np.isfinite(values) & (values > MAX_COST), what, f"is past the limit of {MAX_COST:g}"
        )
        return values

    def amounts(self, indices: Ints, what: str) -> Floats:
        values = self.costs(indices, what)
        self.refuse(indices, np.isinf(values), what, "must be finite")
        return values

    def points(self, indices: Ints) -> Floats:
        points = self.numbers[indices]
        self.refuse(indices, ~(np.abs(points) <= MAX_COST), "coordinate", f"must be within ±{MAX_COST:g}")
        return points

    def distinct(self, indices: Ints, what: str, low: int = 0, high: int = MAX_UNITS) -> Ints:
        ids = self.whole(indices, what, low, high)
        repeated = np.ones(len(ids), dtype=bool)
        repeated[np.unique(ids, return_index=True)[1]] = False
        self.refuse(indices, repeated, what, "is given a second time")
        return ids

    def lines(self) -> tuple[Ints, Ints]:
        """Return the index of each line's first number, and how many numbers the line holds."""
        return self.firsts[1:], np.diff(self.firsts[1:], append=len(self.numbers))

    def places(self, indices: Ints, what: str, count: int) -> Ints:
        """Return the array positions of ids that run from 1 to `count`, none of them twice."""
        return self.distinct(indices, what, 1, count) - 1

    def records(self, what: str, count: int, width: int, skip: int = 0) -> Ints:
        """Return the indices of the `width` numbers after each id, in the order of the ids."""
        starts = skip + np.arange(count) * (width + 1)
        self.check_line_starts(starts, f"a {what} and {width} number(s)")
        self.need(end := skip + count * (width + 1))
        if len(self.numbers) > end:
            raise self.error(end, f"{self.keyword} goes on past its {count:,} {what}s.")
        return starts[np.argsort(self.places(starts, what, count)), None] + np.arange(1, width + 1)

    def check_line_starts(self, starts: Ints, content: str) -> None:
        """Refuse records that run across lines, which shows a number too many or too few."""
        misplaced = ~np.isin(starts, self.firsts) & (starts < len(self.numbers))
        if misplaced.any():
            before = starts[max(int(misplaced.argmax()) - 1, 0)]
            raise self.error(before, f"This line of {self.keyword} should hold {content}.")


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word
