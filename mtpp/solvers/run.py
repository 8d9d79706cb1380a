"""What a solver back end needs of the solve in progress."""

from contextlib import AbstractContextManager
from typing import Protocol


class Run(Protocol):
    """The part of `mtpp.Run` that the back ends use, so that they need not import it."""

    solver: str
    seed: int
    threads: int
    interrupted: bool
    solver_used: str | None
    solver_reason: str | None

    @property
    def remaining(self) -> float: ...
    def should_stop(self) -> bool: ...
    def off_the_clock(self) -> AbstractContextManager[None]: ...
