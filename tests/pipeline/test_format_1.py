"""An output folder of simulated data in format 1, which later versions must go on reusing.

A failure here means that users' finished work would be thrown away. Regenerate the folder only
if that is intended, from the top of the checkout:

    python -m tests.pipeline.test_format_1
"""

import shutil
from pathlib import Path

from tests.pipeline.project import Project, contents

STORED = Path(__file__).parent / "format-1"


def test_it_opens_and_is_reused_whole(tmp_path):
    project = Project(shutil.copytree(STORED, tmp_path / "project"))
    (project.folder / "results").rename(project.out)
    before, forms = contents(project.out), project.forms()
    result = project.run("write_report")
    assert (project.work_done(), result.forms, result.summary["format"]) == (set(), forms, 1)
    del before["manifest.json"]  # which gains the report
    assert before.items() < contents(project.out).items()
    assert not (project.out / "previous").exists()


def regenerate():
    shutil.rmtree(STORED, ignore_errors=True)
    project = Project.simulated(STORED)
    project.edit("spec.yaml", "items:", "# The items and responses are simulated.\nitems:")
    project.edit("spec.yaml", "draws: 130", "draws: 50")
    project.run("assemble", out=STORED / "results")
    shutil.rmtree(STORED / "results" / ".ata")
    (STORED / ".gitattributes").write_text("# Hashes cover the line endings.\n* -text\n")


if __name__ == "__main__":
    regenerate()
