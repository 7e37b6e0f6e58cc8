"""A large bank, the gain from a second worker, and what a run costs besides its search."""

import os
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.running import assemble, ata
from benchmarks.simulated import large_bank


def measure_scale(folder: Path) -> dict[str, Any]:
    spec = large_bank(folder)
    drawn = assemble(spec, "solver.time_limit=10", watch=True)
    linear = assemble(spec, "solver.time_limit=60", "objective.type=maximin")
    return {
        "first feasible (s)": drawn["first_feasible"],
        "whole run at a 10 s limit (s)": drawn["seconds"],
        "peak memory (MB)": drawn["peak_megabytes"],
        "maximin in 60 s / linear bound": linear["objective"] / linear["bound"],
    }


def measure_overheads(spec: Path, folder: Path) -> dict[str, Any]:
    moves = [assemble(spec, "solver.time_limit=5", workers=count)["moves"] for count in (1, 2)]
    warm = median(assemble(spec, "solver.time_limit=1")["seconds"] for _ in range(3))
    empty_cache = os.environ | {"ATA_CACHE_DIR": str(folder / "cache")}
    cold = ata(
        "assemble", spec, "--time-limit", 1, "--out", folder / "out", environment=empty_cache
    )
    unset = assemble(spec, "solver=null")
    return {
        "moves by two workers / by one": moves[1] / moves[0],
        "ata --help (s)": median(ata("--help").seconds for _ in range(5)),
        "warm run beyond its limit (s)": warm - 1,
        "cold run beyond its limit (s)": cold.seconds - 1,
        "with no solver settings: stops after (s)": unset["search_seconds"],
        "with no solver settings: objective": unset["objective"],
    }
