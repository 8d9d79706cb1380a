"""Executing one notebook with papermill, in a kernel of the running Python.

From a shell: ``python -m mtpp.experiments.executing --out DIR NOTEBOOK... [-p NAME VALUE]``.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from papermill.parameterize import parameterize_notebook
from traitlets.config import Config

from mtpp.errors import InputError, MtppError
from mtpp.experiments.plain_yaml import CLOCK_KEYS, parse_yaml
from mtpp.experiments.sweep.parameters import check_names, declared_parameters, read_notebook

_START_SECONDS = 300
_LONGEST_SOCKET_PATH = 90


class NotebookError(MtppError):
    """A cell raised, the kernel died or the time ran out."""


class _ThisPython(AsyncKernelManager):
    """Starts the running interpreter, whichever kernels are installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            language="python",
            env={
                "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")]),
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            },
        )


def execute_notebook(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    cwd: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
) -> nbformat.NotebookNode:
    """Execute a notebook and return it with its outputs, or raise `NotebookError`.

    Parameters
    ----------
    output
        Where to save the executed notebook, also when it fails.
    parameters
        Values for names of its parameters cell. Any other name is refused.
    cwd
        The kernel's working folder; the present one by default.
    timeout
        Seconds for the cells together.
    """
    content = read_notebook(path)
    notebook = nbformat.from_dict(content)
    if parameters:
        check_names(parameters, declared_parameters(content, str(path)), str(path))
        notebook = parameterize_notebook(notebook, dict(parameters))
    if output is not None:
        Path(output).parent.mkdir(parents=True, exist_ok=True)
    deadline = None

    def seconds_left(_cell: Any) -> float | None:
        nonlocal deadline
        if timeout is None or math.isinf(timeout):
            return None
        deadline = deadline or time.monotonic() + timeout
        return max(deadline - time.monotonic(), 1e-3)

    with tempfile.TemporaryDirectory() as folder:
        try:
            return papermill.execute_notebook(
                notebook,
                # papermill would fill in any braces in the path.
                None if output is None else os.path.abspath(output).replace("{", "{{").replace("}", "}}"),
                request_save_on_cell_execute=output is not None,
                progress_bar=False,
                start_timeout=_START_SECONDS,
                kernel_manager_class=_ThisPython,
                config=_connection(folder),
                resources={"metadata": {"path": os.fspath(cwd or "")}},
                timeout_func=seconds_left,
            )
        except papermill.PapermillExecutionError as error:
            raise NotebookError(f"{error.ename} in cell [{error.exec_count}]: {error.evalue}") from error
        except CellTimeoutError:
            raise NotebookError(f"Timed out after {timeout:g} s.") from None
        except DeadKernelError:
            raise NotebookError("The kernel died; it may have run out of memory.") from None


def _connection(folder: str) -> Config:
    """Prefer socket files to ports, for which kernels that start together would race."""
    settings = {"connection_file": os.path.join(folder, "kernel.json")}
    if os.name == "posix" and len(os.fsencode(folder)) < _LONGEST_SOCKET_PATH:
        settings |= {"transport": "ipc", "ip": os.path.join(folder, "k")}
    return Config({"KernelManager": settings})


def _warnings(notebook: nbformat.NotebookNode) -> list[str]:
    """Return the warnings about input that an executed notebook shows."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    return [text for text in texts if text.startswith("Warning: ")]


def main() -> int:
    """Execute each notebook into one folder, and return the exit status."""
    parser = argparse.ArgumentParser(description="Execute notebooks with the Python that runs this.")
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--out", required=True, type=Path, help="folder for the executed notebooks")
    parser.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"))
    arguments = parser.parse_args()
    for path in arguments.notebooks:
        output = arguments.out / path.name
        try:
            if output.resolve() == path.resolve():
                raise InputError("The executed notebook would replace it. Choose another --out.")
            parameters = {
                name: parse_yaml(text, name) if text and name not in CLOCK_KEYS else text
                for name, text in arguments.p
            }
            executed = execute_notebook(path, output, parameters)
        except MtppError as error:
            print(f"{path}: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
        for line in _warnings(executed):
            print(line, file=sys.stderr)
        print(output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
