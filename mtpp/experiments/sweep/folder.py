"""A sweep's folder. Each file is written to a temporary folder and then renamed, so none is incomplete."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from mtpp.errors import InputError
from mtpp.experiments.sweep.csv_files import read_rows
from mtpp.experiments.sweep.planning import Plan, PlannedRun
from mtpp.experiments.sweep.running import RESULTS, RunOutput

FOLDER_FORMAT = 1
MANIFEST, RUNS, RECORD = "sweep.json", "runs.csv", "record.json"


class StoredRun(NamedTuple):
    """A run's record, and the rows of its results if it is done."""

    record: dict[str, Any]
    rows: list[dict[str, str]]

    @property
    def done(self) -> bool:
        return self.record["status"] == "done"


class SweepFolder:
    """Reads and writes the runs of one sweep."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan = path, plan
        self._staging = path / ".unfinished"
        self._known: dict[str, StoredRun] = {}

    def check(self) -> None:
        """Refuse a folder in which this sweep would overwrite something that is not its own."""
        if os.path.exists(self.path) and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. A sweep needs a folder.")
        if not os.path.exists(self.path / MANIFEST):
            if taken := [name for name in (RESULTS, RUNS, "runs") if os.path.exists(self.path / name)]:
                raise InputError(f"{self.path} has its own {taken[0]} and no {MANIFEST}. Choose another.")
            return
        manifest = read_manifest(self.path)
        if manifest["sweep"] != self._plan.name and not any(map(self.load, self._plan.runs)):
            raise InputError(
                f"{self.path} belongs to the sweep {manifest['sweep']}, and holds no run of "
                f"{self._plan.name}. Choose another folder."
            )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder's lock. The system frees it when the process ends, however it ends."""
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(f"Another sweep is running in {self.path}. Wait, or choose another.") from None
        except (OSError, NotImplementedError) as error:
            raise InputError(f"Cannot use the folder {self.path}: {error}") from None
        try:
            self._known.clear()
            shutil.rmtree(self._staging, ignore_errors=True)
            yield
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
            lock.release()

    def write_manifest(self) -> None:
        """Mark the folder as this sweep's."""
        plan = self._plan
        manifest = {"format": FOLDER_FORMAT, "sweep": plan.name, "notebook": plan.notebook_name}
        self._write(MANIFEST, _as_json(manifest | {"grid": plan.varied}))

    def write_table(self, name: str, content: bytes) -> None:
        """Replace a table, or write beside it while it is held open, as Excel does on Windows."""
        substitute = _substitute(self.path / name)
        try:
            self._write(name, content)
        except PermissionError:
            self._write(substitute.name, content)
        else:
            with suppress(FileNotFoundError, PermissionError):
                substitute.unlink()

    def _write(self, name: str, content: bytes) -> None:
        _write_and_sync(self._staging / name, content)
        os.replace(self._staging / name, self.path / name)
        _sync_folder(self.path)

    def load(self, run: PlannedRun) -> StoredRun | None:
        """Return a stored run; None where it is missing, or where its files are not those of its record."""
        if run.id not in self._known:
            folder = self.path / "runs" / run.id
            try:
                record = json.loads((folder / RECORD).read_bytes())
                results = (folder / RESULTS).read_bytes() if RESULTS in record["files"] else b""
                if (
                    (record["format"], record["id"]) != (FOLDER_FORMAT, run.id)
                    or record["results_hash"] != hashlib.sha256(results).hexdigest()
                    or not all((folder / name).is_file() for name in record["files"])
                ):
                    return None
                self._known[run.id] = StoredRun(
                    record, read_rows(results) if record["status"] == "done" else []
                )
            except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
                return None
            except OSError as error:
                raise InputError(f"Cannot read the run {folder}: {error.strerror}.") from None
        return self._known[run.id]

    def store(self, run: PlannedRun, output: RunOutput) -> None:
        """Add a run, in place of a failed or damaged one."""
        files = {f"notebook-{name}" if name == RECORD else name: data for name, data in output.files.items()}
        record = {
            "format": FOLDER_FORMAT,
            "id": run.id,
            "status": "failed" if output.error else "done",
            "error": output.error,
            "notebook": self._plan.notebook_name,
            "notebook_hash": self._plan.notebook_hash,
            "parameters": run.parameters,
            "input_hashes": {file.place: file.sha256 for file in run.files},
            # An absolute path that is still in place was no file at the start, so the runs have made it.
            "outside_files": [
                value
                for value in run.injected.values()
                if isinstance(value, str) and os.path.isabs(value) and os.path.isfile(value)
            ],
            **output.facts,
            "files": sorted(files),
            "results_hash": hashlib.sha256(files.get(RESULTS, b"")).hexdigest(),
        }
        staged, final = self._staging / run.id, self.path / "runs" / run.id
        try:
            for name, content in (files | {RECORD: _as_json(record)}).items():
                _write_and_sync(staged / name, content)
            _sync_folder(staged)
            final.parent.mkdir(exist_ok=True)
            self._known.pop(run.id, None)
            with suppress(FileNotFoundError):
                os.replace(final, self._staging / f"{run.id}.old")
            os.replace(staged, final)
            _sync_folder(final.parent)
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)


def newest(table: Path) -> Path:
    """Return the path of a table, or of the file that was written in its place while it was held open."""
    substitute = _substitute(table)
    with suppress(OSError):
        if substitute.exists() and (
            not table.exists() or substitute.stat().st_mtime >= table.stat().st_mtime
        ):
            return substitute
    return table


def _substitute(table: Path) -> Path:
    return table.with_suffix(".new.csv")


def written_by_runs(folder: Path) -> set[str]:
    """Return the files that finished runs have made elsewhere, such as a log named by a parameter."""
    found: set[str] = set()
    for path in folder.glob(f"runs/*/{RECORD}"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(path.read_bytes())
            found.update(record["outside_files"] if record["status"] == "done" else ())
    return found


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return what a folder says of its sweep, or refuse a folder that this version cannot read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] == FOLDER_FORMAT:
            return {key: manifest[key] for key in ("sweep", "notebook", "grid")}
    except FileNotFoundError:
        raise InputError(f"{folder} is not the folder of a sweep: it has no {MANIFEST}.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} is not the {MANIFEST} of a sweep ({error!r}).") from None
    raise InputError(
        f"{folder} has format {manifest['format']!r}, and this version of mtpp reads format {FOLDER_FORMAT}."
    )


def _as_json(value: Any) -> bytes:
    return json.dumps(value, indent=1).encode() + b"\n"


def _write_and_sync(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
