"""Workbooks to and from tables of cells. calamine reads their values, and openpyxl writes them."""

import datetime
import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.files import OLD_EXCEL_MARK, blamed_on, read_bytes
from mtpp.formats.tables.cell_formats import Details, OdsDetails, XlsDetails, XlsxDetails
from mtpp.formats.tables.cells import Cell, Clock, Row, Table, Unreadable, text, tidy
from mtpp.formats.tables.reading import some
from mtpp.formats.tables.sheets import Sheet, column_letters
from mtpp.plan.solution import plain_number
from mtpp.problem.clock import minutes
from mtpp.problem.limits import MAX_UNPACKED_BYTES

WORKBOOK_EXTENSIONS = (".xlsx", ".xlsm", ".xls", ".ods")
EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_TEXT = 1_048_576, 16_384, 32_767
# A time of 24:00 or later is stored as a date just after day 0, which is one of these.
DAY_ZERO = (datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1))


class Workbook:
    """An open workbook, whose sheets are read one at a time."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.path, content = path, read_bytes(path)
        with self._damage_named():
            self._details = _details(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = self._book.sheets_metadata
            self.titles = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def sheet(self, title: str) -> Sheet:
        source = f"{self.path}, sheet {title}"
        with self._damage_named():
            # The details come first: they refuse a sheet that is too large to load.
            with blamed_on(source):
                details = self._details.of(title)
            loaded = self._book.get_sheet_by_name(title)
            rows = _rows(loaded)
        for (line, column), change in details.changes.items():
            if column < len(cells := rows.get(line, [])):
                cells[column] = change(cells[column])
            else:
                _put(rows, line, column, change(""))
        remarks = _spread_merged_cells(rows, details.merged or loaded.merged_cell_ranges or [], source)
        filled = [Row(line + 1, rows[line]) for line in sorted(rows) if _is_filled(rows[line])]
        return Sheet(source, filled, remarks=remarks, title=title)

    @contextmanager
    def _damage_named(self) -> Iterator[None]:
        with blamed_on(self.path):
            try:
                yield
            except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
                raise
            except (
                BaseException
            ) as error:  # A damaged workbook fails in many ways; a Rust panic is no Exception.
                cause = " ".join(str(error).split())[:100]
                problem = "This is not a workbook, or it has a password, or it is damaged or cut off"
                raise InputError(f"{problem} ({cause}).") from None


def _details(content: bytes) -> Details:
    if content.startswith(OLD_EXCEL_MARK):
        return XlsDetails(content)
    _check_unpacked_size(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    return OdsDetails(archive) if "content.xml" in archive.namelist() else XlsxDetails(archive)


def _check_unpacked_size(content: bytes) -> None:
    # zipfile reads no member past its stated size, and the details read each member before calamine does.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"It unpacks to {size:,} bytes, more than the limit of {MAX_UNPACKED_BYTES:,}.")


class _Converted(dict[Any, Cell]):
    """The cell for each value that is not a float. Text repeats often, so it is converted once."""

    def __missing__(self, value: Any) -> Cell:
        if isinstance(value, str):
            return self.setdefault(value, tidy(value))
        if isinstance(value, int):
            return str(value) if isinstance(value, bool) else float(value)
        if isinstance(value, datetime.date):
            moment = datetime.datetime.fromisoformat(value.isoformat()).replace(tzinfo=None)
            since = [moment - zero for zero in DAY_ZERO if 0 <= (moment - zero).days < 31]
            if not since:
                return Unreadable(f"the date or time {moment}")
            value = since[0]
        # A time is stored as a fraction of a day, which is rarely exact.
        return Clock(round((minutes(value) or 0.0) * 60, 1) / 60)


def _rows(sheet: Any) -> dict[int, list[Cell]]:
    if sheet.start is None:
        return {}
    converted = _Converted()
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    return {
        line: [value if type(value) is float else converted[value] for value in values]
        for line, values in enumerate(rows)
        if _is_filled(values)
    }


def _is_filled(cells: list[Any]) -> bool:
    return any(cells) or cells.count("") < len(cells)


def _put(rows: dict[int, list[Cell]], line: int, column: int, cell: Cell) -> None:
    cells = rows.setdefault(line, [])
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _spread_merged_cells(rows: dict[int, list[Cell]], ranges: list[Any], source: str) -> tuple[str, ...]:
    """Repeat a merged cell in the rows that it covers, and a number among others also in the columns."""
    numbers = []
    for (top, left), (bottom, right) in ranges:
        cell = Row(top, rows.get(top, ())).cell(left)
        lines = [line for line in range(top, bottom + 1) if any(other != "" for other in rows.get(line, ()))]
        columns = range(
            left, right + 1 if isinstance(cell, float) and len(Row(top, rows[top]).filled()) > 1 else left + 1
        )
        for line in lines if cell != "" else ():
            for column in columns:
                _put(rows, line, column, cell)
        if isinstance(cell, float) and len(columns) > 1:
            numbers.append(f"{text(cell)} in {column_letters(left)}{top + 1}")
    if not numbers:
        return ()
    return (f"{source}: A merged number counts for each column that it covers: {some(numbers)}.",)


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        if len(table) > EXCEL_ROWS or len(table[0]) > EXCEL_COLUMNS:
            raise InputError(f"The table {title} is too large for a sheet. Write CSV or .json instead.")
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for line, values in enumerate(table, start=1):
            for column, value in enumerate(values, start=1):
                if value is not None:
                    _fill(sheet.cell(line, column), value)
        for column, cell in enumerate(sheet[1]):
            cell.font = Font(bold=True)
            longest = max(
                (len(text) for row in table[:200] if isinstance(text := row[column], str)), default=0
            )
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(longest + 3, 10), 50)
    stream = io.BytesIO()
    book.save(stream)
    _check_unpacked_size(stream.getvalue())
    return stream.getvalue()


def _fill(cell: Any, value: str | float) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, str):
        if (
            ILLEGAL_CHARACTERS_RE.search(value)
            or len(value) > EXCEL_TEXT
            or {"\ufffe", "\uffff"} & set(value)
        ):
            raise InputError(f"A sheet cannot hold the name {value!r:.80}. A .json file can.")
        cell.value = value
        # Left alone, openpyxl takes =SUM(A1) for a formula and #N/A for an error.
        cell.data_type = "s"
        cell.number_format = "@"
    elif math.isinf(value):
        cell.value = "inf"
    else:
        # Given a float, openpyxl writes 16 digits, one short of what reads back exactly.
        cell.value = str(plain_number(value))
        cell.data_type = "n"
