"""The whole `ata bootstrap` process against mirt, and its growth with the size of the data."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil

from ataspec.arrays import Ints
from ataspec.irt.responses import Responses
from ataspec.progress import silent
from ataspec.spec.loader import load_spec
from ataspec.study.pool import PoolDesign, simulate_pool
from ataspec.tables.bank import read_bank
from ataspec.tables.responses import read_responses

_WORKERS = 2
_DRAWS = 500
_REPEATS = 3
_PEER_REPLICATIONS = 20
_POLL_SECONDS = 0.02
# mirt's start-up and first fit are not counted against it, though ata's are.
_PEER = """
import json, sys, time
import mirt, numpy

scores, replications, jobs = numpy.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
start = time.perf_counter()
fit = mirt.fit_mirt(scores, "2PL", n_quadpts=41, compute_standard_errors=False)
fitted = time.perf_counter()
mirt.bootstrap_se(fit, scores, n_bootstrap=replications, n_jobs=jobs)
each = (time.perf_counter() - fitted) / replications
print(json.dumps({"version": mirt.__version__, "fit_seconds": fitted - start, "seconds": each}))
"""


class _Run(NamedTuple):
    seconds: float
    peak_megabytes: float


def measure(folder: Path, spec: Path | None, peer_python: str) -> dict[str, Any]:
    """`spec` must bootstrap a 2PL. Without one, and for growth, the data are simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    sizes = {size: _simulate(folder / f"size-{size}", size) for size in (1, 10)}
    spec = spec or sizes[1]
    out = folder / "bootstrap.out"
    _bootstrap(spec, out)  # compiles, if that has not happened yet
    seconds = float(np.median([_bootstrap(spec, out).seconds for _ in range(_REPEATS)]))
    with np.load(out / "draws.npz") as draws:
        replications, ids = len(draws["a"]), draws["item_id"].tolist()
    peer = _run_peer(peer_python, _scores_of(spec, ids), folder)
    growth = [
        {"size": size, **_bootstrap(path, out, watch=True)._asdict()}
        for size, path in sizes.items()
    ]
    return {
        "spec": spec.name,
        "workers": _WORKERS,
        "replications": replications,
        "ata_seconds": seconds,
        "ata_seconds_per_replication": seconds / replications,
        "mirt_version": peer["version"],
        "mirt_fit_seconds": peer["fit_seconds"],
        "mirt_seconds_per_replication": peer["seconds"],
        "speed_up": peer["seconds"] * replications / seconds,
        "growth": growth,
    }


def _simulate(folder: Path, size: int) -> Path:
    """`size` times the paper's items and respondents, and so its responses. Gives the spec."""
    folder.mkdir(exist_ok=True)
    paper = PoolDesign()
    responses = simulate_pool(PoolDesign(size * paper.items, size * paper.respondents), 1).responses
    ids = np.array(responses.item_ids)
    pd.DataFrame({"item_id": ids}).to_csv(folder / "items.csv", index=False)
    # Long, because a wide file would grow with the square of the size, nearly all of it blank.
    rows = {"person_id": _owners(responses), "item_id": ids[responses.items]}
    pd.DataFrame(rows | {"score": responses.scores}).to_csv(folder / "responses.csv", index=False)
    spec = {
        "items": "items.csv",
        "responses": {"file": "responses.csv", "layout": "long"},
        "uncertainty": {"method": "bootstrap", "draws": _DRAWS},
        "forms": 1,
        "length": 40,
    }
    path = folder / "simulated.yaml"
    path.write_text(json.dumps(spec, indent=2))
    return path


def _owners(responses: Responses) -> Ints:
    return np.repeat(np.arange(responses.respondents), np.diff(responses.starts))


def _scores_of(spec: Path, ids: list[str]) -> Ints:
    """The responses to the calibrated items as mirt takes them, with −1 for missing."""
    source = load_spec(spec)
    responses = read_responses(source, read_bank(source, silent), silent)
    scores = np.full((responses.respondents, len(responses.item_ids)), -1)
    scores[_owners(responses), responses.items] = responses.scores
    return np.ascontiguousarray(scores[:, np.isin(responses.item_ids, ids)])


def _run_peer(python: str, scores: Ints, folder: Path) -> dict[str, Any]:
    np.save(folder / "scores.npy", scores)
    arguments = map(str, (folder / "scores.npy", _PEER_REPLICATIONS, _WORKERS))
    printed = subprocess.check_output([python, "-c", _PEER, *arguments], text=True)
    return json.loads(printed.splitlines()[-1])


def _bootstrap(spec: Path, out: Path, watch: bool = False) -> _Run:
    """Memory is watched only on request, since watching takes processor time from the run."""
    command = [sys.executable, "-m", "ataspec_cli", "bootstrap", str(spec), "--out", str(out)]
    command += ["--workers", str(_WORKERS), "--force"]
    with tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command, stdout=log, stderr=log) as process:
            while watch and process.poll() is None:
                peak = max(peak, _resident(process.pid))
                time.sleep(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"ata bootstrap failed on {spec}:\n{log.read()}")
    return _Run(seconds, peak / 1e6)


def _resident(pid: int) -> int:
    """Bytes held by the process and its workers, counting shared libraries in each."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    return 0
