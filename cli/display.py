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
        self._unlogged = ""  # the latest line, where it came too soon after the one before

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
        if self._unlogged:
            say(self._unlogged)
        self._bar, self._unlogged = None, ""

    def _show(self, task: str, done: float, total: float | None, detail: str) -> None:
        new, self._task = task != self._task, task
        if new:
            self.finish()
        if self._live:
            bar = self._bar or self._start()
            bar.update(
                bar.task_ids[0], completed=done, total=total, description=plain(task), detail=detail
            )
            if new or time.monotonic() > self._logged + 0.1:
                bar.refresh()
                self._logged = time.monotonic()
        elif new or done == total or time.monotonic() > self._logged + _LOG_SECONDS:
            say(f"{task}: {detail}")
            self._logged, self._unlogged = time.monotonic(), ""
        else:
            self._unlogged = f"{task}: {detail}"

    def _start(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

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
