"""What a workbook says of its cells beyond their values, which is all that calamine reports.

That is currencies and leading zeros in number formats, errors, formulas with no stored value, and the extent
of a sheet, which must be known before calamine makes room for it.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any, Protocol
from xml.etree import ElementTree

from mtpp.errors import InputError
from mtpp.formats.tables.cells import Cell, Unreadable, money
from mtpp.formats.tables.grids import check_shape
from mtpp.formats.tables.notation import CURRENCY, currency_name, readings
from mtpp.formats.tables.sheets import HEAD_ROWS, column_letters
from mtpp.problem.limits import MAX_PRODUCTS, MAX_TABLE_CELLS

Change = Callable[[Cell], Cell]
# This misses the rows that start with a formula, so it never counts too many.
FILLED_ROW = re.compile(rb"<row [^>]*+>(?:<c [^>/]*+/>)*+<c [^>]*+>(<v>[^<]|<is>)")
# Where all formats of a workbook show one currency, so many cells are enough to set it against typed signs.
ENOUGH_AMOUNTS = 20_000
UNCALCULATED = Unreadable("a formula with no stored value (open the workbook and save it again)")
# The formats that a workbook may use by number alone, as far as they matter here.
BUILT_IN_FORMATS = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$0")


@dataclass
class SheetDetails:
    """`changes` corrects the cell at each row and column. `merged` has the corners of merged cells."""

    changes: dict[tuple[int, int], Change] = field(default_factory=dict)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


class Details(Protocol):
    def of(self, title: str) -> SheetDetails: ...


def _replaced_by(cell: Cell) -> Change:
    return lambda _: cell


@dataclass(frozen=True)
class _InCurrency:
    currency: str

    def __call__(self, cell: Cell) -> Cell:
        return money(cell, self.currency) if isinstance(cell, float) else cell


def _padded(width: int) -> Change:
    def change(cell: Cell) -> Cell:
        return f"{cell:0{width}.0f}" if isinstance(cell, float) and cell >= 0 and cell.is_integer() else cell

    return change


def _format_change(code: str) -> Change | None:
    """Return what a number format adds to a number: a currency, or the zeros that show 7 as 007."""
    if len(code) > 1 and set(code) == {"0"}:
        return _padded(len(code))
    if tagged := re.search(r"\[\$([^\]-]+)", code):
        return _InCurrency(currency_name(tagged[1].strip()))
    # _x and *x only make room, and a backslash quotes the next character.
    shown = re.sub(r'\\(.)|\[.*?\]|[_*].|"', lambda match: match[1] or "", code)
    sign = re.search(CURRENCY, shown)
    return _InCurrency(currency_name(sign[0])) if sign else None


def _check_extent(rows: int, columns: int) -> None:
    if rows * columns > MAX_TABLE_CELLS:
        raise InputError(
            f"It reaches to row {rows:,} and column {column_letters(columns - 1)}, "
            f"which is more cells than the limit of {MAX_TABLE_CELLS:,}."
        )


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


@cache
def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1


class XlsxDetails:
    """Searches a sheet's XML for the few cells that matter, which is many times quicker than parsing it."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive, self.parts = archive, {}
        self.styles: dict[bytes, Change] = {}
        book = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        links = self._links(book)
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet"):
            self.parts[sheet.attrib["name"]] = links[_attributes(sheet)["id"]][1]
        for kind, path in links.values():
            if kind == "styles":
                self._read_styles(ElementTree.fromstring(archive.read(path)))
            elif kind == "sharedStrings":
                archive.read(path)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(self.archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in links
        }

    def _read_styles(self, styles: ElementTree.Element) -> None:
        custom = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = BUILT_IN_FORMATS | {each.get("numFmtId"): each.get("formatCode", "") for each in custom}
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if change := _format_change(codes.get(style.get("numFmtId"), "")):
                self.styles[b"%d" % number] = change

    def of(self, title: str) -> SheetDetails:
        xml = self.archive.read(self.parts[title])
        if xml.count(b"</row>") > MAX_PRODUCTS:
            check_shape(self._top_rows(title, xml), lambda: len(FILLED_ROW.findall(xml)))
        if b"<sheetData" not in xml or re.search(rb'<c(?! r=")[\s>]', xml):
            xml = _plainly_written(xml)
        self._check_size(xml)
        details = SheetDetails()

        def cells(pattern: bytes) -> Iterator[tuple[tuple[int, int], bytes]]:
            for match in re.finditer(rb'<c r="([A-Z]++)([0-9]++)"' + pattern, xml):
                yield (int(match[2]) - 1, _column(match[1])), match[3]

        if self.styles:
            first, *others = set(self.styles.values())
            most = ENOUGH_AMOUNTS if isinstance(first, _InCurrency) and not others else None
            styled = cells(rb'(?: (?!s=)[^ >]++)*+ s="(%b)"[^>/]*+>' % b"|".join(self.styles))
            details.changes = {at: self.styles[style] for at, style in islice(styled, most)}
        if re.search(rb"<v>[0-9]{16,}<", xml):
            # A long code would lose digits as a float.
            for at, digits in cells(rb"[^>]*>\s*<v>([0-9]{16,})<"):
                details.changes[at] = _replaced_by(digits.decode())
        if b't="e"' in xml:
            for at, content in cells(rb'[^>]*? t="e"[^>/]*>(?s:(.*?))</c>'):
                error = re.search(rb"<v>(.*?)</v>", content)
                details.changes[at] = _replaced_by(
                    Unreadable(f"the error {error[1].decode() if error else ''}")
                )
        if re.search(rb"<f[ >/]", xml):
            # A formula that was never calculated looks empty, which would mean "not sold" or "no road".
            for at, kind in cells(rb"([^>]*)>\s*<f(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>"):
                if b't="str"' not in kind:
                    details.changes[at] = _replaced_by(UNCALCULATED)
        return details

    def _top_rows(self, title: str, xml: bytes) -> list[list[str]]:
        """Read the first rows from a copy that has no others, as calamine loads whole sheets."""
        from python_calamine import CalamineWorkbook

        *_, end = islice(re.finditer(b"</row>", xml), HEAD_ROWS)
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
            for name in self.archive.namelist():
                if name not in self.parts.values():
                    copy.writestr(name, self.archive.read(name))
            copy.writestr(self.parts[title], xml[: end.end()] + b"</sheetData></worksheet>")
        stream.seek(0)
        rows = CalamineWorkbook.from_filelike(stream).get_sheet_by_name(title).to_python()
        return [list(map(str, row)) for row in rows]

    @staticmethod
    def _check_size(xml: bytes) -> None:
        if not re.search(rb'<c r="[A-Z](?:[A-Z]|[0-9]{7})', xml):
            return
        # The extent that a sheet states is often wrong, and cells that have a format alone do not count.
        wide = set(re.findall(rb'<c r="([A-Z]{2,})[0-9]+"[^>/]*>', xml))
        deep = re.findall(rb'<c r="[A-Z]+([0-9]{%d,})"[^>/]*>' % (4 if wide else 7), xml)
        _check_extent(max(map(int, deep), default=1), max(map(_column, wide), default=25) + 1)


