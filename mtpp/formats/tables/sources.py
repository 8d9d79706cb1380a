"""The files of a folder or the sheets of a workbook, and their titles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from mtpp.errors import InputError
from mtpp.formats.files import split_name
from mtpp.formats.tables import words
from mtpp.formats.tables.cells import heading
from mtpp.formats.tables.reading import Reading
from mtpp.formats.tables.schema import (
    OFFERS,
    TABLES,
    Schema,
)
from mtpp.formats.tables.sheets import EMPTY, Sheet, same_title
from mtpp.formats.tables.workbooks import WORKBOOK_EXTENSIONS, Workbook

TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")
SYSTEM_FILES = ("thumbs.db", "desktop.ini", "icon\r")
# A file that is not named as a table is opened for a look only up to this size.
MOST_BYTES_UNASKED = 5_000_000


@dataclass(eq=False)
class Source:
    """A file or a sheet. `load` is None where it cannot hold a table."""

    kind: str
    name: str
    title: str
    path: Path
    load: Callable[[], Sheet] | None

    def peek(self) -> Sheet | InputError | None:
        try:
            return self.load() if self.load else None
        except InputError as error:
            return error

    def sheet(self) -> Sheet:
        assert self.load is not None
        return self.load()


def sources_in(path: Path, read_text: Callable[[Path], Sheet], reading: Reading) -> list[Source]:
    if not path.is_dir():
        if split_name(path)[1] not in WORKBOOK_EXTENSIONS:
            return [Source("file", path.name, OFFERS.name, path, cache(partial(read_text, path)))]
        book = Workbook(path)
        return [
            Source("sheet", title, title, path, cache(partial(book.sheet, title))) for title in book.titles
        ]
    sources = []
    for entry in sorted(path.iterdir()):
        title, extension = split_name(entry)
        if entry.name.startswith((".", "~")) or entry.name.lower() in SYSTEM_FILES or entry.is_dir():
            continue
        load = None
        if extension in TEXT_EXTENSIONS:
            load = cache(partial(read_text, entry))
        elif extension in WORKBOOK_EXTENSIONS and any(is_titled(title, schema) for schema in TABLES):
            load = cache(partial(first_sheet, entry, reading))
        sources.append(Source("file", entry.name, title, entry, load))
    return sources


def first_sheet(path: Path, reading: Reading, name: str | None = None) -> Sheet:
    """Return the sheet of a workbook that has this name, or that of the file, or else the first."""
    book, name = Workbook(path), name or split_name(path)[0]
    title = next((title for title in book.titles if same_title(title, heading(name))), book.titles[0])
    sheet = book.sheet(title)
    for other in book.titles:
        source = Source("sheet", other, other, path, partial(book.sheet, other))
        if other != title and not is_empty(source):
            reading.leave_out(str(path), "sheet", repr(other), quietly=reading.ignores(other))
    sheet.title = name
    return sheet


def is_titled(title: str, schema: Schema) -> bool:
    """Whether a title is a name of the table, or has one among its words, as ``prices 2025`` does."""
    parts = heading(title).split()
    if any(same_title(title, name) for name in (schema.name, *schema.titles)):
        return True
    if not words.OUTDATED.isdisjoint(parts):
        return False
    return any(f" {name} " in f" {' '.join(parts)} " for name in schema.main_titles)


def is_small(source: Source) -> bool:
    return (
        source.load is not None and source.path.is_file() and source.path.stat().st_size <= MOST_BYTES_UNASKED
    )


def is_empty(source: Source) -> bool:
    return is_small(source) and isinstance(error := source.peek(), InputError) and str(error).endswith(EMPTY)
