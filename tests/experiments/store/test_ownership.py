"""tjlc overwrites or removes only what it wrote."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from made_up import record, stored
from matplotlib.figure import Figure
from PIL import Image

from tjlc import TjlcError
from tjlc.experiments.store import ownership

RESULTS = Path(__file__).parents[3] / "results"
FIRST = {"tables/cost.md": b"one", "tables/seeds.md": b"one", "pictures/mri.png": b"one", "report.tex": b"one"}
SECOND = {"tables/cost.md": b"two", "report.tex": b"two"}
RUN = "run --no-report --config-dir own method=flat missing_rate=0.5 --out study"


def files_in(root):
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in Path(root).rglob("*") if path.is_file()}


def visible(root):
    return {name: content for name, content in files_in(root).items() if not name.startswith(".")}


def put(path, text="mine\n"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


@pytest.mark.parametrize("has_records", [False, True])
@pytest.mark.parametrize(
    "name",
    ["inputs.txt", "links.txt", "variants.json", "presets.json", "indices/sam.json", "slices", "report.tex", "tables"],
)
def test_a_file_of_the_users_is_refused_before_anything_is_written(tmp_path, name, has_records):
    stored(tmp_path, [record("x", "tjlc", 0.9, 30.0)][:has_records])
    put(tmp_path / name, '{"mine": 1}\n')
    before = set(tmp_path.rglob("*"))
    with pytest.raises(TjlcError, match=f"{Path(name).name}, which tjlc did not write"):
        ownership.check(tmp_path, report=True)
    if name in ("report.tex", "tables"):
        ownership.check(tmp_path, report=False)
    assert set(tmp_path.rglob("*")) == before


def test_a_users_list_of_files_is_not_taken_for_ours(tjlc):
    put("inputs.txt", "cube.npy\n")
    with pytest.raises(TjlcError, match=r"inputs\.txt"):
        ownership.check(Path(), report=False)


@pytest.mark.slow
def test_a_studys_own_files_pass_also_when_its_data_is_gone(tjlc, no_figures):
    put("mine.py", "def worst(truth, estimate, mask):\n    return 1.0\n")
    assert tjlc(f"{RUN} dataset=cube.npy").status == tjlc("report study --indices psnr,mine.py:worst").status == 0
    for name in ("tables/patients.tex", "figures/convergence_mine.pdf", "indices/notes.json"):
        put(f"study/{name}")
    ownership.check(Path("study"), report=True)
    shutil.rmtree("study/.locks")
    shutil.move("study", "own/moved")
    ownership.check(Path("own/moved"), report=True)


def test_a_report_replaces_its_own_files_and_keeps_edited_ones(tmp_path):
    ownership.replace_report(tmp_path, FIRST | {"tables/clay.md": b"one"})
    put(tmp_path / "tables/clay.md")
    ownership.replace_report(tmp_path, SECOND)
    assert visible(tmp_path) == SECOND | {"pictures/mri.png": b"one", "tables/clay.md": b"mine\n"}
    before = files_in(tmp_path)
    with pytest.raises(TjlcError, match=r"clay\.md"):
        ownership.replace_report(tmp_path, FIRST | {"tables/clay.md": b"one"})
    with pytest.raises(TjlcError, match=r"clay\.md"):
        ownership.check(tmp_path, report=True)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("written", range(len(SECOND)))
def test_an_interrupted_report_is_still_ours(tmp_path, monkeypatch, written):
    ownership.replace_report(tmp_path, FIRST)
    allowed, write = list(range(written + 1)), ownership.write_bytes

    def interrupted(path, content):
        write(path, content)
        if not allowed.pop():
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ownership, "write_bytes", interrupted)
        ownership.replace_report(tmp_path, SECOND)
    ownership.check(tmp_path, report=True)
    ownership.replace_report(tmp_path, {"report.tex": b"three"})
    assert visible(tmp_path) == {"report.tex": b"three", "pictures/mri.png": b"one"}


def test_reports_at_the_same_time_leave_one_whole_report(tmp_path):
    def write(number):
        ownership.replace_report(tmp_path, dict.fromkeys(FIRST, str(number).encode()))
        ownership.check(tmp_path, report=True)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(6)))
    assert len(set(visible(tmp_path).values())) == 1


def test_a_report_elsewhere_keeps_the_users_paper(tjlc, no_figures):
    stored("study", [record("x", "tjlc", 0.9, 30.0)])
    put("paper/report.tex", r"\input{tables/mri.tex}")
    put("paper/tables/mri.tex")
    before = visible("paper")
    assert "report.tex" in tjlc("report study --out paper").err and visible("paper") == before
    Path("paper/report.tex").unlink()
    assert tjlc("report study --out paper").status == tjlc("report study --out paper").status == 0
    assert Path("paper/tables/mri.tex").read_text() == "mine\n"


@pytest.mark.slow
def test_a_report_without_a_manifest_is_rebuilt_and_an_edit_to_it_is_not_lost(tjlc, no_figures):
    stored("study", [record(name, "tjlc", 0.95, 30.0) for name in ("x", "mri")])
    tjlc("report study --out old")
    Path("old", ownership.MANIFEST).unlink()
    next(Path("study/records").glob("mri*")).unlink()
    put("old/tables/cost.tex", edited := Path("old/tables/cost.tex").read_text() + "% mine\n")
    shutil.copytree("old", "extended")
    assert "superseded" in tjlc("report study --out old").out and not Path("old/tables/mri.tex").exists()
    assert edited.encode() in files_in("old/superseded").values()
    ownership.check(Path("old"), report=True)
    document = Path("extended/report.tex").read_text()
    for addition in ("We thank the patients.\n", "\\input{tables/patients.tex}\n"):
        put("extended/report.tex", document.replace("\\end{document}", addition + "\\end{document}"))
        assert "report.tex" in tjlc("report study --out extended").err


@pytest.mark.parametrize("study", [path.name for path in RESULTS.iterdir() if path.is_dir()])
def test_a_published_folder_is_ours(study):
    ownership.check(RESULTS / study, report=True)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["-o figure.tex", ""])
def test_a_pdf_that_was_not_named_is_replaced_only_if_it_is_ours(tjlc, flags):
    tjlc(f"{RUN} dataset=cube.npy")
    assert tjlc("figure study --zoom none -o figure.pdf").status == tjlc(f"figure study {flags}").status == 0
    annotated = Path("figure.pdf").read_bytes() + b"% a remark\n"
    Figure().savefig("drawn.pdf")
    for content in (annotated, Path("drawn.pdf").read_bytes()):
        Path("figure.pdf").write_bytes(content)
        assert "figure.pdf" in tjlc(f"figure study {flags}").err and Path("figure.pdf").read_bytes() == content


def test_the_pdf_of_an_earlier_releases_float_is_replaced(tjlc):
    tjlc(f"{RUN} dataset=cube.npy")
    tjlc("figure study -o old.tex")
    Figure().savefig("old.pdf", metadata={"CreationDate": None})
    assert tjlc("figure study -o old.tex").status == 0


def test_no_table_or_figure_is_written_over_a_file_of_the_study(tjlc):
    Path("bands").mkdir()
    for name in ("photo.png", "bands/1.png", "bands/2.png"):
        Image.fromarray(np.random.default_rng(0).integers(0, 255, (12, 12), np.uint8)).save(name)
    put("mine.py", "def worst(truth, estimate, mask):\n    return 1.0\n")
    assert tjlc(f"{RUN} -m dataset=photo.png,bands").status == 0
    before, (stored_record, _) = files_in("."), Path("study/records").iterdir()
    lines = [f"figure study -o {name}" for name in ("photo.png", "own/../photo.png", "bands/1.png", "bands/new.png")]
    names = (stored_record, "study/inputs.txt", "study/tables/summary.csv", "photo.png", "mine.py")
    for line in lines + [f"table study --indices mine.py:worst --format csv -o {name}" for name in names]:
        assert "another name with -o" in tjlc(line).err, line
    assert files_in(".") == before
    Path("study/inputs.txt").unlink()
    assert tjlc("figure study -o photo.png").status == 2 and tjlc("table study -o study/tables/mine.tex").status == 0


def test_no_advice_writes_into_the_published_results(tjlc):
    outcome = tjlc("figure", RESULTS / "clay", "--rates", "0.99")
    assert "--out outputs/clay keep_estimates=true" in outcome.err
