"""CSV and TSV files to and from tables of cells."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mtpp.formats.files import blamed_on, decode, read_bytes, refusal
from mtpp.formats.tables.sheets import (
    HEAD_ROWS,
    OTHER_HEADINGS,
    Row,
    Sheet,
    Table,
    check_cells,
    heading,
    tidy,
)
from mtpp.plan.solution import plain_number

# On a tie the earlier wins: commas turn up inside cells far more often than the others.
DELIMITERS = "\t;|,"
STATED_DELIMITER = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)
# A spreadsheet would run such a name as a formula, unless an apostrophe stands before it.
FORMULA = re.compile(r"'*[=+\-@]")


def read_delimited(path: Path, encoding: str | None) -> Sheet:
    with blamed_on(path):
        text = decode(path, read_bytes(path), encoding)
        if stated := STATED_DELIMITER.match(text):
            delimiter, text = stated[1], text[stated.end() - 1 :]
        else:
            delimiter = max(DELIMITERS, key=lambda candidate: _fit(text.lstrip()[:1_000_000], candidate))
        check_cells(text.count(delimiter) + text.count("\n"))
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows, line = [], 1
        try:
            for raw in reader:
                if any(cells := [_unguarded(tidy(cell)) for cell in raw]):
                    rows.append(Row(line, cells))
                line = reader.line_num + 1
        except csv.Error as error:
            start = text.split("\n", line)[line - 1]
            problem = f"{start!r:.80} has a stray quote, or the file is cut off ({error})."
            raise refusal(path, line, problem) from None
    return Sheet(str(path), rows, delimiter, ends_mid_line=not text.endswith("\n"))


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    """Score a delimiter by the known headings that it separates, then by the rows of one width."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, csv.reader(io.StringIO(text), delimiter=delimiter)), HEAD_ROWS))
    rows = [row for row in rows if len(row) > 1]
    known = max((sum(heading(cell) in OTHER_HEADINGS for cell in row[:20]) for row in rows), default=0)
    return known if known > 1 else 0, max(Counter(map(len, rows)).values(), default=0)


def _unguarded(cell: str) -> str:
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
