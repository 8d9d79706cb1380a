"""The command line. Exit status: 0 with a plan, 1 without one, 2 for bad input."""

import os
import sys
from typing import Annotated

import typer

from mtpp.cli import about, files, inspecting, solving
from mtpp.cli.output import plain_warnings
from mtpp.errors import MtppError
from mtpp.version import __version__

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (
    solving.solve,
    solving.compare,
    solving.pareto,
    solving.simulate,
    solving.sweep,
    files.generate,
    files.convert,
    inspecting.inspect,
    files.check,
    files.notebooks,
    about.methods,
    about.info,
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _top(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """The Traveling Purchaser Problem, for one purchaser or a fleet."""
    if version:
        print(f"mtpp {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run a command, with each error and warning as one plain message."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's encoding lacks must not cost the user the result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with plain_warnings():
        try:
            app(arguments, prog_name="mtpp")
        except MtppError as error:
            _refuse(str(error))
        except OSError as error:
            _refuse(f"{os.fsdecode(error.filename)}: {error.strerror}." if error.filename else str(error))


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
