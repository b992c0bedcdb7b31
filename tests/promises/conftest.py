"""Each folder here is named after a released commit, and holds what that commit wrote.

Nothing in one is ever recorded again. In the studies' records, the host's name and paths are
replaced by plain words.
"""

import shutil

import pytest

from tests.support import RELEASED


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Work in a copy of the recording."""
    monkeypatch.chdir(copy := shutil.copytree(RELEASED, tmp_path / "released"))
    return copy
