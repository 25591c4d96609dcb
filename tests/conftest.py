import gc
import os
from pathlib import Path

import pytest
import requests
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the tests that are marked as slow too")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: it runs only with --slow")
    if not config.option.slow and not config.option.markexpr:
        config.option.markexpr = "not slow"


def pytest_collection_finish():
    """Keep the garbage collector from searching the imported libraries again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def no_real_downloads(monkeypatch):
    """Fail a test before it asks any server but its own, as `tjlc reproduce` would where data is absent."""
    send = requests.Session.send

    def send_only_here(session, request, **options):
        if not request.url.startswith("http://127.0.0.1:"):
            pytest.fail(f"a test may not download {request.url}")
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", send_only_here)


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
