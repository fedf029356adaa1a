import os
import sys
import tarfile
from pathlib import Path

import pytest

from yieldtree.flows.api import Project

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """A release's folder of test data. The test runs in an empty one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return request.param


@pytest.fixture
def project(release):
    """The test's folder holds what a user of the release had in theirs."""
    with tarfile.open(release / "project.tar.xz") as archive:
        archive.extractall(filter="data")
    return Project()
