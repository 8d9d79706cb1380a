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
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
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
print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))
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


def _oversized_tables(folder: Path) -> list[Path]:
    """Write folders that are just past a limit, each with a location for every place."""

    def write(name: str, markets: int, header: str, rows: Iterable[str]) -> None:
        (path := folder / name).mkdir()
        places = "".join(f"m{at},{at},{at % 97}\n" for at in range(markets + 1))
        (path / "locations.csv").write_text(f"name,x,y\n{places}")
        with (path / "offers.csv").open("w") as file:
            file.writelines(f"{row}\n" for row in chain([header], rows))

    for markets, products in ((20, 100_001), (250, 100_001), (9_999, 5_101)):
        header = "market" + "".join(f",p{at}" for at in range(products))
        rows = (f"m{at}" + ",12" * products for at in range(1, markets + 1))
        write(f"grid {markets} x {products}", markets, header, rows)
    header = "product" + "".join(f",m{at}" for at in range(1, 21))
    write("grid 100001 x 20", 20, header, (f"p{at}" + ",12" * 20 for at in range(100_001)))
    offers = (f"m{at},p{at % 5_101},12" for at in range(1, 10_000))
    write("list 9999 x 5101", 9_999, "market,product,price", offers)
    _write_workbook(folder / "grid 100001 x 20.xlsx", "grid", 20, 100_001)
    return sorted(folder.iterdir())


def refusals() -> pd.DataFrame:
    """Files whose stated or unpacked size is far past a limit."""
    return _refusals(_oversized_files, "formats-refusals", {"target s": 1})


def oversized() -> pd.DataFrame:
    """Tables that are just past a limit."""
    return _refusals(_oversized_tables, "formats-oversized", {"target s": 2, "target MB": 300})


def _refusals(files: Callable[[Path], list[Path]], name: str, targets: dict[str, int]) -> pd.DataFrame:
    """Time a fresh Python, imports included, with its address space capped."""
    rows = []
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    with tempfile.TemporaryDirectory() as folder:
        for path in files(Path(folder)):
            cpu = sum(os.times()[2:4])
            command, start = [sys.executable, "-c", READER, str(path)], time.perf_counter()
            output = subprocess.run(
                command, capture_output=True, text=True, preexec_fn=cap, timeout=60
            ).stdout
            seconds = time.perf_counter() - start
            refused = "limit" in output or "must be from" in output
            rows.append({"file": path.name, "refused under 1 GB": refused, **targets, "seconds": seconds})
            rows[-1]["CPU s"] = sum(os.times()[2:4]) - cpu
            rows[-1]["peak MB"] = int(output.split()[-1]) / 1000 if refused else None
    save(table := pd.DataFrame(rows), name)
    return table


def _write_workbook(path: Path, layout: str, markets: int, products: int) -> Path:
    """Write random prices as a list, a list in euros or a grid, and a location for every place."""
    import openpyxl

    rng, book = np.random.default_rng(0), openpyxl.Workbook(write_only=True)
    places, offers = book.create_sheet("locations"), book.create_sheet("offers")
    for row in [["name", "x", "y"], *([f"m{at}", *rng.random(2).tolist()] for at in range(markets + 1))]:
        places.append(row)
    shops, names = [f"m{at}" for at in range(1, markets + 1)], [f"p{at}" for at in range(products)]
    offers.append(["product", *(shops if layout == "grid" else ["market", "price"])])
    for name, prices in zip(names, rng.uniform(1, 99, (products, markets)).round(2).tolist(), strict=True):
        if layout == "grid":
            offers.append([name, *prices])
            continue
        for shop, price in zip(shops, prices, strict=True):
            cell = openpyxl.cell.WriteOnlyCell(offers, price)
            cell.number_format = '0.00 "€"' if "euros" in layout else "General"
            offers.append([name, shop, cell])
    book.save(path)
    return path


def workbook() -> pd.DataFrame:
    """Read workbooks of about 5 MB: a list of offers, the same with a currency format, and a grid."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for layout, products in (("list", 1_000), ("list in euros", 1_000), ("grid", 3_000)):
            path = _write_workbook(Path(folder, f"{layout}.xlsx"), layout, 300, products)
            cpu, start = time.process_time(), time.perf_counter()
            offered = int(np.count_nonzero(mtpp.read(path).stock))
            times = {"seconds": time.perf_counter() - start, "CPU s": time.process_time() - cpu}
            size = {"MB": path.stat().st_size / 1e6, "offers": offered}
            rows.append({"layout": layout, **size, "target s": 3, **times})
    save(table := pd.DataFrame(rows), "formats-workbook")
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
    run_parts(
        {
            "refusals": refusals,
            "oversized": oversized,
            "workbook": workbook,
            "growth": growth,
            "optima": optima,
        }
    )
