"""A crash, or a full disk, at every step that changes the output folder."""

import errno
import json
import os
import shutil
from itertools import count

from ataspec import MachineError
from ataspec.artifacts.publishing import publish, writing
from ataspec.artifacts.records import Recipe
from tests.pipeline.project import contents

STEPS = "mkdir", "rmdir", "unlink", "rename", "replace", "link", "fsync"
OLD = {"parameters": ["parameters.csv"], "draws": ["draws.npz"]}
OLD |= {"forms": ["forms.csv", "summary.json"], "report": ["report.html", "plots/curves.svg"]}
NEW = {stage: names for stage, names in OLD.items() if stage != "report"}


class Killed(BaseException):
    pass


def fail_from(step, error, monkeypatch, names=STEPS):
    """From then on every such call fails, so that no cleaning up can hide what a kill leaves."""
    calls = count()

    def failing(real):
        def call(*arguments, **options):
            if next(calls) >= step:
                raise error
            return real(*arguments, **options)

        return call

    for name in names:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))


def make_stages(store, stages, text):
    after = {}
    for stage, names in stages.items():

        def write(folder, names=names):
            for name in names:
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).write_text(text)
            return {}

        recipe = Recipe(stage, None, {"run": text}, {}, after)
        after = {stage: (store.find(recipe) or store.make(recipe, write, ([], []))).digest}
    publish(store)


def texts(folder):
    return {n: (folder / n).read_text() for n in contents(folder) if n != "manifest.json"}


def whole(stages, text):
    return {name: text for names in stages.values() for name in names}


def test_a_kill_at_any_step_leaves_no_mix_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # slow, and a kill does not need it
    with writing(tmp_path / "old") as store:
        make_stages(store, OLD, "old")
    old, new, cut_short = whole(OLD, "old"), whole(NEW, "new"), 0
    for step in count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(step))
        try:
            with writing(folder) as store, monkeypatch.context() as patch:
                fail_from(step, Killed, patch)
                make_stages(store, NEW, "new")
            break
        except Killed:
            left = texts(folder)
        assert len(set(left.values())) <= 1
        assert "summary.json" not in left or left in (old, new)
        assert old in (left, texts(folder / "previous" / "001"))
        cut_short += left not in (old, new)
        with writing(folder) as store:
            assert texts(folder) in (old, new)
            assert not any(record.altered(folder) for record in store.published.values())
            make_stages(store, NEW, "new")
        assert (texts(folder), texts(folder / "previous" / "001")) == (new, old)
    assert cut_short >= len(old)


def test_a_disk_that_fills_at_any_write_leaves_the_earlier_results(assembled, monkeypatch):
    before, full = contents(assembled.out), OSError(errno.ENOSPC, "No space left on device")
    for step in count():
        shutil.rmtree(assembled.out / ".ata")
        try:
            with monkeypatch.context() as patch:
                fail_from(step, full, patch, ["fsync"])
                assembled.run("assemble", "length=7")
            break
        except MachineError as error:
            assert "No space left" in str(error)
        assert contents(assembled.out) == before
    assert step >= 6
    assert json.loads((assembled.out / "summary.json").read_bytes())["forms"][0]["length"] == 7
