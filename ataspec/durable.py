"""Writes that lose nothing: a crash or a signal cannot leave a result half done."""

import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ataspec.errors import InputError, Mistake


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        yield draft
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_new_files(folder: Path, contents: Mapping[str, str]) -> None:
    """Nothing is ever overwritten."""
    if taken := [folder / name for name in contents if os.path.lexists(folder / name)]:
        mend = "Move it away, or name another folder."
        raise InputError(*(Mistake(str(path), "", "The file exists.", mend) for path in taken))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in contents.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        message = f"The folder cannot be written to: {error.strerror}."
        raise InputError(Mistake(str(folder), "", message, "Name another folder.")) from None


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def undisturbed() -> Iterator[list[int]]:
    """Hold back Ctrl-C and SIGTERM. Those still in the yielded list are delivered afterwards."""
    held: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield held
        return
    numbers = signal.SIGINT, signal.SIGTERM
    handlers = [signal.signal(number, lambda got, _: held.append(got)) for number in numbers]
    try:
        yield held
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])
