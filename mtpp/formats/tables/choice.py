"""Which file or sheet serves as which table: by its name, by another title, or by what it holds."""

from difflib import get_close_matches
from pathlib import Path

from mtpp.errors import InputError
from mtpp.formats.tables import words
from mtpp.formats.tables.amounts import is_number
from mtpp.formats.tables.cells import heading, text
from mtpp.formats.tables.fleets import setting_named, settings_layout
from mtpp.formats.tables.grids import grid_header
from mtpp.formats.tables.listings import find_header, lacks_header
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import (
    DEMAND,
    LOCATIONS,
    OFFERS,
    PLACES,
    SETTINGS,
    STOCK,
    TABLES,
    TIMES,
    TRAVEL,
    VEHICLES,
    Schema,
)
from mtpp.formats.tables.sheets import Sheet, same_title
from mtpp.formats.tables.sources import Source, is_empty, is_small, is_titled
from mtpp.formats.tables.travel import AXES

# A file with exactly one of these names is that table, whatever it holds.
BY_NAME_ALONE = (OFFERS, DEMAND, TRAVEL, LOCATIONS, SETTINGS)


class Choice:
    """Which source serves as which table. `settings` may come from several."""

    def __init__(self, sources: list[Source], origin: Path, reading: Reading) -> None:
        self.origin, self.reading = origin, reading
        self.tables: dict[str, Source] = {}
        self.settings: list[Source] = []
        self.sources = []
        self._withdrawn: dict[Source, str] = {}
        for source in sources:
            if len(sources) > 1 and reading.ignores(source.name, source.title):
                why = "It is named in the ignore option."
                reading.leave_out(str(origin), source.kind, repr(source.name), why, quietly=True)
            else:
                self.sources.append(source)
        for step in (self._by_name, self._by_other_name):
            for schema in TABLES:
                step(schema)
        for schema in (TRAVEL, LOCATIONS, OFFERS, DEMAND, STOCK, SETTINGS):
            self._by_content(schema)
        self._refuse_near_misses()

    @property
    def used(self) -> list[Source]:
        return list(dict.fromkeys((*self.tables.values(), *self.settings)))

    def account_for_the_rest(self, reading: Reading) -> None:
        origin = str(self.origin)
        for source in self.sources:
            if source not in self.used and (why := self._why_unused(source)) is not None:
                reading.leave_out(origin, source.kind, repr(source.name), why)
            elif source in self._withdrawn:
                reading.warn(origin, f"A part of {source.name!r} is not used. {self._withdrawn[source]}")

    def withdraw(self, error: InputError) -> bool:
        """Give up the optional table that an error is about, unless its title says clearly what it is."""
        taken = [
            (schema, self.tables.get(schema.name)) for schema in (DEMAND, STOCK, TIMES, PLACES, VEHICLES)
        ]
        for schema, source in [*taken, *((SETTINGS, source) for source in self.settings)]:
            if source is None or any(same_title(source.title, title) for title in schema.main_titles):
                continue
            if str(error).startswith((f"{source.sheet().source},", f"{source.sheet().source}:")):
                self._withdrawn[source] = (
                    f"It may hold the table {schema.name}, but as such it has a fault: {error}"
                )
                if schema is SETTINGS:
                    self.settings.remove(source)
                else:
                    del self.tables[schema.name]
                return True
        return False

    def refusal(self, missing: str) -> InputError:
        kind = self.sources[0].kind if self.sources else "file"
        found = ", ".join(source.name for source in self.sources) or "no tables"
        return InputError(f"There is no {kind} named {missing}. Found: {found:.200}.")

    def _take(self, source: Source, schema: Schema) -> None:
        if schema is SETTINGS:
            self.settings.append(source)
        else:
            self.tables[schema.name] = source

    def _is_free(self, source: Source, schema: Schema) -> bool:
        """One table may hold both the coordinates and the rules of the places."""
        partner = {LOCATIONS.name: PLACES.name, PLACES.name: LOCATIONS.name}.get(schema.name, "")
        return source.load is not None and (source not in self.used or source is self.tables.get(partner))

    def _is_missing(self, schema: Schema) -> bool:
        """Whether no instance can be read without this table."""
        if schema in (TRAVEL, LOCATIONS):
            return not self.tables.keys() & {TRAVEL.name, LOCATIONS.name}
        return schema is OFFERS and OFFERS.name not in self.tables

    def _by_name(self, schema: Schema) -> None:
        matches = [each for each in self.sources if each.load and same_title(each.title, schema.name)]
        if schema not in BY_NAME_ALONE:
            matches = [each for each in matches if not is_empty(each) and self._fits(each.sheet(), schema)]
        if len(matches) > 1:
            raise _two_tables(matches, schema)
        if matches:
            self._take(matches[0], schema)

    def _by_other_name(self, schema: Schema) -> None:
        if schema.name in self.tables:
            return
        located = self.tables.get(
            LOCATIONS.name if schema is PLACES else PLACES.name if schema is LOCATIONS else ""
        )
        titled = [each for each in self.sources if is_titled(each.title, schema) or each is located]
        # "Travel times" has the word travel in it, and is the table times.
        titled = [each for each in titled if schema is not TRAVEL or not is_titled(each.title, TIMES)]
        matches = [each for each in titled if self._is_free(each, schema) and self._fits(each.peek(), schema)]
        if len(matches) > 1 and self._is_missing(schema):
            raise _two_tables(matches, schema)
        for source in matches if len(matches) == 1 or schema is SETTINGS else ():
            self._take(source, schema)

    def _by_content(self, schema: Schema) -> None:
        """Take a source of any name for a table that is needed, or whose headings are exactly the table's."""
        needed = self._is_missing(schema)
        if not needed and (schema.name in self.tables or schema in (TRAVEL, LOCATIONS)):
            return
        matches = []
        for source in self.sources:
            if not self._is_free(source, schema) or not words.OUTDATED.isdisjoint(
                heading(source.title).split()
            ):
                continue
            if isinstance(sheet := source.peek() if needed or is_small(source) else None, Sheet):
                exact = sorted(map(heading, filter(None, sheet.rows[0].cells))) == sorted(schema.required)
                if (needed or exact) and not _is_misspelt(source, schema) and self._fits(sheet, schema):
                    matches.append(source)
        if len(matches) == 1:
            self._take(matches[0], schema)
            if sum(not is_empty(source) for source in self.sources) > 1:
                problem = f"The {matches[0].kind} {matches[0].name!r} is read as the table {schema.name}."
                self.reading.warn(str(self.origin), f"{problem} Name it so, or name it in the ignore option.")

    def _refuse_near_misses(self) -> None:
        for schema in BY_NAME_ALONE:
            absent = not self.settings if schema is SETTINGS else schema.name not in self.tables
            for source in self.sources if absent else ():
                title = heading(source.title)
                misspelt = _is_misspelt(source, schema)
                if source.load and source not in self.used and (misspelt or schema.name in title.split()):
                    if isinstance(error := source.peek(), InputError) and not is_empty(source):
                        raise error
                    problem = (
                        f"The {source.kind} {source.name!r} would be ignored. Did you mean {schema.name!r}?"
                    )
                    if misspelt or self._is_missing(schema):
                        raise InputError(f"{problem} Rename it, or name it in the ignore option.")

    def _why_unused(self, source: Source) -> str | None:
        """Return the reason for a warning, which may be empty, or None where no warning is due."""
        if source in self._withdrawn:
            return self._withdrawn[source]
        if is_empty(source):
            return "It is empty." if any(same_title(source.title, each.name) for each in TABLES) else None
        titled = [schema for schema in TABLES if is_titled(source.title, schema)]
        sheet = source.peek() if titled or is_small(source) else None
        if titled and isinstance(sheet, InputError):
            return f"It cannot be read: {sheet}"
        if titled and sheet is None:
            return "A table must be a CSV file or a workbook."
        for schema in titled:
            if (other := self.tables.get(schema.name)) and self._fits(sheet, schema):
                return f"The table {schema.name} is read from {other.name!r}."
        for schema in (*titled, DEMAND, STOCK, PLACES, VEHICLES, SETTINGS):
            listed = isinstance(sheet, Sheet) and (
                schema in titled or len(find_header(sheet, schema, self.reading)[1]) > 1
            )
            if schema.name not in self.tables and listed and self._fits(sheet, schema):
                return f"If it is the table {schema.name}, name it so."
        for schema in titled:
            if same_title(source.title, schema.name):
                columns = ", ".join(column.name for column in schema.columns if column.name != "hours")
                return f"It lacks the columns of the table {schema.name}: {columns}."
        return words.advice_on(source.title) if words.is_delivery(source.title) else ""

    def _fits(self, sheet: Sheet | InputError | None, schema: Schema) -> bool:
        """Whether a sheet has the shape of a table."""
        if not isinstance(sheet, Sheet):
            return False
        if schema in (SETTINGS, VEHICLES) and settings_layout(sheet, self.reading):
            return schema is SETTINGS and any(
                setting_named(cell) for row in sheet.rows[:50] for cell in row.cells
            )
        header, columns = find_header(sheet, schema, self.reading)
        listed = columns.keys() >= set(schema.required)
        if schema is LOCATIONS:
            return listed and any(columns.keys() >= set(pair) for pair in AXES)
        if schema in (PLACES, VEHICLES):
            names = [column.name for column in schema.columns]
            alike = all(
                get_close_matches(heading(header.cells[at]), names, cutoff=0.8) for at in header.filled()[1:]
            )
            return listed and (len(columns) > 1 or (alike and sheet.is_called(schema.name)))
        if listed or schema in (DEMAND, SETTINGS) or lacks_header(sheet, schema):
            return listed or (schema is not SETTINGS and lacks_header(sheet, schema))
        header, margin = grid_header(sheet)
        across = [text(header.cells[at]).casefold() for at in header.filled() if at > margin]
        down = {text(row.cell(margin)).casefold() for row in sheet.rows if row.line > header.line}
        square = 2 * len(down.intersection(across)) > max(len(across), 2)
        if schema is STOCK:
            offers = self.tables[OFFERS.name].sheet().mentions if OFFERS.name in self.tables else set()
            known = {name.casefold() for name in offers}
            return (
                not known.isdisjoint(down)
                and 2 * len(known.intersection(across)) > len(across)
                and len(columns) < 2
            )
        if schema is OFFERS:
            numbers = any(
                is_number(cell) for row in sheet.rows[:100] if row is not header for cell in row.cells
            )
            return (
                numbers
                and not square
                and not any(self._fits(sheet, other) for other in (TRAVEL, SETTINGS))
                and not (len(across) < 2 and self._fits(sheet, DEMAND))
            )
        return square


def _two_tables(matches: list[Source], schema: Schema) -> InputError:
    return InputError(
        f"Both {matches[0].name!r} and {matches[1].name!r} could be the table {schema.name}. Keep one."
    )


def _is_misspelt(source: Source, schema: Schema) -> bool:
    return bool(get_close_matches(heading(source.title), [schema.name], cutoff=0.8))
