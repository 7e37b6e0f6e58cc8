"""A small simulated project, and ways to run it and to look at what it leaves behind."""

import csv
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

import ataspec

ITEMS = [f"I{number:02}" for number in range(1, 25)]
SPEC = """\
items: bank.csv
responses: responses.csv
uncertainty: {draws: 130}
assured: false
forms: 2
length: 6
content: {domain: {min: 2}}
overlap: {max: 1}
objective: {type: cc_maximin, theta: [0], alpha: 0.1}
solver: {moves: 3000, neighbourhoods: 6}
"""
ATA = (sys.executable, "-m", "ataspec_cli")
PATIENCE = 240  # seconds, which allow for compiling on a busy machine


@dataclass
class Project:
    folder: Path
    events: list = field(default_factory=list)

    @classmethod
    def simulated(cls, folder):
        random = np.random.default_rng(5)
        a, d = random.lognormal(0, 0.25, len(ITEMS)), random.normal(0, 0.7, len(ITEMS))
        chance = 1 / (1 + np.exp(-(random.normal(size=(300, 1)) * a + d)))
        scores = (random.random(chance.shape) < chance).astype(int)
        bank = [(item, ("algebra", "geometry")[n % 2]) for n, item in enumerate(ITEMS)]
        folder.mkdir(exist_ok=True)
        write_rows(folder / "bank.csv", [("item_id", "domain"), *bank])
        write_rows(folder / "responses.csv", [ITEMS, *scores.tolist()])
        (folder / "spec.yaml").write_text(SPEC)
        return cls(folder)

    @property
    def spec(self):
        return self.folder / "spec.yaml"

    @property
    def out(self):
        return self.folder / "spec.out"

    def run(self, stage, *overrides, **options):
        """Through the Python API, in this process."""
        self.events.clear()
        usual = {"out": self.out, "workers": 1, "progress": self.events.append}
        return getattr(ataspec, stage)(self.spec, overrides=overrides, **usual | options)

    def ata(self, *words, **settings):
        """Through the real command."""
        return subprocess.run(
            [*ATA, *words],
            cwd=self.folder,
            env=environment(**settings),
            capture_output=True,
            encoding="utf-8",
            timeout=PATIENCE,
        )

    @contextmanager
    def started(self, *words):
        """The real command in a process group of its own, as a shell would start it."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        place = {"cwd": self.folder, "env": environment(), "start_new_session": True}
        with subprocess.Popen([*ATA, *words], **pipes, **place) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), encoding="utf-8")

    def work_done(self):
        """What the last `run` computed, going by its progress."""
        signs = {
            "calibration": lambda e: getattr(e, "text", "").startswith("Calibrating"),
            "bootstrap": lambda e: getattr(e, "task", "") == "Bootstrap",
            "posterior": lambda e: "posterior" in getattr(e, "task", ""),
            "search": lambda e: isinstance(e, ataspec.SearchState),
        }
        return {work for work, sign in signs.items() if any(map(sign, self.events))}

    def summary(self):
        return json.loads((self.out / "summary.json").read_bytes())

    def forms(self):
        forms = {}
        for row in read_rows(self.out / "forms.csv"):
            forms.setdefault(row["form"], []).append(row["item_id"])
        return tuple(map(tuple, forms.values()))


def environment(**settings):
    ours = "ATA_DEBUG", "CI", "NO_COLOR", "COLUMNS", "FORCE_COLOR"
    return {k: v for k, v in os.environ.items() if k not in ours} | {"PYTHONUTF8": "1"} | settings


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Name → hash of the results that a user sees in an output folder."""
    paths = (*folder.glob("*"), *folder.glob("plots/*"))
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
        if path.is_file()
    }


def await_line(process, start):
    for line in process.stderr:
        if line.startswith(start):
            return
    raise AssertionError(f"ata ended without saying {start!r}")


def all_end(processes):
    """An orphan that nobody reaps has ended too."""

    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 30
    while any(map(runs, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(runs, processes))
