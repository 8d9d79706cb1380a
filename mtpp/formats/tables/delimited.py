"""CSV and TSV files to and from tables of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mtpp.formats.files import GZIP_MARK, blamed_on, decode, evident_encoding, read_bytes, refusal, split_name
from mtpp.formats.tables.cells import Row, Table, tidy
from mtpp.formats.tables.code_pages import best_code_page, is_utf8
from mtpp.formats.tables.grids import check_shape
from mtpp.formats.tables.schema import is_known_heading
from mtpp.formats.tables.sheets import HEAD_ROWS, Sheet, check_cells
from mtpp.plan.solution import plain_number
from mtpp.problem.limits import MAX_FILE_BYTES, MAX_NODES, MAX_PRODUCTS, MAX_TABLE_CELLS

# On a tie the earlier wins: commas turn up inside cells far more often than the others.
DELIMITERS = "\t;|,"
STATED_DELIMITER = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)
CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# A spreadsheet would run such a name as a formula, unless an apostrophe stands before it.
FORMULA = re.compile(r"'*[=+\-@]")
# The start of a file, from which its delimiter and its shape are judged.
HEAD_BYTES = 2_000_000


def read_delimited(
    path: Path, encoding: str | None, guess: Callable[[bytes], str | None] = best_code_page
) -> Sheet:
    """Read a table. `guess` names the code page of content that is not Unicode, unless `encoding` does."""
    with blamed_on(path):
        _check_large_file(path)
        content, remarks = read_bytes(path), []
        codec = evident_encoding(content) or encoding
        if codec is None and not is_utf8(content) and (codec := guess(content)):
            sample = re.search(r"[^\W\d]*[^\0-\x7f]+\w*", content.decode(codec, "replace"))
            example = f", in which it has {sample[0]!r:.30}" if sample else ""
            advice = "If that looks wrong, set the encoding option."
            remarks.append(f"{path}: It is not Unicode, and is read as {codec}{example}. {advice}")
        text = decode(path, content, codec)
        del content
        if text.startswith("```"):
            text = CODE_FENCE.sub("", text)
        if stated := STATED_DELIMITER.match(text):
            delimiter, text = stated[1], text[stated.end() - 1 :]
        else:
            delimiter = _delimiter(text[:HEAD_BYTES])
        check_cells(text.count(delimiter) + text.count("\n"))
        _check_shape(text, delimiter)
        rows = _rows(path, text, delimiter)
    cut = not text.endswith("\n")
    return Sheet(str(path), rows, delimiter, codec or "utf-8", cut, None, tuple(remarks), split_name(path)[0])


def _rows(path: Path, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    clean = str.strip if text.isascii() and "'" not in text else _cleaned
    rows, line = [], 1
    try:
        for raw in reader:
            if any(cells := list(map(clean, raw))):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        start = text.split("\n", line)[line - 1]
        problem = f"{start!r:.80} has a stray quote, or the file is cut off ({error})."
        raise refusal(path, line, problem) from None
    return rows


def _check_large_file(path: Path) -> None:
    """Count the cells of a large file piece by piece, so that too many are refused before it is in memory."""
    if not (path.is_file() and MAX_TABLE_CELLS < path.stat().st_size <= MAX_FILE_BYTES):
        return
    with path.open("rb") as file:
        if (piece := file.read(HEAD_BYTES)).startswith(GZIP_MARK):
            return
        delimiter, count = _delimiter(piece.replace(b"\0", b"").decode("latin-1")).encode(), 0
        while piece:
            count += piece.count(delimiter) + piece.count(b"\n")
            check_cells(count)
            piece = file.read(HEAD_BYTES)


def _check_shape(text: str, delimiter: str) -> None:
    if text.count(delimiter) >= min(MAX_NODES, MAX_PRODUCTS):
        top = _top_rows(text[:HEAD_BYTES], delimiter)
        filled = rf'[ "{re.escape(delimiter)}]*+[^\n]'
        # A search for line breaks is many times quicker than one for ^.
        later = re.finditer(rf"\n{filled}", text)
        check_shape(top, lambda: bool(re.match(filled, text)) + sum(1 for _ in later))


def _top_rows(head: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, csv.reader(io.StringIO(head), delimiter=delimiter)), HEAD_ROWS))
    return rows


def _delimiter(head: str) -> str:
    def fit(delimiter: str) -> tuple[int, int]:
        """Score a delimiter by the known headings that it separates, then by the rows of one width."""
        rows = [row for row in _top_rows(head.lstrip(), delimiter) if len(row) > 1]
        known = max((sum(map(is_known_heading, row[:20])) for row in rows), default=0)
        return known if known > 1 else 0, max(Counter(map(len, rows)).values(), default=0)

    return max(DELIMITERS, key=fit)


def _cleaned(cell: str) -> str:
    cell = tidy(cell)
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def delimited_bytes(table: Table) -> bytes:
    """Return a CSV file. Beyond ASCII it has the byte-order mark by which Excel recognises UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_written(cell) for cell in row] for row in table)
    return text.getvalue().encode("utf-8-sig" if not text.getvalue().isascii() else "ascii")


def _written(cell: str | float | None) -> str | float | None:
    if isinstance(cell, str):
        return f"'{tidy(cell)}" if FORMULA.match(tidy(cell)) else tidy(cell)
    return plain_number(cell) if isinstance(cell, float) else cell
