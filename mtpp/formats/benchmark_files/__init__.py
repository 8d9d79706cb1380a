"""The text formats of the public benchmark sets. docs/benchmark-files.md describes each."""

from pathlib import Path
from typing import Any

from mtpp.formats.benchmark_files.cordeau import is_cordeau, read_cordeau
from mtpp.formats.benchmark_files.solomon import is_solomon, read_solomon
from mtpp.formats.benchmark_files.tsplib import read_tsplib
from mtpp.problem.instance import Instance


def read_benchmark(path: Path, text: str, **options: Any) -> Instance:
    """Read a file in the format that its first lines show, since most have no telling extension."""
    head = text.lstrip()[:2000]
    reader = read_cordeau if is_cordeau(head) else read_solomon if is_solomon(head) else read_tsplib
    return reader(path, text, **options)
