"""The places or the products of an instance, by the names that tables call them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from mtpp.errors import InputError, suggestion
from mtpp.formats.tables.cells import BRACKETS, Row, as_labels, tidy
from mtpp.formats.tables.sheets import Sheet
from mtpp.problem.validation import Label, checked_labels

PRICE_AT = re.compile(r"^prices?[ _](at |in )?|[ _]prices?$", re.IGNORECASE)


def without_point(name: str) -> str:
    """Return 101 for 101.0, which pandas makes of an id beside a gap."""
    return name[:-2] if name.endswith(".0") and re.fullmatch(r"-?[0-9]+", name[:-2]) else name


class Names:
    """Names with their positions. `table` says where they are listed; without one, any name may be added.

    `expected` has names that other tables suggest, before they are added.
    """

    def __init__(self, what: str, table: str | None = None) -> None:
        self.what, self.table = what, table
        self.positions: dict[str, int] = {}
        self.expected: set[str] = set()
        self._given: dict[str, Label] = {}
        self._spellings: dict[str, list[str]] = {}

    @classmethod
    def of(cls, what: str, table: str, labels: Iterable[Any]) -> "Names":
        """Take labels that were given in Python, and keep them as they are."""
        names, labels = cls(what, table), list(labels)
        for label in checked_labels(table, labels, len(labels)):
            if (name := tidy(str(label))) in names.positions:
                raise InputError(f"Tables cannot tell {label!r} from {names._given[name]!r} in {table}.")
            names.add(name, label)
        return names

    def __len__(self) -> int:
        return len(self.positions)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.known_as(name) is not None

    @property
    def labels(self) -> list[Label]:
        """Names from files are numbers only if all are. Those from Python keep their type."""
        if self._given:
            return [self._given.get(name, name) for name in self.positions]
        return as_labels(self.positions)

    def known_as(self, name: str) -> str | None:
        if name in self.positions:
            return name
        other = without_point(name) if name.endswith(".0") else f"{name}.0" if name.isdigit() else name
        return other if other in self.positions else None

    def respelt(self, title: str) -> str:
        """Return the one name that a heading stands for, whatever its case, its unit and a word price."""
        bare = BRACKETS.sub("", title).strip()
        for name in (title, bare, PRICE_AT.sub("", bare)):
            if known := self.known_as(name):
                return known
            if len(matches := self._spellings.get(_folded(name), [])) == 1:
                return matches[0]
        return title

    def add(self, name: str, label: Label | None = None) -> int:
        if label is not None:
            self._given[name] = label
        self._spellings.setdefault(_folded(name), []).append(name)
        return self.positions.setdefault(name, len(self.positions))

    def define(self, sheet: Sheet, row: Row, column: int) -> str:
        """Add the name in a cell of the table that lists each name once."""
        if (name := sheet.name(row, column, self.what)) in self.positions:
            raise sheet.error(row, f"The {self.what} {name!r} is listed a second time.", column)
        cell = row.cell(column)
        whole = isinstance(cell, int | float) and re.fullmatch(r"-?[0-9]+", name)
        self.add(name, None if sheet.index is None else int(name) if whole else name)
        return name

    def position(self, name: str, sheet: Sheet, row: Row, column: int, what: str | None = None) -> int:
        """Return where a name stands. A new one is refused if a table lists the names, and added if not."""
        if known := self.known_as(name):
            return self.positions[known]
        what = what or self.what
        if self.table is not None:
            hint = suggestion(name[:80], self.positions)
            raise sheet.error(row, f"The {what} {name!r:.80} is not in {self.table}.{hint}", column)
        if others := self._spellings.get(_folded(name)):
            problem = f"The {what} {name!r} differs from another only in case or spacing."
            raise sheet.error(row, f"{problem} Did you mean {others[0]!r}?", column)
        return self.positions[self.define(sheet, row, column)]


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
