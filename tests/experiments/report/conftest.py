import pytest
from made_up import stored

from tjlc.experiments.report import build
from tjlc.experiments.report.render import column


@pytest.fixture
def tables(tmp_path, no_figures):
    """Report on these records, and return the tables' text by file name."""

    def report(made):
        folder = stored(tmp_path / f"report{len(list(tmp_path.iterdir()))}", made)
        build.write_report(folder, folder.root, "a test")
        return {path.name: path.read_text(encoding="utf-8") for path in folder.root.glob("tables/*")}

    return report


@pytest.fixture
def draw(tjlc, study, monkeypatch):
    """Call `tjlc figure` on the module's `study`, and return the figure that it saved."""
    saved, save = [], column.to_bytes
    monkeypatch.setattr(column, "to_bytes", lambda figure, suffix: saved.append(figure) or save(figure, suffix))

    def call(line, folder=study):
        outcome = tjlc("figure", folder, *line.split())
        assert outcome.status == 0 and not outcome.err, outcome.err
        return saved[-1]

    return call
