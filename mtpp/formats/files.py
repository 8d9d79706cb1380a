"""Bytes in and out: size limits, gzip, text encodings and atomic writes."""

import codecs
import gzip
import io
import os
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mtpp.errors import InputError, suggestion
from mtpp.problem.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

PathLike = str | os.PathLike[str]
GZIP_MARK = b"\x1f\x8b"
ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
# UTF-32 comes first, because its mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class FileError(InputError):
    """Bad input whose message already names its file."""


class LossWarning(UserWarning):
    """A file was written in a format that cannot hold all that it was given."""


def refusal(source: object, line: int | None, problem: str) -> FileError:
    return FileError(f"{source}: {problem}" if line is None else f"{source}, line {line}: {problem}")


def warn_of_loss(path: Path, loss: str, advice: str = " A .json file keeps the names.") -> None:
    warnings.warn(f"{path}: {loss}{advice}", LossWarning, stacklevel=4)


def check_version(version: object, newest: int) -> None:
    version = int(version) if isinstance(version, float) and version.is_integer() else version
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"The format must be a version number such as {newest}, not {version!r:.40}.")
    if version > newest:
        raise InputError(
            f"Its format {version} is newer than the {newest} that this mtpp reads. Upgrade mtpp."
        )


@contextmanager
def blamed_on(path: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one `InputError` that names it."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise refusal(path, None, str(error)) from None
    except OSError as error:
        raise refusal(path, None, f"{error.strerror or error}.") from None
    except UnicodeEncodeError as error:
        raise refusal(path, None, f"A name holds {error.object[error.start]!r}, which is not text.") from None
    except MemoryError:
        raise refusal(path, None, "There is not enough memory for a file of this size.") from None


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"Expected the path of a file or folder, not {path!r:.80}.")
    return Path(os.path.expanduser(path))


def existing(path: PathLike) -> Path:
    """Return the path, or refuse it with the nearest name in its folder."""
    path = as_path(path)
    with blamed_on(path):
        if not path.exists():
            nearby = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"There is no such file or folder.{suggestion(path.name, nearby)}")
    return path


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's name and its extension in lower case, both without ``.gz``."""
    name = Path(path.stem if path.suffix.lower() == ".gz" else path.name)
    # The last part of EEuclideo.50.50.1 is no extension.
    return (name.stem, name.suffix.lower()) if name.suffix[1:].isalpha() else (name.name, "")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise refusal(path, None, f"Its {size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}.")
    if not (path.is_file() or path.is_fifo()):
        raise refusal(path, None, "This is not a file.")
    content = path.read_bytes()
    return _unpacked(path, content) if content.startswith(GZIP_MARK) else content


def _unpacked(path: Path, packed: bytes) -> bytes:
    # The size that a gzip file states cannot be trusted, so first unpack it without keeping anything.
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            stream.seek(MAX_UNPACKED_BYTES)
            if stream.read(1):
                raise refusal(
                    path, None, f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes."
                )
            stream.rewind()
            return stream.read()
    except (EOFError, OSError, zlib.error) as error:
        raise refusal(path, None, f"The gzip file is damaged or cut off ({error}).") from None


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"There is no encoding {encoding!r}. Try cp949, cp1252 or utf-16.") from None


def decode(path: Path, content: bytes, encoding: str | None, *, fallback: str | None = None) -> str:
    """Return text with plain line ends. A byte-order mark outranks `encoding`; no code page is guessed."""
    if content.startswith((ZIP_MARK, OLD_EXCEL_MARK)):
        raise refusal(path, None, "This is a workbook or an archive, not text. Save it as .xlsx or as CSV.")
    codec = evident_encoding(content) or encoding or "utf-8"
    try:
        text = content.decode(codec)
    except UnicodeDecodeError as error:
        if fallback and codec == "utf-8":
            return decode(path, content.removeprefix(codecs.BOM_UTF8), fallback)
        line = content[: error.start].decode(codec, "replace").count("\n") + 1
        raise refusal(
            path,
            line,
            f"The byte 0x{content[error.start]:02X} is not {codec} text. Name the file's encoding with the "
            "encoding option: cp949 for Korean Windows, cp1252 for Western Windows.",
        ) from None
    # DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refusal(path, line, "There is a NUL byte: the file is damaged, or is not text.")
    if not text or text.isspace():
        raise refusal(path, 1, "The file is empty.")
    return text


def evident_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 show."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    return marked or _unmarked_utf16(content)


def _unmarked_utf16(content: bytes) -> str | None:
    """Recognise UTF-16 by the zero half of each digit, separator and Latin letter."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) * 8 <= min(len(content), 2000):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def write_files(contents: dict[Path, bytes]) -> None:
    """Replace each file in one step, and none before all are on disk. Names ending in .gz are gzipped."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            packed = path.suffix.lower() == ".gz"
            if len(content) > (limit := MAX_UNPACKED_BYTES if packed else MAX_FILE_BYTES):
                raise refusal(path, None, f"It would not read back: the limit is {limit:,} bytes.")
            target = path.resolve()
            if target.exists() and not target.is_file():
                raise refusal(path, None, "This exists and is not a file.")
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with staged[target].open("xb") as file:
                file.write(gzip.compress(content, mtime=0) if packed else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                staged[target].chmod(target.stat().st_mode)
        for target, part in staged.items():
            part.replace(target)
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)
