"""The files that a run reads: found, hashed, and sent along with it."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import NamedTuple

from mtpp.errors import InputError

_OUTPUTS = ("runs", "results.csv", "results.new.csv", "runs.csv", "runs.new.csv", "sweep.json")


class InputFile(NamedTuple):
    """A file on this machine, its place in the run's working folder, and the hash of its content."""

    source: Path
    place: str
    sha256: str

    def read(self) -> bytes:
        """Return the content that was hashed, or refuse: the run id would not match other content."""
        try:
            content = self.source.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {self.source}: {error.strerror}.") from None
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise InputError(f"{self.source} has changed since the sweep began.")
        return content


class InputFinder:
    """Finds files relative to one folder, and hashes each of them once. It never looks inside `out`."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._folder, self._out = folder, out.resolve()
        self._hashes: dict[Path, str] = {}

    def path(self, text: str) -> Path:
        """Return where `text` points, with ``~`` and ``$VARIABLE`` filled in."""
        return self._folder / text if os.path.exists(self._folder / text) else self._folder / _expanded(text)

    def names_a_file(self, text: str) -> bool:
        """Whether a parameter's text is the path of a file. A bare word, such as a method, never is."""
        return bool(re.search(r"[./\\]", text)) and os.path.isfile(self.path(text))

    def matches(self, pattern: str) -> list[str]:
        """Return the paths that match, in natural order, or refuse where there is none."""
        if os.path.exists(self.path(pattern)):
            return [pattern]
        expanded = _expanded(pattern)
        if unset := re.search(r"\$\{?(\w+)", expanded):
            raise InputError(f"{pattern} needs the environment variable {unset[1]}, which is not set.")
        found = glob.glob(expanded, root_dir=self._folder, recursive=True)
        if not (found := [name for name in set(found) if not self._is_output(self._folder / name)]):
            raise InputError(f"No file matches {pattern} (looked from {self._folder.resolve()}).")
        return sorted(found, key=_natural_order)

    def files(self, text: str, place: str) -> list[InputFile]:
        """Return the file, or all files of the folder, as they will lie at `place`."""
        source = self.path(text)
        if not source.is_dir():
            return [InputFile(source, place, self._hash(source))]
        names = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
        return [
            InputFile(source / name, PurePath(place, name).as_posix(), self._hash(source / name))
            for name in names
            if not is_hidden(name) and not self._is_output(source / name)
        ]

    def beside(self, patterns: Iterable[str]) -> list[InputFile]:
        """Return the matching files, each at its own relative path, or under its name if it lies outside."""
        found: dict[str, InputFile] = {}
        for text in (match for pattern in patterns for match in self.matches(pattern)):
            path = PurePath(os.path.normpath(_expanded(text)))
            place = path.name if path.is_absolute() or ".." in path.parts else path.as_posix()
            for file in self.files(text, place):
                if ".." in PurePath(file.place).parts or found.setdefault(file.place, file) != file:
                    raise InputError(f"The input {text} has no place of its own beside the notebook.")
        return list(found.values())

    def _is_output(self, path: Path) -> bool:
        own = (self._out / name for name in _OUTPUTS)
        return any(map(path.resolve().is_relative_to, own))

    def _hash(self, path: Path) -> str:
        if path not in self._hashes:
            try:
                with path.open("rb") as file:
                    self._hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        return self._hashes[path]


def is_hidden(name: PurePath) -> bool:
    """Whether a relative path is a tool's by-product, such as a checkpoint or compiled Python."""
    return any(part.startswith(".") or part == "__pycache__" for part in name.parts)


def _expanded(text: str) -> str:
    return text if "\0" in text else os.path.expandvars(os.path.expanduser(text))


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]
