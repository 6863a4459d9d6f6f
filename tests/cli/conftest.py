import os

import pytest
from programs import Server


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with none of the developer's own settings."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("CLQR_") and name != "CLQR_KERNELS"]:
        monkeypatch.delenv(name)


@pytest.fixture
def server(scratch):
    with Server() as running:
        yield running
