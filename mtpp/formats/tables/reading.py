"""One reading of an instance's tables: its options, and the account of what was used and what was not."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.tables.cells import Cell, Row, heading, text, tidy
from mtpp.formats.tables.schema import Schema
from mtpp.formats.tables.sheets import Sheet, column_letters
from mtpp.formats.tables.words import advice_on

# A warning names this many rows, columns or files, and counts the others.
MOST_NAMED = 12


@dataclass
class Use:
    """How a sheet served as a table.

    `roles` says what each column in use served as. `if_unused` has a warning for some of the other columns.
    """

    schema: Schema
    sheet: Sheet
    layout: str
    header: Row
    rows: list[Row]
    roles: dict[int, str]
    if_unused: dict[int, str] = field(default_factory=dict)


@dataclass
class Reading:
    """Options, and all that `mtpp inspect` reports.

    Attributes
    ----------
    ignore, expected
        Names of what to leave out without a warning. Only those in `ignore` must turn up.
    clock
        Whether opening hours are clock times, so that all other times are minutes.
    currencies, time_units
        Each one that was seen, with the table that showed it first.
    """

    decimal: str | None = None
    ignore: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()
    clock: bool = False
    uses: list[Use] = field(default_factory=list)
    left_out: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)
    time_units: dict[str, str] = field(default_factory=dict)
    _unused: dict[tuple[str, str, str], list[str]] = field(default_factory=dict)
    _ignored: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")

    def ignores(self, *names: Cell) -> bool:
        """Whether the user asked to leave out what has one of these names."""
        if not (self.ignore or self.expected):
            return False
        spellings = {spelling for name in names for spelling in (_folded(text(name)), heading(name))} - {""}
        matches = [entry for entry in (*self.ignore, *self.expected) if _folded(entry) in spellings]
        self._ignored.update(matches)
        return bool(matches)

    def warn(self, source: Sheet | str, problem: str, row: Row | None = None) -> None:
        if isinstance(source, Sheet):
            source = source.source if row is None else f"{source.source}, {source.line(row)}"
        self.warnings.append(f"{source}: {problem}")

    def leave_out(self, source: str, kind: str, name: str, why: str = "", *, quietly: bool = False) -> None:
        """Record a file, sheet, column or row that is not used. Those with one reason share a warning."""
        self.left_out.append({"source": source, "kind": kind, "name": name, "reason": why or "Not known."})
        if not quietly:
            self._unused.setdefault((source, kind, why), []).append(name)

    def leave_row(self, sheet: Sheet, row: Row, why: str, *, quietly: bool = False) -> None:
        name = f"{sheet.shown(row)} ({sheet.line(row)})"
        quietly = quietly or self.ignores(*(row.cells[column] for column in row.filled()[:2]))
        self.leave_out(sheet.source, "row", name, why, quietly=quietly)

    def use(self, use: Use) -> None:
        if all(earlier.sheet is not use.sheet for earlier in self.uses):
            self.warnings.extend(use.sheet.remarks)
            for row in use.sheet.rows:
                if row.line >= use.header.line:
                    break
                comment = text(row.cells[0]).startswith("#")
                self.leave_row(use.sheet, row, "It stands above the header.", quietly=comment)
        self.uses.append(use)

    def roles(self, sheet: Sheet) -> dict[int, str]:
        """Return the columns of a sheet that are accounted for. One sheet may serve as several tables."""
        return {at: role for use in self.uses if use.sheet is sheet for at, role in use.roles.items()}

    def finish(self) -> tuple[str, ...]:
        """Account for the columns that no table took, and return all warnings."""
        for use in self.uses:
            for column in sorted(use.if_unused.keys() - self.roles(use.sheet).keys()):
                self.warn(use.sheet, use.if_unused[column])
        for use in {id(use.sheet): use for use in self.uses}.values():
            taken = self.roles(use.sheet)
            for column in range(max(len(row.cells) for row in [use.header, *use.rows])):
                if column not in taken and any(row.cell(column) != "" for row in use.rows):
                    self._leave_column(use, column)
        for (source, kind, why), names in self._unused.items():
            subject = f"The {kind} {names[0]} is" if len(names) == 1 else f"The {kind}s {some(names)} are"
            advice = (
                why or f"To silence this, name {'it' if len(names) == 1 else 'them'} in the ignore option."
            )
            self.warn(source, f"{subject} not used. {advice}")
        self._unused.clear()
        for what, seen in (("currencies", self.currencies), ("units of time", self.time_units)):
            if len(seen) > 1:
                listing = ", ".join(f"{unit} in {source}" for unit, source in seen.items())
                self.warnings.append(f"The tables have different {what}, and none is converted: {listing}.")
        if unknown := [repr(name) for name in self.ignore if name not in self._ignored]:
            self.warnings.append(f"The ignore option names {some(unknown)}, but nothing is called so.")
        self.warnings = list(dict.fromkeys(self.warnings))
        return tuple(self.warnings)

    def _leave_column(self, use: Use, column: int) -> None:
        sheet, cell = use.sheet, use.header.cell(column)
        if cell == "" and column == 0 and counts_rows(use.rows, 0):
            return
        name = repr(text(cell)) if cell != "" else f"{column_letters(column)} (no heading)"
        if self.ignores(cell if cell != "" else column_letters(column)):
            self.leave_out(sheet.source, "column", name, "It is named in the ignore option.", quietly=True)
        else:
            self.leave_out(sheet.source, "column", name, advice_on(cell) or _likely_meaning(use, cell))


def _folded(name: str) -> str:
    return " ".join(tidy(name).casefold().replace("_", " ").split())


def _likely_meaning(use: Use, cell: Cell) -> str:
    words = heading(cell)
    for column in use.schema.columns if use.layout == "list" else ():
        if column.name in use.roles.values():
            if column.matches(cell):
                return f"Another column serves as {column.name}."
        elif column.matches(cell):
            return f"It could be the {column.name}, but its cells do not fit."
        elif not {column.name, *column.doubtful}.isdisjoint(words.split()) or get_close_matches(
            words, [column.name], cutoff=0.8
        ):
            return f"If it holds the {column.name}, name it {column.name!r}."
    return ""


def counts_rows(rows: list[Row], column: int) -> bool:
    """Whether a column only numbers the rows, as the index of a DataFrame does."""
    cells = [text(row.cell(column)) for row in rows]
    return any(cells == list(map(str, range(first, first + len(rows)))) for first in (0, 1))


def some(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def names_to_ignore(ignore: Any) -> tuple[str, ...]:
    names = [ignore] if isinstance(ignore, str) else () if ignore is None else ignore
    if not isinstance(names, Iterable):
        raise InputError(f"ignore must be a name or a list of names, not {ignore!r:.80}.")
    return tuple(map(str, names))
