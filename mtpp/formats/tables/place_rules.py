"""The table `places`: opening hours, service times, charges, required calls and returns."""

import math
import re
from collections.abc import Container
from typing import Any

from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import is_clock, is_number
from mtpp.formats.tables.cells import NAN, Cell, Row, heading, text
from mtpp.formats.tables.listings import Listing
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.reading import Reading, some
from mtpp.formats.tables.schema import PLACES
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL
from mtpp.problem.clock import DAY, clock_time, minutes
from mtpp.problem.places import DEFAULTS

HOURS = ("opens", "closes")
ALWAYS_OPEN = ("", *words.listed("24h, 24 h, 24/7, 24 hours, 24시간, always, all day"))
WITH_POINT = re.compile(r"([01]?[0-9]|2[0-4])\.[0-5][0-9]")
RANGE = re.compile(r"(.+?) ?(?:[-–—~]|to|bis) ?(.+)")


def places_listing(sheet: Sheet, reading: Reading) -> Listing:
    """Find the columns, and tell `reading` whether the hours are clock times."""
    listing = Listing(sheet, PLACES, reading, may_be_empty=True)
    for name in listing.columns.keys() & set(HOURS):
        column = listing.columns[name]
        vague = heading(listing.header.cell(column)) in ("from", "start", "to", "end")
        if vague and not any(is_clock(row.cell(column)) for row in listing.rows):
            del listing.columns[name], listing.roles[column]
    if "hours" in listing.columns:
        _split_hours(listing)
    reading.clock |= any(is_clock(listing.cell(row, name)) for row in listing.rows for name in HOURS)
    return listing


def _split_hours(listing: Listing) -> None:
    """Turn a column of 08:00-17:00 into opens and closes, or leave it out if it holds anything else."""
    column, sheet = listing.columns.pop("hours"), listing.sheet
    spans = [_span(text(row.cell(column))) for row in listing.rows]
    if listing.columns.keys() & set(HOURS):
        why = "Other columns give the hours."
    elif None in spans:
        row = listing.rows[spans.index(None)]
        why = f"{text(row.cell(column))!r:.40} in {sheet.line(row)} is not one span such as 08:00-17:00."
    else:
        width = max(len(row.cells) for row in [listing.header, *listing.rows])
        listing.columns |= {"opens": width, "closes": width + 1}
        listing.roles |= {column: "opens and closes", width: "", width + 1: ""}
        for at, (row, span) in enumerate(zip(listing.rows, spans, strict=True)):
            listing.rows[at] = Row(row.line, [*row.pick(range(width)), *(span or ())])
        return
    listing.roles[column] = ""
    listing.reading.leave_out(sheet.source, "column", repr(text(listing.header.cell(column))), why)


def _span(hours: str) -> tuple[str, ...] | None:
    """Return the two ends of 08:00-17:00, none for a place that is always open, and None for other text."""
    if hours.casefold() in ALWAYS_OPEN or words.means_nothing(hours):
        return ()
    match = RANGE.fullmatch(hours)
    return (
        match.groups() if match and all(is_clock(end) or is_number(end) for end in match.groups()) else None
    )


def read_places(listing: Listing, places: Names, depots: Container[int]) -> dict[str, dict[Any, Any]]:
    """Return the cells that the table gives, by column and label, as `Instance` takes them."""
    side, labels = listing.columns["place"], places.labels
    names = [text(row.cell(side)) for row in listing.rows]
    listing.leave_out({at: IS_A_TOTAL for at, n in enumerate(names) if n not in places and words.is_total(n)})
    _check_plain_hours(listing)
    columns: dict[str, dict[Any, Any]] = {name: {} for name in DEFAULTS if name in listing.columns}
    seen = Names("place")
    for row in listing.rows:
        name = seen.define(listing.sheet, row, side)
        position = places.position(name, listing.sheet, row, side)
        cells = {column: _cell(listing, row, column, name) for column in columns}
        _check_window(listing, row, name, cells)
        for column, value in cells.items():
            if value and column not in HOURS and position in depots:
                problem = f"The depot {name!r} has {column} {text(listing.cell(row, column))}."
                raise listing.error(row, f"{problem} A depot can have opening hours only.", column)
            if value is not None or listing.cell(row, column) is NAN:
                columns[column][labels[position]] = value
    return columns


def _cell(listing: Listing, row: Row, column: str, place: str) -> Any:
    cell = listing.cell(row, column)
    if column in HOURS and listing.reading.clock and isinstance(cell, str) and WITH_POINT.fullmatch(cell):
        return minutes(cell.replace(".", ":"))
    noun = {"opens": "opening time", "closes": "closing time", "service": "service time"}.get(column, column)
    value = listing.value(row, column, f"{noun} at {place!r}")
    if value == math.inf and column != "closes":
        raise listing.error(row, f"The {noun} at {place!r} is {text(cell)}: it must be finite.", column)
    return value


def _check_window(listing: Listing, row: Row, place: str, cells: dict[str, Any]) -> None:
    opens, closes = cells.get("opens") or 0, cells.get("closes")
    if closes == opens == 0 and is_clock(listing.cell(row, "closes")):
        problem = f"{place!r} closes at 00:00, as the day begins. For the end of the day, write 24:00."
        listing.reading.warn(listing.sheet, problem, row)
    if closes is None or closes >= opens:
        return
    if closes == 0 and opens < DAY and is_clock(listing.cell(row, "closes")):
        cells["closes"] = DAY
        return
    shown = [clock_time(time) if listing.reading.clock else f"{time:.10g}" for time in (closes, opens)]
    problem = f"{place!r} closes at {shown[0]}, before it opens at {shown[1]}."
    advice = f" For the next day, write {clock_time(closes + DAY)}." if listing.reading.clock else ""
    raise listing.error(row, problem + advice, "closes")


def _check_plain_hours(listing: Listing) -> None:
    """Warn of numbers that were probably meant as times of day."""
    plain = [
        (row, cell)
        for name in HOURS
        if listing.values.time_scale(listing.header.cell(listing.columns.get(name))) == 1
        for row in listing.rows
        if is_number(cell := listing.cell(row, name)) and re.fullmatch(r"[0-9.]*[1-9][0-9.]*", text(cell))
    ]
    small = [(row, cell) for row, cell in plain if text(cell).count(".") < 2 and float(text(cell)) <= 24]
    odd = [(row, cell) for row, cell in plain if re.fullmatch("0[0-9]{3}", text(cell))]
    if listing.reading.clock:
        odd += [
            (row, cell) for row, cell in small if not (isinstance(cell, str) and WITH_POINT.fullmatch(cell))
        ]
    elif len(small) == len(plain) and (
        any(_looks_like_a_time(cell) for _, cell in small)
        or any(is_clock(listing.cell(row, "service")) for row in listing.rows)
    ):
        odd += small
    if odd:
        cells = some([f"{text(cell)} in {listing.sheet.line(row)}" for row, cell in odd])
        unit = "minutes after midnight" if listing.reading.clock else "plain numbers, not as times of day"
        listing.reading.warn(
            listing.sheet, f"These hours are read as {unit}: {cells}. Write a time as 08:30."
        )


def _looks_like_a_time(cell: Cell) -> bool:
    """8.30, or the fraction of a day that Excel shows for 08:30 once the cell has lost its format."""
    shown = text(cell)
    if WITH_POINT.fullmatch(shown):
        return shown.endswith(("30", "00"))
    return float(shown) < 1 and len(shown) > 7 and abs(float(shown) * DAY / 5 % 1 - 0.5) > 0.499
