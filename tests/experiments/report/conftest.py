import pytest
from made_up import stored

from tjlc.experiments.report import build


@pytest.fixture
def tables(tmp_path, no_figures):
    """Report on these records, and return the tables' text by file name."""

    def report(made):
        folder = stored(tmp_path / f"report{len(list(tmp_path.iterdir()))}", made)
        build.write_report(folder, folder.root, "a test")
        return {path.name: path.read_text(encoding="utf-8") for path in folder.root.glob("tables/*")}

    return report
