"""A study's folder is enough for a reviewer."""

import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

RUN = "run -m --no-report threads=1 dataset=cube.npy missing_rate=0.5 --out study"
FILES = {
    "private/mine.py": "def fill(o, mask):\n    from kit import aid\n    return o + aid.LEVEL  # Unseen9\n",
    "private/kit/aid.py": "LEVEL = 0.1\n",
    "private/unused.py": "",
    "private/top.py": "def top(shape, missing_rate, rng):\n    return rng.random(shape) > missing_rate\n",
}


@pytest.fixture
def study(tjlc):
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    line = f"{RUN} method=private/mine.py:fill mask.pattern=private/top.py:top"
    assert tjlc(line).status == 0
    return line


@pytest.mark.slow
def test_each_version_of_the_source_is_kept_and_none_is_published(tjlc, study, no_figures):
    Path("private/kit/aid.py").write_text("LEVEL = 0.6\n")
    tjlc(study), tjlc("report study")
    kept = list(Path("study/kept_code").rglob("*.py"))
    assert sorted(path.name for path in kept) == ["aid.py", "aid.py", "mine.py", "mine.py", "top.py"]
    assert {path.read_text() for path in kept if path.name == "aid.py"} == {"LEVEL = 0.1\n", "LEVEL = 0.6\n"}
    assert not any("private" in path.parts for path in kept)
    assert not any(
        b"Unseen9" in path.read_bytes() for path in [*Path("study").glob("records/*"), Path("study/index.html")]
    )


@pytest.mark.slow
@pytest.mark.parametrize("change", ["none", "gone", "method", "helper"])
def test_a_repeat_uses_the_copy_just_when_the_original_is_gone_or_has_changed(tjlc, study, records_in, change):
    if change == "gone":
        shutil.rmtree("private")
    elif change != "none":
        path = Path("private/mine.py" if change == "method" else "private/kit/aid.py")
        path.write_text(path.read_text().replace("LEVEL", "LEVEL = 2 #" if change == "helper" else "LEVEL / 2"))
    (record,) = Path("study").glob("records/*")
    for source, out in (("study", "again"), (record, "single")):
        outcome = tjlc(f"run --no-report --from {source} --out {out}")
        assert ("Running code from the study's folder" in outcome.out) == (change != "none"), outcome.err
        assert records_in(Path(out))[0]["indices"] == records_in(Path("study"))[0]["indices"]


def test_a_method_that_was_named_by_its_module_is_repeated_from_the_copy(tjlc):
    tjlc(f"{RUN} --config-dir own method=flat")
    shutil.rmtree("own")
    assert "in 1 repeated runs is 0.000 dB" in tjlc("run --no-report --from study").out


def test_the_requirements_pin_the_packages_and_never_replace_the_users_own(tjlc):
    tjlc(f"{RUN} method=spline")
    ours = Path("study/requirements.txt").read_text()
    assert f"\nnumpy=={version('numpy')}\n" in ours and "\n# tjlc " in ours and "tjlc==" not in ours
    Path("study/requirements.txt").write_text(edited := ours + "pytest\n")
    tjlc(f"{RUN} method=spline seed=1")
    assert Path("study/requirements.txt").read_text() == edited
    assert Path("study/kept_code/requirements.txt").read_text() == ours
