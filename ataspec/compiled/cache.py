"""Where machine code is kept, and compiling it before the workers need it."""

import hashlib
import os
import platform
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ataspec.progress import Note, Progress
from ataspec.workers.executor import Executor

_KEEP_SECONDS = 30 * 24 * 3600


def prepare(
    warm_up: Callable[..., object], what: str, run: Executor, progress: Progress, *arguments: object
) -> None:
    """Have every worker ready to run kernels. `warm_up` calls each of them briefly.

    Where they are not cached yet, one worker compiles and the others then load its work.
    """
    folder = cache_folder(Path(sys.modules[warm_up.__module__].__file__ or "").parent)
    done = folder / f"{warm_up.__module__}.{warm_up.__name__}.done"
    if not done.exists():
        progress(Note(f"Compiling {what} for this machine. This happens once."))
        run.call(warm_up, *arguments)
        with suppress(OSError):
            done.touch()
        _prune(folder.parent)
    run.on_every_worker(warm_up, *arguments)


@cache
def cache_folder(package: Path) -> Path:
    """A folder for this version of a package's kernels.

    Numba notices a change to a kernel's own file, but not to the files of the functions that it
    calls. So the name covers every file that declares a kernel here or in `compiled/`.
    """
    stamps = [sys.version, version("numba"), platform.machine()]
    for path in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        if b"ataspec.compiled" in path.read_bytes() or path.parent.name == "compiled":
            stamps.append(f"{path} {path.stat().st_mtime_ns} {path.stat().st_size}")
    digest = hashlib.sha256("\n".join(stamps).encode()).hexdigest()[:16]
    folder = _root() / f"{package.name}-{digest}"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        os.utime(folder)
    return folder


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
        if stat.S_ISDIR(found.st_mode) and found.st_uid == user and not found.st_mode & 0o077:
            return spare
    return Path(tempfile.mkdtemp(prefix="ataspec-kernels-"))


def _prune(root: Path) -> None:
    with suppress(OSError):
        for folder in root.iterdir():
            if time.time() - folder.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
