"""Reading users' text, writing files atomically, and the cache folder."""

from __future__ import annotations

import atexit
import codecs
import errno
import functools
import io
import os
import re
import shutil
import stat
import sys
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.errors import CosimWarning, InputError
from cosim.windows import change_time, patiently, short_path

StrPath = str | os.PathLike[str]

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parent.parent if (_PACKAGE.parent.parent / "fmus/README.md").exists() else None
_CACHE_LIFETIME = 30 * 24 * 3600
_PLAIN = re.compile(r"[\w./\\:~-]+", re.ASCII)
_process_folders: list[Path] = []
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


def stem_of(path: Path) -> str:
    """The name to call a file or an unpacked FMU by. A folder's dots are part of its name."""
    return path.stem if path.suffix == ".fmu" or not path.is_dir() else path.resolve().name


def depends_on(*paths: StrPath) -> None:
    """Tells `--watch` of files that matter though they may not be opened, or of folders."""
    sys.audit("cosim.depends_on", paths)


def open_file(path: StrPath) -> io.BufferedReader:
    return patiently(lambda: open(path, "rb"))


def files_in(folder: Path, parts: Iterable[str]) -> Iterator[Path]:
    """Those of `parts` that exist, and all files and folders below them, in a fixed order."""
    for path in (folder / part for part in parts):
        if path.is_dir():
            if folder.resolve().is_relative_to(path.resolve()):
                raise InputError(f"{path} is a link that leads in a circle")
            yield path
            yield from files_in(path, sorted(set(os.listdir(path)) - {"__pycache__"}))
        elif path.is_file():
            yield path


def stamp(path: StrPath, parts: Iterable[str] = ()) -> tuple[object, ...]:
    """A value that changes when a file does, or when these parts of a folder do."""
    depends_on(path)
    status = patiently(lambda: os.stat(path))
    if stat.S_ISDIR(status.st_mode):
        return tuple((str(each), stamp(each)) for each in files_in(Path(path), parts))
    changed = patiently(lambda: change_time(os.fspath(path), status))
    return status.st_ino, status.st_size, status.st_mtime_ns, changed


def read_bytes(path: StrPath) -> bytes:
    try:
        with open_file(path) as file:
            return file.read()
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
        patiently(lambda: os.replace(scratch, target))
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
        atexit.register(_remove_if_own, root, os.getpid())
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
        patiently(lambda: os.path.isdir(entry) or scratch.rename(entry))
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


def plain_folder() -> Path:
    """A new scratch folder, if possible with a path that C code cannot get wrong.

    FMUs often fail to decode the %20 of a space, and on Windows C takes no UTF-8.
    """
    usual = scratch_root()
    public = os.environ.get("PROGRAMDATA", usual) if os.name == "nt" else "/tmp"
    for place in (usual, Path(tempfile.gettempdir()), Path(public)):
        for spelling in (place, short_path(place)):
            if _PLAIN.fullmatch(str(spelling)) and _may_hold_libraries(place):
                with suppress(OSError):
                    return Path(tempfile.mkdtemp(prefix="cosim-", dir=spelling))
    try:
        return Path(tempfile.mkdtemp(prefix="cosim-", dir=usual))
    except OSError as error:
        raise _unwritable(usual, error) from None


def _may_hold_libraries(folder: Path) -> bool:
    with suppress(AttributeError, OSError):
        return not os.statvfs(folder).f_flag & os.ST_NOEXEC
    return True


def process_folder() -> Path:
    """A `plain_folder` that lasts as long as this process. A worker's is made by its parent."""
    if not (_process_folders and _process_folders[-1].is_dir()):
        use_process_folder(plain_folder())
        atexit.register(_remove_if_own, _process_folders[-1], os.getpid())
    return _process_folders[-1]


def _remove_if_own(folder: Path, owner: int) -> None:
    if owner == os.getpid():  # not in a fork
        shutil.rmtree(folder, ignore_errors=True)


def use_process_folder(folder: Path) -> None:
    _process_folders[:] = [folder]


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
