import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """Keep the garbage collector from searching the imported libraries again and again."""
    gc.collect()
    gc.freeze()


def folder_from(variable, what):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} does not name a folder of {what}, which the repository does not hold")
    return Path(folder)


@pytest.fixture(scope="session")
def golden():
    return folder_from("TJLC_GOLDEN", "reference outputs")


@pytest.fixture(scope="session")
def real_data():
    return folder_from("TJLC_DATA", "the paper's data")


@pytest.fixture
def no_figures(monkeypatch):
    """Leave out the drawing, which is the slow part of a report."""
    from tjlc.experiments.report import build

    for module, name in ((build.curves, "figures"), (build.figures, "convergence"), (build.sweep_figures, "figures")):
        monkeypatch.setattr(module, name, lambda *_: [])
    monkeypatch.setattr(build.leaderboard, "figures", lambda *_: [])
    monkeypatch.setattr(build.pictures, "draw", lambda *_: None)
