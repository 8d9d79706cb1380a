"""The command that shows how a file was understood."""

from collections.abc import Iterator
from typing import Any

from mtpp.cli.options import File, Json, Problem, with_groups
from mtpp.cli.output import print_json, warn

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


@with_groups
def inspect(file: File, problem: Problem, as_json: Json = False) -> None:
    """Show which table and column served as what, and what was left out."""
    from mtpp.formats import read_with_account
    from mtpp.formats.inspection import inspection

    instance, reading = read_with_account(file, **problem.reading())
    report = inspection(problem.applied_to(instance), reading)
    if as_json:
        print_json(report)
        return
    print("\n".join(_lines(report)), flush=True)
    for message in report["warnings"]:
        warn(message)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    from mtpp.formats.tables.reading import some

    counts = report["counts"]
    yield f"{report['name']}: " + ", ".join(
        _count(counts[f"{noun}s"], noun) for noun in ("market", "product", "offer")
    )
    facts = {
        "Demand": _count(counts["demand"], "unit"),
        "Depots" if counts["depots"] > 1 else "Depot": some(list(map(str, report["depots"]))),
        "Fleet": report["fleet"],
        "Budget": "" if report["budget"] is None else f"{report['budget']:.15g}",
        "Currency": ", ".join(report["currencies"]),
        "Features": ", ".join(report["features"]),
    }
    yield from (f"  {name + ':':<10}{fact}" for name, fact in facts.items() if fact)
    for table in report["tables"]:
        form = [_count(table["rows"], "row"), "as a grid" if table["layout"] == "grid" else ""]
        form += [table["encoding"], DELIMITERS.get(table["delimiter"], "")]
        yield f"\n{table['table']} <- {table['source']} ({', '.join(filter(None, form))})"
        width = max(map(len, table["columns"]))
        yield from (f"  {role:<{width}} <- {some(headings)}" for role, headings in table["columns"].items())
    if report["tables"]:
        yield "\nLeft out:" if report["left_out"] else "\nNothing was left out."
    for item in report["left_out"]:
        yield f"  {item['kind']} {item['name']} of {item['source']}. {item['reason']}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
