"""What the benchmarks share: the data folder, the listed values, and the way they report."""

import os
import resource
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

import mtpp

OUT = Path("out/bench")


def data_folder() -> Path:
    """Return the folder of benchmark files, or stop with advice."""
    folder = Path(os.environ.get("MTPP_DATA", ""))
    if not (folder / "values.csv").is_file():
        sys.exit("Set MTPP_DATA to the folder of benchmark files with values.csv; see docs/benchmarks.md.")
    return folder


def listed(pattern: str, folder: str = "") -> pd.DataFrame:
    """Return the rows of values.csv whose file matches the regular expression."""
    values = pd.read_csv(data_folder() / folder / "values.csv")
    return values[values["file"].str.contains(pattern)].reset_index(drop=True)


def listed_instances(pattern: str, step: int = 1) -> list[mtpp.Instance]:
    """Read the matching files, or every `step`-th of them, each with its listed fleet."""
    return [
        mtpp.read(data_folder() / row["file"]).with_fleet(
            vehicles=int(row["vehicles"]), capacity=None if pd.isna(row["capacity"]) else int(row["capacity"])
        )
        for row in listed(pattern)[::step].to_dict("records")
    ]


def peak_megabytes() -> int:
    """Return the most memory that this process has held."""
    if sys.platform == "linux":  # where ru_maxrss would start from the peak of the parent process
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) // 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20


def listed_cases(pattern: str, step: int = 1) -> list[tuple[mtpp.Instance, float]]:
    """Return `listed_instances`, each with its listed value."""
    values = map(float, listed(pattern)["value"][::step])
    return list(zip(listed_instances(pattern, step), values, strict=True))


def save(table: pd.DataFrame, name: str) -> None:
    """Keep the raw rows as out/bench/NAME.csv."""
    OUT.mkdir(parents=True, exist_ok=True)
    table.to_csv(OUT / f"{name}.csv", index=False)


def markdown(table: pd.DataFrame) -> str:
    """Format a table, without its index, for docs/benchmarks.md."""
    cells = table.map(_cell)
    rows = [list(map(str, table.columns)), ["---"] * table.shape[1], *cells.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def run_parts(parts: Mapping[str, Callable[[], pd.DataFrame]]) -> None:
    """Run the parts named on the command line, or all of them, and print the table that each returns."""
    wanted = sys.argv[1:] or list(parts)
    if unknown := [name for name in wanted if name not in parts]:
        sys.exit(f"There is no part {unknown[0]!r}. The parts are: {', '.join(parts)}.")
    for name in wanted:
        print(f"\n{name}\n\n{markdown(parts[name]())}", flush=True)
