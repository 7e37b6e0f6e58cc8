"""Running `ata` as a user does, with the time and memory of the whole process tree."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

WORKERS = 2
_POLL_SECONDS = 0.05


class Timed(NamedTuple):
    seconds: float
    peak_megabytes: float


def ata(
    *arguments: object, watch: bool = False, environment: dict[str, str] | None = None
) -> Timed:
    """Memory is watched only on request, since watching takes processor time from the run."""
    command = [sys.executable, "-m", "ataspec_cli", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command, stdout=log, stderr=log, env=environment) as process:
            while watch and process.poll() is None:
                peak = max(peak, _resident(process.pid))
                time.sleep(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode not in (0, 3):
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()}")
    return Timed(seconds, peak / 1e6)


def assemble(
    spec: Path, *overrides: str, workers: int = WORKERS, watch: bool = False
) -> dict[str, Any]:
    """Into a new folder, so that no stage is found ready."""
    with tempfile.TemporaryDirectory() as out:
        settings = [word for text in overrides for word in ("--set", text)]
        timed = ata("assemble", spec, "--out", out, "--workers", workers, *settings, watch=watch)
        summary = json.loads((Path(out) / "summary.json").read_text())
        trace = json.loads((Path(out) / "manifest.json").read_text())["stages"]["search"][
            "summary"
        ]["trace"]
    feasible = [(state["seconds"], state["objective"]) for state in trace if not state["violation"]]
    return {
        "objective": None if summary["violations"] else summary["objective"],
        "bound": summary["bound"],
        "first_feasible": feasible[0][0] if feasible else None,
        "trace": feasible,
        "search_seconds": summary["search"]["seconds"],
        "moves": summary["search"]["moves"],
        **timed._asdict(),
    }


def _resident(pid: int) -> int:
    """Bytes held by the process and its workers, counting shared libraries in each."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    return 0
