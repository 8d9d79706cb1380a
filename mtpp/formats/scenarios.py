"""A scenario as a table, with a row for each fall of stock."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtpp.dynamic.scenario import Fall, Scenario
from mtpp.errors import InputError, warn_of_input
from mtpp.formats.files import check_version, split_name, write_files
from mtpp.formats.tables.amounts import is_clock
from mtpp.formats.tables.cells import Table
from mtpp.formats.tables.delimited import delimited_bytes
from mtpp.formats.tables.listings import Listing
from mtpp.formats.tables.names import Names
from mtpp.formats.tables.reading import Reading, names_to_ignore
from mtpp.formats.tables.schema import FALLS
from mtpp.formats.tables.single import load_sheet
from mtpp.formats.tables.workbooks import workbook_bytes
from mtpp.problem.instance import Instance

SCENARIO_FORMAT = 1
_HOURS_IN_A_DAY = 24


def read_scenario(
    source: Any,
    instance: Instance,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: str | Iterable[str] = (),
) -> Scenario:
    """Read the falls of an instance's stock from a table of market, product, time and units.

    `source` is a CSV file, a DataFrame, a dict of columns, or a workbook, of which the sheet ``falls`` is
    read, or else the first. The options are those of `mtpp.read`. An error names the row at fault.
    """
    reading = Reading(decimal, expected=names_to_ignore(ignore), clock=instance.places.clock)
    table = Listing(load_sheet(source, FALLS, reading, encoding), FALLS, reading, may_be_empty=True)
    sheet, markets, products = table.sheet, *(_labels(table, instance, name) for name in Fall._fields[:2])
    has_clock_times = any(is_clock(table.cell(row, "time")) for row in table.rows)
    reading.clock |= has_clock_times
    falls = []
    for row, market, product in zip(table.rows, markets, products, strict=True):
        if (version := table.value(row, "format")) is not None:
            try:
                check_version(version, SCENARIO_FORMAT)
            except InputError as error:
                raise table.error(row, str(error)) from None
        falls.append(
            Fall(market, product, table.value(row, "time"), table.value(row, "units", "number of units"))
        )
    opening = instance.places.opens[instance.depot_positions].min()
    may_be_hours = falls and 0 < max(fall.time for fall in falls) <= _HOURS_IN_A_DAY < opening
    if instance.places.clock and may_be_hours and not has_clock_times:
        reading.warn(sheet, "The times are read as minutes after midnight. Write clock times as 09:30.")
    name = split_name(Path(source))[0] if sheet.index is None else "scenario"
    scenario = Scenario(
        falls, name=name, sources=[f"{sheet.source}, {sheet.line(row)}" for row in table.rows]
    )
    scenario.on(instance)
    warn_of_input(reading.finish())
    return scenario


def write_scenario(scenario: Scenario, path: Path) -> None:
    table: Table = [[*Fall._fields, "format"]]
    table += [[*fall, SCENARIO_FORMAT] for fall in scenario]
    is_text = split_name(path)[1] == ".csv"
    write_files({path: delimited_bytes(table) if is_text else workbook_bytes({FALLS.name: table})})


def _labels(table: Listing, instance: Instance, column: str) -> list[Any]:
    labels = instance.nodes if column == "market" else instance.products
    known, at = Names.of(column, "the instance", labels), table.columns[column]
    cells = zip(table.rows, table.names(column), strict=True)
    return [labels[known.position(name, table.sheet, row, at)] for row, name in cells]
