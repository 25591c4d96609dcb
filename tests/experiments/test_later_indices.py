"""Stored estimates, and the indices that are computed from them after the runs."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from made_up import rows

from tjlc import TjlcError, benchmark, random_mask
from tjlc.experiments.store import estimates, thumbnails

RUN = "run -m method=flat method.level=0.25,0.5 method.max_iter=1 missing_rate=0.5 normalize=false --config-dir own"
STUDY = f"{RUN} dataset=cube.npy --out study --no-report"
MINE = """
import numpy as np
import tjlc


def worst(truth, estimate, mask):
    with open("calls.log", "a") as log:
        print("call", file=log)
    print("a line that must not reach the table")
    return np.abs(estimate - truth)[~mask].max()


@tjlc.index(label="Bias & co", lower_is_better=True, digits=6)
def bias(truth, estimate, mask):
    return abs(np.mean(estimate - truth + 0.1))


def image(truth, estimate, mask):
    return estimate - truth


def broken(truth, estimate, mask):
    return {}["key"]
"""


@pytest.fixture
def study(tjlc):
    Path("mine.py").write_text(MINE)
    assert tjlc(STUDY).status == 0
    return Path("study")


def values(tjlc, index, folder="study"):
    outcome = tjlc(f"table {folder} --indices {index} --digits 8 --format csv")
    assert outcome.status == 0, outcome.err
    return [float(list(row.values())[1]) for row in rows(outcome.out, "Method").values()]


def worst(level, file="cube.npy"):
    truth = np.load(file)
    return pytest.approx(np.abs(truth - level)[~random_mask(truth.shape, 0.5)].max(), abs=1e-7)


def obey(tjlc, outcome):
    """Give the command that a message ends with."""
    first, *words = shlex.split(outcome.err.splitlines()[-1])
    assert first == "tjlc" and "Traceback" not in outcome.err
    return tjlc("", *words, "--config-dir", "own", "--in-process", "--no-report")


def solves():
    return len(Path("solved.log").read_text().splitlines())


@pytest.mark.slow
def test_a_users_index_is_computed_once_and_no_record_is_rewritten(tjlc, study, snapshot):
    before = snapshot(study)
    assert values(tjlc, "mine.py:worst") == [worst(0.25), worst(0.5)]
    calls = Path("calls.log").read_text()
    shutil.rmtree(study / "estimates")
    assert values(tjlc, "mine.py:worst") == values(tjlc, "worst") == [worst(0.25), worst(0.5)]
    assert (Path("calls.log").read_text(), snapshot(study), solves()) == (calls, before, 2)


@pytest.mark.slow
def test_the_cache_follows_the_index_and_the_run(tjlc, study):
    values(tjlc, "mine.py:worst")
    Path("mine.py").write_text(MINE.replace("[~mask].max()", "[~mask].max() * 0 + 7"))
    assert values(tjlc, "mine.py:worst") == [7, 7]
    tjlc(f"{STUDY} --rerun keep_estimates=false")
    assert not list(study.glob("estimates/*")) and tjlc("table study --indices mine.py:worst").status == 2


@pytest.mark.slow
def test_only_a_described_index_is_ranked(tjlc, study):
    table = tjlc("table study --indices mine.py:worst,mine.py:bias --methods observed,flat --format tex").out
    assert r"worst & Bias \& co" in table and table.count("textbf") == 1
    truth = np.load("cube.npy")
    assert f"{abs(0.1 - np.mean(truth * ~random_mask(truth.shape, 0.5))):.6f}" in table.split("Observed")[1]
    assert "does not say whether lower is better" in tjlc("table study --indices mine.py:worst --significance").err


@pytest.mark.slow
def test_an_older_record_gets_a_new_built_in_index_from_its_estimate(tjlc, study, snapshot):
    recorded = values(tjlc, "sam")
    for path in study.glob("records/*"):
        record = json.loads(path.read_text())
        del record["indices"]["sam"], record["observed"]["sam"]
        path.write_text(json.dumps(record))
    before = snapshot(study)
    shutil.rmtree(study / "estimates")
    blank = tjlc("table study --indices psnr,sam")
    assert blank.status == 0 and "Not recorded" in blank.out
    assert obey(tjlc, blank).status == 0
    assert values(tjlc, "sam") == recorded and snapshot(study) == before


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["deleted", "cut short"])
def test_the_message_about_a_lost_estimate_gives_the_command_that_restores_it(tjlc, study, snapshot, fate):
    before, path = snapshot(study), next(study.glob("estimates/*"))
    path.unlink() if fate == "deleted" else path.write_bytes(path.read_bytes()[:999])
    refused = tjlc("table study --indices mine.py:worst")
    assert refused.status == 2 and obey(tjlc, refused).status == 0
    assert values(tjlc, "mine.py:worst") == [worst(0.25), worst(0.5)]
    assert (snapshot(study), solves()) == (before, 3)


def test_another_runs_estimate_is_refused(tjlc, study):
    shutil.copy(*study.glob("estimates/*"))
    assert "is not the estimate that its record scored" in tjlc("table study --indices mine.py:worst").err


@pytest.mark.slow
def test_data_is_found_far_away_and_after_a_move_but_changed_data_is_refused(tjlc, tmp_path_factory):
    Path("mine.py").write_text(MINE)
    far = Path(shutil.move("cube.npy", tmp_path_factory.mktemp("far")))
    tjlc(f"{RUN} --out study --no-report", f"dataset={far}")
    assert values(tjlc, "mine.py:worst") == [worst(0.25, far), worst(0.5, far)]

    truth = np.load(far)
    far.unlink()
    gone = tjlc("table study --indices mine.py:bias")
    assert gone.status == 2 and "cube.npy, on which the runs were made, is gone" in gone.err
    np.save(far, truth / 2)
    changed = tjlc("table study --indices mine.py:bias")
    assert changed.status == 2 and "has changed" in changed.err

    np.save("own/cube.npy", truth)
    assert tjlc("table study --indices mine.py:bias").status == 0
    Path("own/cube.npy").unlink()
    assert obey(tjlc, changed).status == 0
    assert values(tjlc, "mine.py:worst") == [worst(0.25, far), worst(0.5, far)]


@pytest.mark.slow
def test_a_method_that_cannot_be_repeated_gets_a_record_that_agrees_with_its_estimate(tjlc):
    Path("dice.py").write_text("import os\ndef fill(observed, mask): return mask + os.path.exists('study/records')")
    Path("mine.py").write_text("def mse(truth, estimate, mask): return ((truth - estimate)[~mask] ** 2).mean()")
    line = "run method=dice.py:fill dataset=cube.npy missing_rate=0.5 --out study --no-report"
    tjlc(f"{line} keep_estimates=false")
    assert "The record is replaced" in tjlc(f"{line} keep_estimates=true").err
    assert values(tjlc, "mine.py:mse")[0] == pytest.approx(values(tjlc, "rmse")[0] ** 2, abs=1e-7)


@pytest.mark.slow
def test_estimates_are_kept_up_to_the_limit_and_the_user_is_told(tjlc, monkeypatch):
    monkeypatch.setattr(estimates, "LIMIT", int(1.5 * estimates.size_of((14, 13, 6))))
    outcome = tjlc(STUDY)
    assert "keep_estimates=true" in outcome.out and "further estimates are not kept" in outcome.err
    assert len(list(Path("study").glob("estimates/*"))) == 1
    assert "1 done, 1 to do" in tjlc(f"{STUDY} keep_estimates=true").out
    assert len(list(Path("study").glob("estimates/*"))) == 2


def test_an_array_from_a_script_and_its_noise_are_scored_later_too(tjlc):
    Path("mine.py").write_text("def total(truth, estimate, mask): return abs(estimate - truth)[mask].mean()")
    arguments = {"missing_rates": 0.5, "out": "study", "report": False, "settings": {"noise": 0.1}}
    benchmark({"same": lambda observed, mask: observed}, {"mine": np.load("cube.npy")}, **arguments)
    table = rows(tjlc("table study --indices mine.py:total --methods observed,same --format csv").out, "Method")
    assert len({list(row.values())[1] for row in table.values()}) == 1
    assert values(tjlc, "mine.py:total")[0] == pytest.approx(0.1 * np.sqrt(2 / np.pi), rel=0.1)
    shutil.rmtree("study/estimates"), shutil.rmtree("study/indices")
    assert '{"keep_estimates": True}' in tjlc("table study --indices mine.py:total").err


def test_reused_runs_bring_their_estimates(tjlc):
    line = "reproduce demo method=spline missing_rate=0.9 dataset.crop=[12,12,4] --no-report"
    tjlc(f"{line} --out first")
    assert "1 done" in tjlc(f"{line} --out second --reuse first --link").out
    shutil.rmtree("first/estimates")
    assert tjlc("figure second").status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "message"),
    [
        ("mine.py:image", "it returned an array of shape (14, 13, 6)"),
        ("mine.py:broken", 'in broken\n    return {}["key"]'),
        ("mine.py:wrost", "Did you mean 'worst'"),
        ("mine.py:np", "is not a function"),
        ("rsme", "Did you mean 'r"),
    ],
)
def test_a_bad_index_gets_one_message(tjlc, study, index, message):
    outcome = tjlc(f"table study --indices {index}")
    assert outcome.status == 2 and message in outcome.err and not outcome.out


def test_a_bad_description_is_refused():
    from tjlc import index

    with pytest.raises(TjlcError, match="True, False or None"):
        index(lower_is_better="no")


@pytest.mark.slow
def test_a_damaged_cache_is_named_and_made_again(tjlc, study):
    values(tjlc, "mine.py:worst")
    next(study.glob("indices/*")).write_text("{")
    assert "is damaged" in tjlc("table study --indices mine.py:worst").err
    assert values(tjlc, "worst") == [worst(0.25), worst(0.5)]


def test_an_unknown_index_is_refused_before_any_run(tjlc):
    assert tjlc(f"{STUDY} --indices rsme").status == 2 and not Path("solved.log").exists()


@pytest.mark.slow
def test_the_first_index_chooses_a_sweeps_best_setting_and_leads_the_report(tjlc, no_figures):
    Path("mine.py").write_text(MINE)
    sweep = f"{RUN} dataset=cube.npy method.level=0.05,0.25,0.45,0.65,0.85 --out study".replace(
        "method.level=0.25,0.5 ", ""
    )

    def best(more):
        assert tjlc(f"{sweep} {more}").status == 0
        (row,) = rows(Path("study/tables/sweep_best.csv").read_text("utf-8"), "Method").values()
        return row

    truth, levels = np.load("cube.npy"), np.array([0.05, 0.25, 0.45, 0.65, 0.85])
    hidden = ~random_mask(truth.shape, 0.5)
    by_bias = levels[np.argmin([abs(np.mean(hidden * (level - truth)) + 0.1) for level in levels])]
    by_mae = levels[np.argmin([np.abs(level - truth)[hidden].mean() for level in levels])]
    assert by_bias != by_mae and best("--indices mae")["Best setting"] == f"level={by_mae}"
    row = best("--indices mine.py:bias,sam")
    assert row["Best setting"] == f"level={by_bias}" and float(row["Lead"]) > 0 and "SAM" in row
    assert "mine.py:bias" in Path("study/tables/runs.csv").read_text("utf-8").splitlines()[0]
    assert "Bias \\u0026 co" in Path("study/index.html").read_text("utf-8")


@pytest.mark.slow
def test_tuning_minimises_a_users_index_resumes_and_keeps_no_estimate(tjlc, records_in):
    Path("mine.py").write_text(MINE)
    line = "tune method=flat method.max_iter=1 method.level=interval(0,1) dataset=cube.npy missing_rate=0.5"
    line += " normalize=false --config-dir own --out tuned --trials 6"
    assert "Bias & co" in tjlc(f"{line} --index mine.py:bias").out
    truth = np.load("cube.npy")
    hidden = ~random_mask(truth.shape, 0.5)
    levels = [record["method"]["parameters"]["level"] for record in records_in(Path("tuned"))]
    preset = json.loads(Path("tuned/presets.json").read_text())["methods"][0]["by_kind"]["any"]
    assert preset["parameters"]["level"] == min(levels, key=lambda level: abs(np.mean(hidden * (level - truth)) + 0.1))
    assert tjlc(f"{line} --index mine.py:bias").status == 0
    assert solves() == 6 and not list(Path("tuned").glob("estimates/*"))
    assert "lower is better" in tjlc(f"{line} --index mine.py:worst").err
    tjlc("run method=flat dataset=cube.npy --config-dir own --tuned tuned --out study --no-report")
    assert "for Bias &amp; co" in tjlc("table study").out


@pytest.mark.slow
def test_slices_that_are_chosen_after_the_runs_are_cut_from_the_estimates(tjlc, study):
    assert "2 done" in tjlc(f"{STUDY} dataset.slices=[2]").out
    found = [thumbnails.load(path, None) for path in study.glob("slices/*")]
    assert [each.number for each in found] == [2, 2] and solves() == 2
    assert np.abs(found[0].original - 255 * np.load("cube.npy")[..., 1]).max() <= 0.5
    shutil.rmtree(study / "estimates")
    assert not tjlc(f"{STUDY} dataset.slices=[2]").err
    assert "keep_estimates=true" in tjlc(f"{STUDY} dataset.slices=[5]").err
    tjlc(f"{STUDY} dataset.slices=[5] keep_estimates=true")
    assert [thumbnails.numbers_in(path) for path in study.glob("slices/*")] == [[5], [5]]
