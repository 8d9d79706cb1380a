"""Excel workbooks to and from tables of cells."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.files import OLD_EXCEL_MARK, read_bytes
from mtpp.formats.tables.sheets import Cell, Row, Sheet, Table, Unreadable, check_cells, tidy
from mtpp.plan.solution import plain_number
from mtpp.problem.limits import MAX_UNPACKED_BYTES

EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_TEXT = 1_048_576, 16_384, 32_767
UNCALCULATED = Unreadable("a formula with no stored value (open the workbook and save it again)")


def read_workbook(path: Path, choose: Callable[[list[str]], Mapping[str, str]]) -> dict[str, Sheet]:
    """Read the sheets that `choose` picks from the titles, under the keys that it gives them."""
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError("This is an old .xls workbook, or one with a password. Save it as a plain .xlsx.")
    try:
        _check_unpacked_size(content)
        # openpyxl warns of styles and extensions that it skips, none of which holds data.
        with warnings.catch_warnings(action="ignore"), closing(_opened(content, values=True)) as book:
            titles = choose([sheet.title for sheet in book.worksheets])
            return {
                key: Sheet(f"{path}, sheet {title}", _rows(content, book[title]))
                for key, title in titles.items()
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, XML or openpyxl, in many ways.
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"This is not an .xlsx workbook, or it is damaged or cut off ({cause}).") from None


def _check_unpacked_size(content: bytes) -> None:
    # zipfile reads no member past its stated size, so these sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"It unpacks to {size:,} bytes, more than the limit of {MAX_UNPACKED_BYTES:,}.")


def _opened(content: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)


def _raw_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    # The size that a sheet states is often wrong.
    sheet.reset_dimensions()
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        count += len(cells)
        check_cells(count)
        if line > EXCEL_ROWS:
            raise InputError(f"Sheet {sheet.title} goes on past row {EXCEL_ROWS:,}.")
        if cells:
            yield line, cells


def _rows(content: bytes, sheet: Any) -> list[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    rows, valueless = {}, set()
    for line, cells in _raw_rows(sheet):
        rows[line] = ["" if cell.value is None else _value(cell) for cell in cells]
        valueless |= {
            (line, column)
            for column, cell in enumerate(cells)
            if cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n"
        }
    # A formula that was never calculated looks empty, which would mean "not sold" or "no road".
    if valueless:
        with closing(_opened(content, values=False)) as book:
            for line, cells in _raw_rows(book[sheet.title]):
                for column, cell in enumerate(cells):
                    if cell.data_type == "f" and (line, column) in valueless:
                        rows[line][column] = UNCALCULATED
    return [Row(line, cells) for line, cells in rows.items() if any(cell != "" for cell in cells)]


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"the error {value}")
    if isinstance(value, str | bool):
        return tidy(str(value))
    if not isinstance(value, int | float):
        return Unreadable(f"the date or time {value}")
    if isinstance(value, int) and value >= 0 and (set(cell.number_format) == {"0"} or value >= 10**15):
        # The format 000 shows 7 as 007, and a long code would lose digits as a float.
        return str(value).zfill(cell.number_format.count("0"))
    return float(value)


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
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
