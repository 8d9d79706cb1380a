"""Reading a notebook, and the parameters that it declares."""

import ast
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mtpp.errors import InputError, suggestion
from mtpp.experiments.child import error_text

# Plain JSON, because importing nbformat takes seconds, which checking and resuming need not spend.
Notebook = dict[str, Any]
# The default of a parameter that is not a plain value, and so is known only once the notebook runs.
COMPUTED = object()


def read_notebook(path: str | os.PathLike[str]) -> Notebook:
    """Return the notebook without outputs and without the parameters of an earlier execution."""
    try:
        notebook = json.loads(Path(path).read_bytes())
        if notebook["nbformat"] != 4:
            raise ValueError("only format 4 is read; save it again in Jupyter")
        language = notebook["metadata"].get("kernelspec", {}).get("language", "python")
        cells = [_fresh(cell) for cell in notebook["cells"]]
    except FileNotFoundError:
        near = suggestion(Path(path).name, (other.name for other in Path(path).parent.glob("*.ipynb")))
        raise InputError(f"There is no notebook {path}.{near}") from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot read the notebook {path} ({error_text(error):.200}).") from None
    if language != "python":
        raise InputError(f"{path} is written in {language}, and only Python notebooks can be run.")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return notebook | {
        "metadata": notebook["metadata"] | {"kernelspec": kernel, "papermill": {}},
        "cells": [cell for cell in cells if "injected-parameters" not in cell["metadata"]["tags"]],
    }


def declared_parameters(notebook: Notebook, name: str) -> dict[str, Any]:
    """Return the names that the parameters cell assigns, each with its default or `COMPUTED`."""
    cell = next((cell for cell in notebook["cells"] if "parameters" in cell["metadata"]["tags"]), None)
    if cell is None or cell["cell_type"] != "code":
        raise InputError(f"{name} has no code cell with the tag 'parameters'.")
    # papermill's own reader skips every line that has two equals signs, even in a comment.
    lines = ["" if line.startswith(("%", "!")) else line for line in cell["source"].splitlines()]
    try:
        tree = ast.parse("\n".join(lines))
    except SyntaxError as error:
        raise InputError(f"The parameters cell of {name}, line {error.lineno}: {error.msg}.") from None
    stored = Counter(
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    )
    defaults = dict.fromkeys(stored, COMPUTED)
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(target)], value) | ast.AnnAssign(ast.Name(target), _, value):
                if value is not None and stored[target] == 1:
                    with suppress(ValueError, TypeError):
                        defaults[target] = ast.literal_eval(value)
    return defaults


def check_names(given: Iterable[str], declared: Mapping[str, Any], name: str) -> None:
    """Refuse a parameter that the notebook does not have. papermill would only warn."""
    for key in given:
        if key not in declared:
            known = f"Its parameters are: {', '.join(declared)}." if declared else "It has none."
            raise InputError(f"{name} has no parameter {key!r}.{suggestion(key, declared)} {known}")


def _fresh(cell: dict[str, Any]) -> dict[str, Any]:
    metadata = cell["metadata"] | {"tags": sorted(cell["metadata"].get("tags", []))}
    unrun: dict[str, Any] = {"outputs": [], "execution_count": None} if cell["cell_type"] == "code" else {}
    return cell | unrun | {"metadata": metadata, "source": "".join(cell["source"])}
