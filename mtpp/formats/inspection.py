"""What was understood of a file, as plain data."""

from itertools import groupby
from typing import Any

import numpy as np

from mtpp.formats.tables.cells import text
from mtpp.formats.tables.reading import Reading, Use
from mtpp.formats.tables.sheets import column_letters
from mtpp.problem.instance import Instance


def inspection(instance: Instance, reading: Reading | None) -> dict[str, Any]:
    """Return the counts of an instance and, if it came from tables, what served as what."""
    reading = reading or Reading()
    return {
        "name": instance.name,
        "counts": {
            "depots": len(instance.depots),
            "markets": len(instance.markets),
            "products": len(instance.products),
            "offers": int(np.count_nonzero(instance.stock)),
            "demand": instance.total_demand,
            "vehicles": instance.fleet.vehicles,
        },
        "depots": list(instance.depots),
        "fleet": str(instance.fleet),
        "budget": instance.budget,
        "features": sorted(instance.features),
        "currencies": list(reading.currencies),
        "tables": [_table(use) for use in reading.uses],
        "left_out": reading.left_out,
        "warnings": list(instance.warnings),
    }


def _table(use: Use) -> dict[str, Any]:
    roles = sorted((column, role) for column, role in use.roles.items() if role)
    columns: dict[str, list[str]] = {}
    for role, group in groupby(roles, key=lambda pair: pair[1]):
        headings = [text(use.header.cell(at)) or f"column {column_letters(at)}" for at, _ in group]
        columns.setdefault(role, []).extend(headings)
    return {
        "table": use.schema.name,
        "source": use.sheet.source,
        "layout": use.layout,
        "encoding": use.sheet.encoding,
        "delimiter": use.sheet.delimiter,
        "header_line": use.header.line or None,
        "rows": len(use.rows),
        "columns": columns,
    }
