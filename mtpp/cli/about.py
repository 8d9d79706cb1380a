"""The commands that describe the installation."""

import json
import platform
from importlib import metadata
from typing import Annotated

from typer import Argument, Option

import mtpp
from mtpp.cli.options import Json
from mtpp.cli.output import with_warnings
from mtpp.solving.registry import Method, find_method

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "networkx", "matplotlib", "papermill", "distributed")


def methods(
    name: Annotated[str | None, Argument(help="Show this method's options and choices.")] = None,
    as_json: Json = False,
    markdown: Annotated[bool, Option("--markdown", help="Print the manual's page.")] = False,
) -> None:
    """List the methods."""
    entries = mtpp.methods() if name is None else [find_method(name)]
    if as_json:
        print(json.dumps([with_warnings(entry.to_dict()) for entry in entries], default=repr))
    elif markdown:
        print(methods_page(entries), end="")
    elif name:
        print(_details(entries[0]))
    else:
        rows = [(entry.name, _kind(entry), entry.title, _short_source(entry)) for entry in entries]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        print("\n'mtpp methods NAME' shows a method's source, options and what it supports.")


def info(as_json: Json = False) -> None:
    """Show the versions and the state of the Gurobi licence."""
    from mtpp.solvers import describe

    facts = {"mtpp": mtpp.__version__, "python": platform.python_version(), "platform": platform.platform()}
    facts |= {library: _version(library) for library in _LIBRARIES} | describe()
    width = max(map(len, facts))
    print(
        json.dumps(with_warnings(facts))
        if as_json
        else "\n".join(f"{key:{width}}  {text}" for key, text in facts.items())
    )


def methods_page(entries: list[Method]) -> str:
    """Return docs/methods.md."""
    lines = [
        "# Methods",
        "",
        "`make docs` writes this page from the registry. A method *after* a source fills in rules that were",
        "not available to us, so it is no replication. [benchmarks.md](benchmarks.md) has gaps and times.",
        "",
        "| Name | Kind | Method | Closeness to its source | Supports |",
        "|---|---|---|---|---|",
    ]
    for entry in entries:
        cells = (
            f"[`{entry.name}`](#{entry.name})",
            _kind(entry),
            entry.title,
            entry.fidelity,
            _supports(entry),
        )
        lines.append(f"| {' | '.join(cells)} |")
    for entry in entries:
        lines += ["", f"## {entry.name}", "", _details(entry)]
    return "\n".join(lines) + "\n"


def _details(entry: Method) -> str:
    facts = {
        "Source": entry.source,
        "Closeness": entry.fidelity,
        "Supports": _supports(entry),
        "Options": ", ".join(f"`{key}={value!r}`" for key, value in entry.options.items()),
        "Takes a starting plan": "yes" * entry.takes_start,
    }
    lines = [f"{entry.title} ({_kind(entry)})", ""]
    lines += [f"- {key}: {text}" for key, text in facts.items() if text]
    if entry.choices:
        lines += ["- Our choices:", *(f"  - {choice}" for choice in entry.choices)]
    return "\n".join(lines)


def _kind(entry: Method) -> str:
    return "exact" if entry.exact else "heuristic"


def _supports(entry: Method) -> str:
    return ", ".join(sorted(entry.supports))


def _short_source(entry: Method) -> str:
    authors, bracket, _ = entry.source.partition(")")
    return authors + bracket


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
