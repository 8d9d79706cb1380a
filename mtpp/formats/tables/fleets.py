"""The tables `settings` and `vehicles`."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import FileError, check_version
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import Values, is_clock, is_number
from mtpp.formats.tables.cells import Cell, Row, heading, in_brackets, text
from mtpp.formats.tables.listings import Listing, find_header
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.reading import Reading, Use
from mtpp.formats.tables.schema import SETTING_NAMES, SETTINGS, SINGLE_TYPE_SETTINGS, VEHICLES
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.totals import IS_A_TOTAL
from mtpp.problem.fleet import Fleet, VehicleType

TABLES_FORMAT = 2
LIMITS = ("capacity", "max_duration", "max_distance", "budget")
WEIGHTS_AND_VOLUMES = words.listed("kg, t, tons, tonnes, lb, lbs, l, litres, liters, m3, m³, cbm")
# A name alone is a vehicle with the default values, unless it reads like a sentence or a footnote.
NOTE = re.compile(r":|^[*(]|(\S+ ){4}")
GROUPS = re.compile(r"[1-9][0-9]{0,2}(?:[, ][1-9][0-9]{2})+")


class Setting(NamedTuple):
    """A setting's name as it is written, and the cell of its value."""

    title: Cell
    sheet: Sheet
    row: Row
    column: int

    def error(self, problem: str) -> FileError:
        return self.sheet.error(self.row, problem, self.column)


def setting_named(cell: Cell) -> str | None:
    return next(iter(SETTING_NAMES.positions([cell])), None)


def settings_layout(sheet: Sheet, reading: Reading) -> str | None:
    """Say how a sheet holds settings: as a `list`, as `pairs` with no header, or `across` one row."""
    if len(find_header(sheet, SETTINGS, reading)[1]) == 2:
        return "list"
    first, last = sheet.rows[0], sheet.rows[-1]
    headings = [first.cells[column] for column in first.filled()]
    if len(sheet.rows) == 2 and all(map(setting_named, headings)):
        # The same headings can start a table of vehicles, but then the first cell is a name.
        count = [at for at in first.filled() if setting_named(first.cells[at]) == "vehicles"]
        if all(is_number(last.cell(at)) for at in count):
            return "across"
    pairs = all(set(row.filled()) <= {0, 1} for row in sheet.rows)
    return (
        "pairs"
        if pairs
        and any(
            setting_named(row.cells[0]) for row in sheet.rows if row is not first or is_number(row.cell(1))
        )
        else None
    )


@dataclass
class Settings:
    values: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, Setting] = field(default_factory=dict)

    def read(self, sheet: Sheet, reading: Reading) -> None:
        settings = _settings_in(sheet, reading)
        values = Values(sheet, [each.row for each in settings], {each.column for each in settings}, reading)
        # The version comes first: a later format may have other settings.
        for setting in sorted(settings, key=lambda each: setting_named(each.title) != "format"):
            if reading.ignores(setting.title):
                reading.leave_out(sheet.source, "setting", repr(text(setting.title)), quietly=True)
            elif (name := setting_named(setting.title)) is None:
                key = heading(setting.title).replace(" ", "_")
                hint = suggestion(key, [column.name for column in SETTING_NAMES.columns])
                if sheet.is_called(SETTINGS.name):
                    raise setting.error(f"There is no setting {key!r}.{hint}")
                reading.leave_out(sheet.source, "setting", repr(text(setting.title)), hint.strip())
            else:
                self._add(name, setting, values)

    def _add(self, name: str, setting: Setting, values: Values) -> None:
        cell, kind = setting.row.cell(setting.column), SETTING_NAMES[name].kind
        earlier, word = self.cells.get(name), text(cell).casefold()
        if earlier and earlier.sheet is setting.sheet:
            raise setting.error(f"The setting {name} is given more than once.")
        if (
            cell == ""
            or (kind != "name" and word in words.NOTHING)
            or (name in LIMITS and word in words.UNLIMITED)
        ):
            self.cells.setdefault(name, setting)
            return
        if name == "free_travel" and word not in words.FREE and heading(setting.title) == "travel":
            raise setting.error(f"The setting travel can only be 'free', not {text(cell)!r}.")
        if name == "free_travel" and word in words.FREE:
            value: Any = True
        elif name == "capacity":
            _check_capacity_unit(setting.title, setting.sheet, values.reading)
            value = _capacity(values, setting.row, setting.column, "capacity")
        else:
            value = values.read(kind, setting.row, setting.column, name)
        if kind == "time" and not is_clock(cell):
            value *= values.time_scale(setting.title)
        value = word if name == "destination" else value
        if earlier and self.values.get(name, value) != value:
            raise setting.error(f"The setting {name} differs from that in {earlier.sheet.source}.")
        if name == "format":
            check_version(value, TABLES_FORMAT)
        self.values[name], self.cells[name] = value, setting

    def applied_to(self, fleet: Fleet) -> Fleet:
        """Return the fleet with these settings. A refusal names the cell that causes it."""
        known = vars(fleet)
        for name in sorted(self.values.keys() & known.keys(), key=list(known).index):
            if not fleet.types and known[name] not in (getattr(Fleet, name), self.values[name]):
                raise self.cells[name].error(f"The setting {name} differs from that of the argument fleet.")
            try:
                fleet = fleet.changed({name: self.values[name]})
            except InputError as error:
                raise self.cells[name].error(str(error)) from None
        return fleet

    def check_lists(self, vehicles: int, total_demand: float, reading: Reading) -> None:
        """Warn where 100,200 was probably meant as a number for each vehicle."""
        for name in self.values.keys() & set(SINGLE_TYPE_SETTINGS):
            setting, value = self.cells[name], self.values[name]
            written = text(setting.row.cell(setting.column))
            if vehicles > 1 and GROUPS.fullmatch(written):
                one_each = len(re.split("[, ]", written)) == vehicles and len(written) > 5
                if (
                    (value > 10 * total_demand and (one_each or value > 1000 * total_demand))
                    if name == "capacity"
                    else one_each
                ):
                    far = f", far more than the whole demand of {total_demand:g}" * (name == "capacity")
                    problem = f"The {name} {written!r} is read as {value:.15g} for every vehicle{far}."
                    reading.warn(setting.sheet, f"{problem} {FOR_EACH_VEHICLE}", setting.row)


