"""Progress on stderr: one live line in a terminal, and a plain line now and then in a log."""

import sys
import time
from typing import TYPE_CHECKING

from ataspec.progress import Caution, Event, Note, SearchState, Step
from ataspec_cli.text import is_live, plain, say

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 5.0


class Display:
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, is_live(sys.stderr)
        self._bar: Progress | None = None
        self._task, self._logged = "", 0.0

    def __call__(self, event: Event) -> None:
        match event:
            case Caution(text):
                self.finish()
                say(text, "warning")
            case _ if self._quiet:
                pass
            case Note(text):
                self.finish()
                say(text)
            case Step(task, done, total):
                self._show(task, done, total, f"{done:,} of {total:,}")
            case SearchState(seconds, limit, objective, violation, _):
                rules = f"violations {violation:.3g}" if violation else "all rules met"
                self._show(
                    "Search", seconds, limit, f"{seconds:.1f} s, best {objective:.3f}, {rules}"
                )

    def finish(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None

    def _show(self, task: str, done: float, total: float | None, detail: str) -> None:
        new, self._task = task != self._task, task
        if self._live:
            bar = self._start() if new or self._bar is None else self._bar
            bar.update(
                bar.task_ids[0], completed=done, total=total, description=plain(task), detail=detail
            )
            if time.monotonic() > self._logged + 0.1:
                bar.refresh()
                self._logged = time.monotonic()
        elif new or done == total or time.monotonic() > self._logged + _LOG_SECONDS:
            say(f"{task}: {detail}")
            self._logged = time.monotonic()

    def _start(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self.finish()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TextColumn("{task.fields[detail]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._bar.add_task("", detail="")
        self._bar.start()
        return self._bar
