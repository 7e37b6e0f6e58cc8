"""Simulated inputs, so that the benchmarks need no data."""

import json
from pathlib import Path

import numpy as np

import ataspec
from ataspec.study.blueprint import CASES
from ataspec.study.files import csv_text, write_pool
from ataspec.study.pool import PoolDesign


def paper_cases(folder: Path) -> list[Path]:
    """The paper's four cases on one pool, with the same draws for every solver."""
    write_pool(folder, PoolDesign(), seed=1)
    ataspec.bootstrap(folder / "spec.yaml", out=folder / "fitted")
    lines = (folder / "spec.yaml").read_text().splitlines()
    replaced = ("responses", "calibration", "uncertainty", "forms", "item_use")
    common = [line for line in lines if not line.startswith(replaced)]
    common += ["parameters: {file: fitted/parameters.csv}", "uncertainty: {file: fitted/draws.npz}"]
    specs = [folder / f"case{number}.yaml" for number in CASES]
    for spec, case in zip(specs, CASES.values(), strict=True):
        own = [f"forms: {case.forms}", f"item_use: {{max: {case.item_use}}}"]
        spec.write_text("\n".join([*common, *own, "solver: {time_limit: 10}"]))
    return specs


def large_bank(folder: Path) -> Path:
    """5,000 items, 100 forms of 60, 3 theta points and 500 draws."""
    random = np.random.default_rng(1)
    a, b = random.lognormal(0, 0.3, 5000), random.normal(size=5000)
    rows = [
        [f"I{i}", f"D{random.integers(5)}", f"F{random.integers(3)}", a[i], b[i], 0.1 * a[i], 0.1]
        for i in range(len(a))
    ]
    folder.mkdir(parents=True)
    header = ["item_id", "domain", "format", "a", "b", "se_a", "se_b"]
    (folder / "bank.csv").write_text(csv_text([header, *rows]))
    spec = {
        "items": "bank.csv",
        "uncertainty": {"method": "standard_errors", "draws": 500},
        "forms": 100,
        "length": 60,
        "content": {"domain": [10, 14], "format": [17, 23]},
        "item_use": {"max": 3},
        "overlap": {"max": 6},
        "objective": {"theta": [-1, 0, 1]},
    }
    (folder / "large.yaml").write_text(json.dumps(spec, indent=2))
    return folder / "large.yaml"