FOR_EACH_VEHICLE = "For vehicles that differ, use the vehicles table, with a row for each type."


def _capacity(values: Values, row: Row, column: int, what: str) -> int:
    try:
        return values.units(row, column, what)
    except FileError as error:
        if re.fullmatch(r"[0-9]+( ?([,;/+&| ]|and) ?[0-9]+)+", text(row.cell(column))):
            raise FileError(f"{error} {FOR_EACH_VEHICLE}") from None
        raise


def _settings_in(sheet: Sheet, reading: Reading) -> list[Setting]:
    layout, first = settings_layout(sheet, reading), sheet.rows[0]
    if layout == "across":
        reading.use(
            Use(SETTINGS, sheet, layout, first, sheet.rows[1:], dict.fromkeys(first.filled(), "setting"))
        )
        return [Setting(first.cells[at], sheet, sheet.rows[1], at) for at in first.filled()]
    if layout == "pairs":
        header = (
            Row(0, SETTINGS.required) if setting_named(first.cells[0]) or is_number(first.cell(1)) else first
        )
        rows = [row for row in sheet.rows if row is not header]
        reading.use(Use(SETTINGS, sheet, layout, header, rows, dict(enumerate(SETTINGS.required))))
        return [Setting(sheet.name(row, 0, "setting"), sheet, row, 1) for row in rows]
    listing = Listing(sheet, SETTINGS, reading, may_be_empty=True)
    return [
        Setting(title, sheet, row, listing.columns["value"])
        for title, row in zip(listing.names("setting"), listing.rows, strict=True)
    ]


def read_vehicles(listing: Listing, places: Names) -> list[VehicleType]:
    side, labels, rows = listing.columns["name"], places.labels, listing.rows
    if len(rows) > 1 and words.is_total(text(rows[-1].cell(side))):
        listing.leave_out({len(rows) - 1: IS_A_TOTAL})
    notes = [
        at for at, row in enumerate(rows) if row.filled() == [side] and NOTE.search(text(row.cell(side)))
    ]
    if len(listing.columns) > 1:
        listing.leave_out(dict.fromkeys(notes, "It has no values, so it is taken for a heading or a note."))
    names = Names("vehicle type")
    for row in listing.rows:
        names.define(listing.sheet, row, side)
    types = []
    unused: dict[int, str] = {}
    for at, (row, name) in enumerate(zip(listing.rows, names.labels, strict=True)):
        fields = {
            column: _field(listing, row, column, name) for column in listing.columns if column != "name"
        }
        if (depot := fields.get("depot")) is not None:
            fields["depot"] = labels[
                places.position(depot, listing.sheet, row, listing.columns["depot"], "depot")
            ]
        if fields.get("count") == 0 and len(unused) + 1 < len(names):
            unused[at] = "Its count is 0."
            continue
        try:
            types.append(
                VehicleType(name, **{key: value for key, value in fields.items() if value is not None})
            )
        except InputError as error:
            raise listing.error(row, str(error)) from None
    listing.leave_out(unused)
    return types


def _field(listing: Listing, row: Row, column: str, name: object) -> Any:
    if column in LIMITS and text(listing.cell(row, column)).casefold() in words.UNLIMITED:
        return None
    return listing.value(row, column, f"{column} of {name!r}")


def vehicles_listing(sheet: Sheet, reading: Reading) -> Listing:
    listing = Listing(sheet, VEHICLES, reading, may_be_empty=True)
    _check_capacity_unit(listing.header.cell(listing.columns.get("capacity")), sheet, reading)
    return listing


def _check_capacity_unit(title: Cell, sheet: Sheet, reading: Reading) -> None:
    if in_brackets(title).casefold() in WEIGHTS_AND_VOLUMES:
        problem = f"{text(title)!r} is read as a number of units: mtpp does not model weights and volumes."
        reading.warn(sheet, problem)
