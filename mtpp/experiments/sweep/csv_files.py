"""A sweep's CSV files, written so that a spreadsheet shows them safely, and read back unchanged."""

import csv
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mtpp.formats.tables.delimited import FORMULA

if TYPE_CHECKING:
    import pandas as pd

_SIGNED_NUMBER = re.compile(r"[+-]((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)", re.IGNORECASE)


def csv_bytes(columns: list[str], rows: Iterable[dict[str, Any]]) -> bytes:
    """Return a CSV file. Beyond ASCII it has the byte-order mark by which Excel recognises UTF-8."""
    lines: list[list[Any]] = [columns, *([row.get(name) for name in columns] for row in rows)]
    text = io.StringIO()
    csv.writer(text).writerows(map(_guarded, line) for line in lines)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace")


def read_rows(content: bytes) -> list[dict[str, str]]:
    """Return the rows of a CSV file as text, so that joining changes no number."""
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    reader = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    lines = [list(map(_unguarded, line)) for line in reader if line]
    for number, line in enumerate(lines):
        if len(line) != len(lines[0]):
            raise ValueError(f"row {number} has {len(line)} fields, and the heading has {len(lines[0])}.")
    if lines and len(set(lines[0])) < len(lines[0]):
        raise ValueError("two columns have the same name.")
    return [dict(zip(lines[0], line, strict=True)) for line in lines[1:]]


def read_table(content: bytes) -> "pd.DataFrame":
    """Read one of a sweep's tables. A hash stays text even when it looks like a number."""
    import pandas as pd

    table = pd.read_csv(
        io.BytesIO(content),
        dtype={"run_id": str, "fingerprint": str},
        keep_default_na=False,
        na_values=["", "nan", "NaN"],
        low_memory=False,
    )
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_unguarded)
    return table.rename(columns=_unguarded)


def _guarded(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _needs_guard(cell) else cell


def _unguarded(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    return bool(FORMULA.match("".join(text.split()))) and not _SIGNED_NUMBER.fullmatch(text)
