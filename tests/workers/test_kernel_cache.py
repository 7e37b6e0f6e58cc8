"""The cache of machine code, tried on a kernel that compiles in a moment."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ataspec
from tests.pipeline.project import PATIENCE, environment

KERNEL = """
import numpy as np
from ataspec.compiled.declare import kernel

@kernel
def total(values):
    return values[0] + values[1]

def warm_up():
    assert total(np.ones(2)) == 2

def compilations():
    return sum(total.stats.cache_misses.values())
"""
SCRIPT = """
import sys
from ataspec.compiled.cache import prepare
from ataspec.workers.choice import open_executor
import tiny

with open_executor(int(sys.argv[1]), None) as executor:
    notes = []
    prepare(tiny.warm_up, "a sum", executor, notes.append)
    print(len(notes), sum(executor.on_every_worker(tiny.compilations)))
"""
COMPILED_ONCE, LOADED = "1 1", "0 0"  # notes given, and compilations


@pytest.fixture
def install(tmp_path):
    (tmp_path / "install").mkdir()
    (tmp_path / "install" / "tiny.py").write_text(KERNEL)
    return tmp_path / "install"


def run(install, workers=1, **settings):
    usual = {"PYTHONPATH": str(install), "ATA_CACHE_DIR": str(install.parent / "cache")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", SCRIPT, str(workers)],
        cwd=install.parent,
        env=environment(**usual | settings),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_one_worker_compiles_for_all_and_damage_is_rebuilt(install):
    assert run(install, workers=2) == COMPILED_ONCE
    assert run(install) == LOADED
    for pattern in ("*.nbc", "*.nbi", "*.json"):
        (path,) = (install.parent / "cache").rglob(pattern)
        data = path.read_bytes()
        third = len(data) // 3
        rest = b"" if pattern == "*.nbi" else bytes(third) + data[2 * third :]
        path.write_bytes(data[:third] + rest)
        assert run(install) == COMPILED_ONCE, pattern
    assert run(install) == LOADED


def test_a_read_only_install_with_an_unwritable_cache_folder(install):
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(ataspec.__file__).parent, install / "ataspec", ignore=unwanted)
    before = set(install.rglob("*"))
    # Permissions do not stop root, but a file where a folder should be does.
    (install.parent / "cache").touch()
    (spare := install.parent / "temporary").mkdir()
    for path in (install, *before):
        path.chmod(0o555)
    try:
        assert [run(install, TMPDIR=str(spare)) for _ in range(2)] == [COMPILED_ONCE, LOADED]
    finally:
        for path in (install, *before):
            path.chmod(0o755)
    assert set(install.rglob("*")) == before