def _plainly_written(xml: bytes) -> bytes:
    """Write the cells again as Excel does: without a namespace prefix, and each with its address first."""
    parts, line = [], 0
    for row in ElementTree.fromstring(xml).iterfind("{*}sheetData/{*}row"):
        line, column = int(row.get("r", line + 1)), -1
        for cell in row.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters.encode()) if letters else column + 1
            cell.attrib = {"r": f"{column_letters(column)}{line}"} | {
                k: cell.attrib[k] for k in "st" if k in cell.attrib
            }
            for element in cell.iter():
                element.tag = _local(element.tag)
            parts.append(ElementTree.tostring(cell))
    return b"".join(parts)


class OdsDetails:
    """An .ods file holds all sheets in one part, which calamine loads whole, so all are checked at once."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, SheetDetails] = {}
        details, line, width = SheetDetails(), 0, 0
        for _, element in ElementTree.iterparse(io.BytesIO(archive.read("content.xml"))):
            if element.tag.endswith("}table-row"):
                repeats = int(_attributes(element).get("number-rows-repeated", 1))
                width = self._read_row(element, range(line, line + repeats), width, details)
                line += repeats
                element.clear()
            elif element.tag.endswith("}table"):
                self.sheets[_attributes(element)["name"]] = details
                details, line, width = SheetDetails(), 0, 0

    def of(self, title: str) -> SheetDetails:
        return self.sheets[title]

    @staticmethod
    def _read_row(row: ElementTree.Element, lines: range, width: int, details: SheetDetails) -> int:
        column = 0
        for cell in row:
            attributes = _attributes(cell)
            columns = range(column, column + int(attributes.get("number-columns-repeated", 1)))
            column = columns.stop
            if "value-type" not in attributes and "formula" not in attributes:
                continue
            width = max(width, column)
            _check_extent(lines.stop, width)
            down, across = (
                int(attributes.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns")
            )
            if down or across:
                details.merged.append(((lines[0], columns[0]), (lines[0] + down, columns[0] + across)))
            shown = "".join(text for part in cell.iterfind("{*}p") for text in part.itertext())
            if change := _ods_change(attributes, shown, "error" in cell.attrib.values()):
                details.changes.update(((line, at), change) for line in lines for at in columns)
        return width


def _ods_change(attributes: dict[str, str], shown: str, is_error: bool) -> Change | None:
    if is_error:
        return _replaced_by(Unreadable(f"the error {shown}"))
    if "value-type" not in attributes:
        return None if shown else _replaced_by(UNCALCULATED)
    if match := re.fullmatch(r"PT([0-9]+)H([0-9]+)M([0-9]+)(?:\.[0-9]*)?S", attributes.get("time-value", "")):
        return _replaced_by("{:0>2}:{:0>2}:{:0>2}".format(*match.groups()))
    if "value" not in attributes:
        return None
    if currency := attributes.get("currency") or readings(shown)[1]:
        return _InCurrency(currency_name(currency))
    return _padded(len(shown)) if re.fullmatch("0[0-9]+", shown) else None


class XlsDetails:
    def __init__(self, content: bytes) -> None:
        import xlrd

        self.book: Any = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )

    def of(self, title: str) -> SheetDetails:
        import xlrd

        sheet, details, formats = self.book.sheet_by_name(title), SheetDetails(), self.book.format_map
        codes = [
            formats[style.format_key].format_str if style.format_key in formats else ""
            for style in self.book.xf_list
        ]
        styles = [_format_change(code or "") for code in codes]
        for line in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(line)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    error = Unreadable(f"the error {xlrd.error_text_from_code.get(cell.value, '')}")
                    details.changes[line, column] = _replaced_by(error)
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (change := styles[cell.xf_index]):
                    details.changes[line, column] = change
        return details
