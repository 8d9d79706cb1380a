"""An instance read from tables: a folder of CSV files, a workbook, or one table of prices."""

import copy
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.files import evident_encoding, split_name
from mtpp.formats.tables.assembly import plain_arguments
from mtpp.formats.tables.choice import Choice
from mtpp.formats.tables.code_pages import best_code_page, code_pages, is_utf8
from mtpp.formats.tables.delimited import HEAD_BYTES, read_delimited
from mtpp.formats.tables.fleets import Settings
from mtpp.formats.tables.listings import find_header
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import LOCATIONS, OFFERS
from mtpp.formats.tables.sheets import Sheet
from mtpp.formats.tables.sources import sources_in
from mtpp.formats.tables.travel import AXES
from mtpp.formats.tables.workbooks import WORKBOOK_EXTENSIONS
from mtpp.problem.instance import Instance

TABLE_EXTENSIONS = (".csv", ".tsv", *WORKBOOK_EXTENSIONS)
FREE_TRAVEL = "If nobody has to travel, as with online shops, set the option free_travel (--free-travel)."


def holds_tables(path: Path) -> bool:
    return path.is_dir() or split_name(path)[1] in TABLE_EXTENSIONS


class _TextReader:
    """Reads the text files of one instance, taking those that are not Unicode to share a code page."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding, self.attempt = path, encoding, 0
        self.pages: list[str] | None = None

    def __call__(self, path: Path) -> Sheet:
        return read_delimited(path, self.encoding, self._guess)

    def _guess(self, content: bytes) -> str | None:
        if self.pages is None:
            self.pages = code_pages(b"\n".join([content, *self._other_samples()])) or code_pages(content)
        for page in self.pages[self.attempt : self.attempt + 1]:
            if "\ufffd" not in content.decode(page, "replace"):
                return page
        return best_code_page(content)

    def _other_samples(self) -> list[bytes]:
        samples = []
        for entry in sorted(self.path.iterdir()) if self.path.is_dir() else ():
            if entry.suffix.lower() in (".csv", ".tsv") and entry.is_file() and entry.name[0] not in ".~":
                with entry.open("rb") as file:
                    head = file.read(HEAD_BYTES).rpartition(b"\n")[0]
                if not evident_encoding(head) and not is_utf8(head):
                    samples.append(head)
        return samples


@contextmanager
def _without_collections() -> Iterator[None]:
    """Rows hold no reference cycles, and searching them for any takes a quarter of the reading time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collections()
def read_tables(
    path: Path, encoding: str | None, blank: Reading, options: dict[str, Any]
) -> tuple[Instance, Reading]:
    """Return the instance, and the account of how it was read. Each plausible code page is tried."""
    read_text = _TextReader(path, encoding)
    readings, errors = [], []
    while not read_text.attempt or read_text.attempt < len(read_text.pages or ()):
        try:
            readings.append((*_instance(path, read_text, copy.deepcopy(blank), options), read_text.attempt))
        except InputError as error:
            errors.append(error)
        read_text.attempt += 1
    if not readings:
        raise errors[0]
    instance, reading, attempt = min(readings, key=lambda each: len(each[1].left_out))
    for other, account, rival in readings:
        if len(account.left_out) == len(reading.left_out) and not _same_numbers(instance, other):
            pages = " and as ".join((read_text.pages or [])[at] for at in (attempt, rival))
            raise InputError(
                f"It gives different problems as {pages}. Name its code page with the encoding option."
            )
    return instance, reading


def table_files(folder: Path) -> list[Path]:
    """Return the files of a folder that serve as tables."""
    reading = Reading()
    return [
        source.path
        for source in Choice(sources_in(folder, _TextReader(folder, None), reading), folder, reading).used
    ]


def _instance(
    path: Path, read_text: _TextReader, reading: Reading, options: dict[str, Any]
) -> tuple[Instance, Reading]:
    choice = Choice(sources_in(path, read_text, reading), path, reading)
    if OFFERS.name not in choice.tables:
        raise choice.refusal(OFFERS.name)
    # Loading a workbook of a folder records its other sheets, so all are loaded before the account is copied.
    for source in choice.used:
        source.sheet()
    while True:
        attempt = copy.deepcopy(reading)
        try:
            return _assembled(path, choice, attempt, options), attempt
        except InputError as error:
            if not choice.withdraw(error):
                raise


def _assembled(path: Path, choice: Choice, reading: Reading, options: dict[str, Any]) -> Instance:
    sheets = {table: source.sheet() for table, source in choice.tables.items()}
    settings = [source.sheet() for source in choice.settings]
    if not sheets.keys() & {"travel", "locations"} and not _travel_is_free(options, settings, reading):
        if not _has_coordinates(sheets[OFFERS.name], reading):
            alone = "One table of prices has no travel costs. Give the folder that holds offers and travel."
            problem = (
                alone if split_name(path)[1] in (".csv", ".tsv") else choice.refusal("travel or locations")
            )
            raise InputError(f"{problem} {FREE_TRAVEL}")
        sheets[LOCATIONS.name] = sheets[OFFERS.name]
    choice.account_for_the_rest(reading)
    arguments = plain_arguments(sheets, options, reading, settings)
    name = path.resolve().name if path.is_dir() else split_name(path)[0]
    return Instance(**arguments, name=name).with_warnings(*reading.finish())


def _travel_is_free(options: dict[str, Any], sheets: list[Sheet], reading: Reading) -> bool:
    settings = Settings()
    for sheet in sheets:
        settings.read(sheet, Reading(reading.decimal, reading.ignore))
    return bool(options.get("free_travel") or settings.values.get("free_travel"))


def _has_coordinates(prices: Sheet, reading: Reading) -> bool:
    """Whether a grid of prices, with a row for each place, also says where the places are."""
    columns = find_header(prices, LOCATIONS, reading)[1]
    is_grid = "product" not in find_header(prices, OFFERS, reading)[1]
    return is_grid and "name" in columns and any(columns.keys() >= set(pair) for pair in AXES)


def _same_numbers(one: Instance, other: Instance) -> bool:
    def arrays(instance: Instance) -> list[Any]:
        rules = instance.places.used().values()
        return [instance.travel, instance.times, instance.prices, instance.stock, instance.demand, *rules]

    pairs = zip(arrays(one), arrays(other), strict=False)
    return one.features == other.features and all(np.array_equal(*pair) for pair in pairs)
