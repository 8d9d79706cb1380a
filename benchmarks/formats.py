"""Reading files: how soon oversized ones are refused, how time grows, and whether known optima follow."""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
import zipfile
from functools import partial
from pathlib import Path

import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed, run_parts, save
from mtpp.formats import input_files

MEMORY_CAP = 10**9
READER = """
import sys, mtpp
try:
    mtpp.read(sys.argv[1])
except mtpp.InputError as error:
    print(error)
"""
# The largest class 3 file has 350 nodes and 200 products.
NODES, PRODUCTS = 350, 200


def _oversized_files(folder: Path) -> list[Path]:
    head = "TYPE : TPP\nDIMENSION : {}\nEDGE_WEIGHT_TYPE : EUC_2D\nDEMAND_SECTION :\n{}\nEOF\n"
    (folder / "2e9-nodes.tpp").write_text(head.format(2 * 10**9, 1))
    (folder / "2e9-products.tpp").write_text(head.format(10, 2 * 10**9))
    (folder / "1e9-prices.tpp").write_text(head.format(10**4, 10**5))
    block = b"0 " * 5_000_000
    (folder / "5-GB.tpp.gz").write_bytes(gzip.compress(block) * 500)
    with (
        zipfile.ZipFile(folder / "2-GB.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(200):
            member.write(block)
    return sorted(folder.iterdir())


def refusals() -> pd.DataFrame:
    """Time a fresh Python, imports included, with its address space capped."""
    rows = []
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    with tempfile.TemporaryDirectory() as folder:
        for path in _oversized_files(Path(folder)):
            cpu = sum(os.times()[2:4])
            command, start = [sys.executable, "-c", READER, str(path)], time.perf_counter()
            output = subprocess.run(
                command, capture_output=True, text=True, preexec_fn=cap, timeout=60
            ).stdout
            seconds = time.perf_counter() - start
            refused = "limit" in output or "must be from" in output
            rows.append({"file": path.name, "refused under 1 GB": refused, "target s": 1, "seconds": seconds})
            rows[-1]["CPU s"] = sum(os.times()[2:4]) - cpu
    save(table := pd.DataFrame(rows), "formats-refusals")
    return table


def growth() -> pd.DataFrame:
    """Read ten times the offers, by more products and by more nodes, which also squares the travel matrix."""
    rows = []
    sizes = {
        "1x": (NODES, PRODUCTS),
        "10x products": (NODES, 10 * PRODUCTS),
        "10x nodes": (10 * NODES, PRODUCTS),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in ("a.tpp", "a.json", "csv", "a.xlsx"):
            for size, (nodes, products) in list(sizes.items())[: 3 if name == "a.tpp" else 2]:
                path = Path(folder, size, name)
                mtpp.write(mtpp.generate("class3", nodes=nodes, products=products), path)
                repeat = 1 if name == "a.xlsx" else 3
                times = timeit.repeat(
                    partial(mtpp.read, path), timer=time.process_time, repeat=repeat, number=1
                )
                megabytes = sum(file.stat().st_size for file in input_files(path)) / 1e6
                rows.append(
                    {"format": name.removeprefix("a."), "size": size, "MB": megabytes, "CPU s": min(times)}
                )
                save(pd.DataFrame(rows), "formats-growth")
    table = pd.DataFrame(rows)
    per_megabyte = table["CPU s"] / table["MB"]
    table["s per MB against 1x (target about 1)"] = per_megabyte / per_megabyte.groupby(
        table["format"]
    ).transform("first")
    return table


def optima() -> pd.DataFrame:
    """Search each file, with the fleet that it states, until its published optimum or for a minute."""
    rows = []
    for library, most_nodes in (("tsplib", 100), ("cvrplib", 33)):
        for row in listed(f"^{library}/").to_dict("records"):
            instance = mtpp.read(data_folder() / row["file"])
            if len(instance.nodes) <= most_nodes:
                result = mtpp.solve(instance, method="search", time_limit=60, target=row["value"])
                found = {
                    "cost": result.cost,
                    "reached": result.cost == row["value"],
                    "seconds": result.seconds,
                }
                rows.append({"set": f"{library}, up to {most_nodes} nodes"} | row | found)
                save(pd.DataFrame(rows), "formats-optima")
    summary = {
        "files": ("file", "size"),
        "optimum reached": ("reached", "sum"),
        "longest s": ("seconds", "max"),
    }
    return pd.DataFrame(rows).groupby("set", as_index=False).agg(**summary)


if __name__ == "__main__":
    run_parts({"refusals": refusals, "growth": growth, "optima": optima})
