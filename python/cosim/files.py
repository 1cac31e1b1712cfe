"""Reading users' text, writing files atomically, and the cache folder."""

from __future__ import annotations

import atexit
import codecs
import errno
import functools
import os
import shutil
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.errors import CosimWarning, InputError

StrPath = str | os.PathLike[str]

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parent.parent if (_PACKAGE.parent.parent / "fmus/README.md").exists() else None
_CACHE_LIFETIME = 30 * 24 * 3600
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped(folder: str) -> Path:
    """The `modelica` or `scenarios` folder, of the checkout or of the installed wheel."""
    return (_CHECKOUT or _PACKAGE / "data") / folder


def read_bytes(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def detect_encoding(data: bytes) -> str:
    """The Unicode encoding that a byte-order mark or zero bytes show, else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def read_text(path: StrPath) -> str:
    """The text of a Unicode file as any editor saves it, with plain line ends."""
    data = read_bytes(path)
    encoding = detect_encoding(data)
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} text. "
            "Save the file as UTF-8."
        ) from None


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name[-100:]}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def cache_root() -> Path:
    """`$COSIM_CACHE`, else `fmus/.cache` of a checkout, else the user's cache folder."""
    return _usable_cache(os.environ.get("COSIM_CACHE"))


@functools.cache
def _usable_cache(chosen: str | None) -> Path:
    if chosen:
        root = Path(chosen).absolute()
    elif _CHECKOUT:
        root = _CHECKOUT / "fmus" / ".cache"
    else:
        import platformdirs

        root = platformdirs.user_cache_path("cosim", appauthor=False)
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        problem = f"cannot write to the cache folder {root}: {error.strerror}"
        if chosen:
            raise InputError(f"{problem}. Set COSIM_CACHE to a writable folder.") from None
        warnings.warn(
            f"{problem}. Using a temporary one; set COSIM_CACHE to keep builds.",
            CosimWarning,
            stacklevel=2,
        )
        root = Path(tempfile.mkdtemp(prefix="cosim-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def cached_folder(kind: str, key: str, fill: Callable[[Path], object]) -> Path:
    """The cache entry `kind/key`, which `fill` writes into an empty folder if it is missing.

    An entry appears whole or not at all, so processes can share the cache without locks.
    Entries unused for 30 days are removed when a new one is made.
    """
    entry = cache_root() / kind / key
    if os.path.isdir(entry):  # unlike Path.is_dir, false where access is denied
        with suppress(OSError):
            os.utime(entry)
        return entry
    scratch = entry.with_name(f".{uuid.uuid4().hex[:12]}")
    try:
        scratch.mkdir(parents=True)
        fill(scratch)
        scratch.rename(entry)
    except OSError as error:
        if not os.path.isdir(entry):  # otherwise another process won the race
            raise _unwritable(entry.parent, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    with suppress(OSError):
        _prune(entry.parent)
    return entry


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write to the cache folder {folder}: {error.strerror or error}. "
        "Make room there, or set COSIM_CACHE to a writable folder."
    )


def scratch_root() -> Path:
    """Where runs keep their files. The temp folder is often memory, which is what they spare."""
    folder = cache_root() / "runs"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _prune(folder)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder


def _prune(folder: Path) -> None:
    for entry in folder.iterdir():
        with suppress(OSError):
            if time.time() - entry.stat().st_mtime > _CACHE_LIFETIME:
                # Renamed first, so that nobody finds half an entry.
                shutil.rmtree(entry.rename(entry.with_name(f".{uuid.uuid4().hex[:12]}")))


def require_writable(path: Path) -> None:
    """Find out before a long run that a file cannot be written, and leave nothing behind."""
    folder = next(each for each in path.absolute().parents if os.path.lexists(each))
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def refuse_newer(version: object, known: int, what: object) -> None:
    """Raise unless `what`, a stored file with this version, is of a format that we can read."""
    if not isinstance(version, int | float) or not version < known + 1:
        raise InputError(
            f"{what} has version {version}, which is newer than this cosim reads ({known}). "
            "Upgrade cosim."
        )
