import pytest


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    """An empty data folder."""
    monkeypatch.setenv("TJLC_DATA", str(tmp_path / "data"))
    return tmp_path / "data"
