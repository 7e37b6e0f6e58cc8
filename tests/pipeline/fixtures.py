"""Projects at each point of their life. The slow part is done once, and copied."""

import shutil

import pytest

from tests.pipeline.project import Project


@pytest.fixture(scope="session")
def assembled_once(tmp_path_factory):
    project = Project.simulated(tmp_path_factory.mktemp("assembled"))
    project.run("assemble")
    return project


@pytest.fixture
def fresh(tmp_path):
    return Project.simulated(tmp_path / "project")


@pytest.fixture
def assembled(assembled_once, tmp_path):
    return Project(shutil.copytree(assembled_once.folder, tmp_path / "assembled"))
