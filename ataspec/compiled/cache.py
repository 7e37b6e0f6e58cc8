"""Where machine code is kept, and compiling it before the workers need it."""

import hashlib
import json
import os
import pickle
import platform
import shutil
import stat
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from ataspec.durable import write_text
from ataspec.progress import Note, Progress
from ataspec.workers.executor import Executor

_KEEP_SECONDS = 30 * 24 * 3600
_DAMAGE = pickle.UnpicklingError, EOFError, ValueError  # from reading one of Numba's indexes
_loaded: set[Callable[..., object]] = set()


def prepare(
    warm_up: Callable[..., object], what: str, run: Executor, progress: Progress, *arguments: object
) -> None:
    """Have every worker ready to run kernels. `warm_up` calls each of them briefly.

    Where they are not cached yet, one worker compiles and the others then load its work. The
    workers are asked, since on a cluster their caches are not the caller's.
    """
    if not all(run.on_every_worker(_load, warm_up, *arguments)):
        progress(Note(f"Compiling {what} for this machine. This happens once."))
        run.call(_load_or_compile, warm_up, *arguments)
    # Always, because a cluster repeats this call on any worker that joins later.
    run.on_every_worker(_load_or_compile, warm_up, *arguments)


@cache
def cache_folder(package: Path) -> Path:
    """A folder for this version of a package's kernels.

    Numba notices a change to a kernel's own file, but not to the files of the functions that it
    calls. So the name covers every file that declares a kernel here or in `compiled/`.
    """
    import numba  # late, since a process that only hands out work never needs it

    stamps = [sys.version, numba.__version__, platform.machine()]
    for path in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        if b"ataspec.compiled" in path.read_bytes() or path.parent.name == "compiled":
            stamps.append(f"{path} {path.stat().st_mtime_ns} {path.stat().st_size}")
    digest = hashlib.sha256("\n".join(stamps).encode()).hexdigest()[:16]
    folder = _root() / f"{package.name}-{digest}"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        os.utime(folder)
    return folder


def _load(warm_up: Callable[..., object], *arguments: object) -> bool:
    """Warm up from the cache, if it is there and whole."""
    if warm_up in _loaded and not arguments:
        return True
    marker = _marker(warm_up)
    try:
        files = json.loads(marker.read_bytes())
        whole = all(_checksum(marker.parent / name) == known for name, known in files.items())
    except (OSError, ValueError, AttributeError):
        whole = False
    if whole:
        # A damaged index can raise anything. A fault of another kind comes again in compiling.
        with suppress(Exception), _without_compiler(marker.parent):
            warm_up(*arguments)
            _loaded.add(warm_up)
            return True
    if marker.exists():
        _empty(marker.parent)
    return False


def _load_or_compile(warm_up: Callable[..., object], *arguments: object) -> None:
    if _load(warm_up, *arguments):
        return
    marker = _marker(warm_up)
    try:
        warm_up(*arguments)
    except _DAMAGE:
        _empty(marker.parent)
        warm_up(*arguments)
    # Damaged machine code would crash the process, so it is checked before it is ever loaded.
    with suppress(OSError):
        code = marker.parent.rglob("*.nbc")
        files = {str(path.relative_to(marker.parent)): _checksum(path) for path in code}
        write_text(marker, json.dumps(files))
    _prune(marker.parent.parent)


def _marker(warm_up: Callable[..., object]) -> Path:
    folder = cache_folder(Path(warm_up.__code__.co_filename).parent)
    return folder / f"{warm_up.__module__}.{warm_up.__name__}.json"


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


def _empty(folder: Path) -> None:
    for path in (*folder.glob("*.json"), *folder.rglob("*.nb[ic]")):
        with suppress(OSError):
            path.unlink()


@contextmanager
def _without_compiler(folder: Path) -> Iterator[None]:
    """Numba sets up its whole compiler, SciPy included, before it loads any cached function.

    That takes half a second, and kernels that allocate nothing have no use for it.
    """
    from numba.core.caching import Cache

    usual = Cache.load_overload

    def load(self: Any, signature: object, context: object) -> object:
        ours = hasattr(self, "_load_overload") and folder in Path(self.cache_path).parents
        return self._load_overload(signature, context) if ours else usual(self, signature, context)

    Cache.load_overload = load  # type: ignore[method-assign]
    try:
        yield
    finally:
        Cache.load_overload = usual  # type: ignore[method-assign]


@cache
def _root() -> Path:
    """Never the install folder, which may be read-only."""
    home = Path(os.environ.get("ATA_CACHE_DIR") or user_cache_path("ataspec")) / "kernels"
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
        return home
    user = os.getuid() if sys.platform != "win32" else 0
    spare = Path(tempfile.gettempdir()) / f"ataspec-kernels-{user}"
    with suppress(OSError):
        spare.mkdir(mode=0o700, exist_ok=True)
        found = spare.lstat()
        # Cached code is executed, so nobody else may be able to write there.
        # On Windows the temporary folder is the user's own.
        private = sys.platform == "win32" or (found.st_uid == user and not found.st_mode & 0o077)
        if stat.S_ISDIR(found.st_mode) and private:
            return spare
    return Path(tempfile.mkdtemp(prefix="ataspec-kernels-"))


def _prune(root: Path) -> None:
    with suppress(OSError):
        for folder in root.iterdir():
            if time.time() - folder.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
