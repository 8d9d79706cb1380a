"""The stored best plan and bound of each instance of the benchmark."""

import functools
import json
from pathlib import Path
from typing import Any, NamedTuple

from mtpp.formats.files import blamed_on, check_version, write_files
from mtpp.formats.instance_json import structure_of
from mtpp.formats.strict_json import read_json

RECORDS_FORMAT = 1
RECORDS_FILE = Path(__file__).with_name("records.json")


class Record(NamedTuple):
    """The best known objective, a proved lower bound, and the routes, as `mtpp.evaluate` takes them."""

    fingerprint: str
    objective: float
    bound: float
    routes: list[Any]

    @property
    def proved(self) -> bool:
        return self.bound >= self.objective


def read_records(path: Path) -> dict[str, Record]:
    """Return the records by the name of their instance."""
    with blamed_on(path), structure_of("list of records"):
        document = read_json(path, "utf-8")
        check_version(document["format"], RECORDS_FORMAT)
        return {name: Record(**fields) for name, fields in document["records"].items()}


def write_records(records: dict[str, Record], path: Path) -> None:
    """Write a line for each record, so that a better value changes one line."""
    lines = ",\n".join(
        f'"{name}":{json.dumps(record._asdict(), separators=(",", ":"))}' for name, record in records.items()
    )
    write_files({path: f'{{"format":{RECORDS_FORMAT},"records":{{\n{lines}\n}}}}\n'.encode()})


@functools.cache
def stored_records() -> dict[str, Record]:
    return read_records(RECORDS_FILE)
