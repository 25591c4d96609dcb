"""`tjlc run`: what a record holds, where parameters come from, and what is refused."""

import json
import platform
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from tjlc import complete, load, score
from tjlc.metrics.core.scores import measure

OUT = Path("outputs/run")
CUBE = "run --no-report threads=1 dataset=cube.npy missing_rate=0.5"
FLAT = f"{CUBE} --config-dir own method=flat"


def documented_mask(shape, rate, seed):
    count = int(np.prod(shape))
    return np.isin(
        np.arange(count), np.random.default_rng(seed).permutation(count)[: round(count * (1 - rate))]
    ).reshape(shape)


def psnr(truth, estimate, peak=1):
    return np.mean(10 * np.log10(peak**2 / np.mean((truth - estimate) ** 2, axis=(0, 1))))


def test_record_agrees_with_the_library(tjlc, records_in):
    assert tjlc("run --no-report threads=1 dataset.crop=[16,16,6] missing_rate=0.6 seed=3 method=tnn").status == 0
    (record,) = records_in(OUT)
    whole = load("demo")
    truth = whole[
        tuple(
            slice((full - side) // 2, (full + side) // 2) for full, side in zip(whole.shape, (16, 16, 6), strict=True)
        )
    ]
    mask = documented_mask(truth.shape, 0.6, 3)
    result = complete(truth, mask, "tnn", normalize=False, threads=1, **record["method"]["parameters"])
    assert record["indices"]["psnr"] == pytest.approx(psnr(truth, result.tensor), abs=1e-3)
    assert record["indices"]["fsim"] == pytest.approx(score(truth, result.tensor).fsim, abs=1e-4)
    assert record["observed"]["psnr"] == pytest.approx(psnr(truth, truth * mask))
    assert record["iterations"] == result.iterations == len(record["history"]["change"])


def test_record_is_strict_json_without_paths(tjlc, tmp_path):
    np.save("tiny [é].npy", np.load("cube.npy")[:8, :8] * 200 - 150)
    outcome = tjlc(
        "run --no-report missing_rate=0 method=tnn", f"dataset={tmp_path / 'tiny [é].npy'}", "--out", "a [ü],b"
    )
    assert outcome.status == 0
    (path,) = Path("a [ü],b/records").iterdir()
    record = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert record["indices"].items() >= {"psnr": "inf", "ssim": None, "fsim": 1.0, "ergas": None, "rmse": None}.items()
    assert record["config"]["dataset"]["path"] == "tiny [é].npy"
    for private in (tmp_path.name, sys.prefix, f'"{platform.node()}"'):
        assert private not in path.read_text()


def test_overrides_beat_dataset_presets_which_beat_kind_presets(tjlc, shrunken, records_in):
    line = "run -m --no-report method.max_iter=1 missing_rate=0.5 dataset=cd,balloons,news method.nu=2.5 --config-dir"
    assert tjlc(line, shrunken).status == 0
    found = {record["dataset"]["name"]: record["method"] for record in records_in(OUT)}
    assert found["cd"]["parameters"]["alpha"] == [0.1, 0.01, 1, 0.1, 1, 0.01]
    assert (found["news"]["parameters"]["theta"], found["news"]["parameters"]["weights"]) == (1000, "absolute")
    assert [method["parameters"]["nu"] for method in found.values()] == [2.5] * 3
    assert found["cd"]["changed"] == {"max_iter": 1, "nu": 2.5}
    assert found["balloons"]["changed"] == {"max_iter": 1}  # 2.5 is its preset


def test_terms_zero_the_other_weights(tjlc, records_in):
    assert tjlc(f"{CUBE} -m method.max_iter=1 method.alpha=[1,2,3,4,5,6] method.terms=tucker,tubal").status == 0
    alphas = {r["method"]["changed"]["terms"]: r["method"]["parameters"]["alpha"] for r in records_in(OUT)}
    assert alphas == {"tucker": [1, 0, 0, 4, 0, 6], "tubal": [0, 2, 3, 0, 5, 0]}


def test_pstnn_gets_its_ranks_from_the_truth_and_says_so(tjlc, records_in):
    assert tjlc(f"{CUBE} method=pstnn method.cut=0.02 method.max_iter=2").status == 0
    (record,) = records_in(OUT)
    truth = np.load("cube.npy")
    truth -= truth[documented_mask(truth.shape, 0.5, 0)].min()
    sigma = np.linalg.svd(np.fft.fft(truth).transpose(2, 0, 1), compute_uv=False)
    assert record["method"]["parameters"]["keep"] == (sigma > 0.02 * sigma[0, 0]).sum(axis=1).tolist()
    assert record["method"]["uses_truth"] is True


@pytest.mark.slow
@pytest.mark.parametrize("method", ["method.terms=tubal method.nu=0.3", "method=pstnn", "method=flat method.level=0.2"])
def test_a_record_can_be_run_again(tjlc, records_in, method):
    assert (
        tjlc(f"{CUBE} --config-dir own noise=0.01 seed=2 mask.pattern=stripes method.max_iter=40 {method}").status == 0
    )
    assert tjlc("run --no-report --config-dir own threads=1 --out again --from", *OUT.glob("records/*")).status == 0
    (first,), (second,) = records_in(OUT), records_in(Path("again"))
    assert (second["key"], second["method"]) == (first["key"], first["method"])
    assert second["indices"] == pytest.approx(first["indices"])


@pytest.mark.slow
def test_memory_is_that_of_the_run_alone(tjlc, monkeypatch, records_in):
    for seed, ballast in enumerate((200, 0, 200)):
        monkeypatch.setenv("BALLAST_MIB", str(ballast))
        assert tjlc(f"{FLAT} seed={seed}").status == 0
    first, second, third = (record["cost"]["peak_memory_mib"] for record in records_in(OUT))
    assert second < 50 and 150 < first < 260 and 150 < third < 260


@pytest.mark.slow
def test_observed_is_scored_once_for_all_methods(tjlc, monkeypatch):
    scored = []
    monkeypatch.setattr("tjlc.experiments.run.execute.measure", lambda *arrays: scored.append(1) or measure(*arrays))
    assert tjlc(f"{FLAT} -m method.level=0.1,0.2,0.3").status == 0
    assert len(scored) == 3 + 1


def test_matlab_round_trip(tjlc, records_in):
    assert tjlc(f"{CUBE} noise=0.05 export=mask").status == 0
    assert not records_in(OUT)
    (exported,) = OUT.glob("exports/*.mat")
    problem, truth = loadmat(exported), np.load("cube.npy")
    mask = problem["mask"].astype(bool)
    assert np.array_equal(mask, documented_mask(truth.shape, 0.5, 0))
    assert not problem["observed"][~mask].any()
    assert np.std((problem["observed"] - truth)[mask]) == pytest.approx(0.05, rel=0.15)

    estimate = np.where(mask, problem["observed"], 0.4)
    savemat("theirs.mat", {"X": estimate})
    imported = f"{CUBE} noise=0.05 method=imported method.name=MatNet method.file=theirs.mat"
    assert "warning" not in tjlc(imported).err
    (record,) = records_in(OUT)
    assert (record["method"]["label"], record["indices"]["psnr"]) == ("MatNet", pytest.approx(psnr(truth, estimate)))
    assert "departs from the observed entries" in tjlc(f"{imported} seed=1").err


def test_export_of_a_finished_run_keeps_its_record(tjlc, snapshot, records_in):
    tjlc(FLAT)
    before = snapshot(OUT)
    assert tjlc(f"{FLAT} export=result").status == 0
    (exported,) = OUT.glob("exports/*.mat")
    assert psnr(np.load("cube.npy"), loadmat(exported)["estimate"]) == pytest.approx(
        records_in(OUT)[0]["indices"]["psnr"]
    )
    assert snapshot(OUT) == before


def test_mask_from_a_file_and_integer_data(tjlc, records_in):
    truth = np.rint(200 * np.load("cube.npy")).astype(np.uint8)
    mask = np.ones(truth.shape[:2], bool)
    mask[:7, :6] = False
    np.save("cube.npy", truth)
    np.save("hole.npy", mask)
    assert tjlc(f"{FLAT} mask.file=hole.npy").status == 0
    (record,) = records_in(OUT)
    assert record["mask"]["missing_rate"] == pytest.approx(42 / (14 * 13), abs=1e-6)
    assert record["observed"]["psnr"] == pytest.approx(psnr(truth.astype(float), truth * mask[..., None], peak=255))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("dataset=baloons", "balloons"),
        ("dataset=clay", "tjlc data fetch"),
        ("dataset=nowhere.npy", "nowhere.npy"),
        ("dataset=file", "dataset.path"),
        ("method=tjcl", "wstnn"),
        ("mising_rate=0.9", "mising_rate"),
        ("+colour=red", "colour"),
        ("missing_rate=95", "0.95"),
        ("missing_rate=0.99999", "observes no entry"),
        ("method.alpha=[1,1]", "6"),
        ("method.mu=1", "theta"),
        ("method=tnn method.terms=tubal", "method.terms"),
        ("method=tjlc,tnn", "-m"),
        ("-m method=tnn,tjlc method.betta=0.1", "betta"),
        ("-m method.nu=interval(1,2)", "optuna"),
        ("-m hydra/launcher=ray", "joblib"),
        ("method.alpha=[1,", "cannot read"),
        ("balloons", "key=value"),
        ("seed=-1", "seed"),
        ("noise=loud", "noise"),
        ("threads=0", "threads"),
        ("precision=half", "double"),
        ("mask.pattern=dots", "stripes"),
        ("mask=stripes", "mask.pattern"),
        ("dataset.crop=16", "dataset.crop"),
        ("--config-dir nowhere", "not a folder"),
        ("--config-dir own method=flat method.name=TJLC", "taken"),
        ("--config-dir own method=flat method._target_=absent.Flat", "cannot import"),
        ("method=imported method.name=X method.file=cube.npy dataset.crop=[12]", "shape"),
        ("--from cube.npy", "damaged"),
        ("--out cube.npy", "is a file"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(tjlc, monkeypatch, tmp_path, words, told):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    outcome = tjlc(f"{CUBE} {words}")
    assert outcome.status == 2
    assert outcome.err.startswith("tjlc: error: ") and outcome.err.count("\n") == 1
    assert told in outcome.err
    assert not Path("outputs").exists()


@pytest.mark.slow
def test_a_run_without_approximation_is_a_run_of_its_own(tjlc, records_in):
    line = "run --no-report method=tnn method.max_iter=30 missing_rate=0.9 --out out"
    assert tjlc(f"{line} -m approximate=true,false").status == 0
    usual, in_full = sorted(records_in(Path("out")), key=lambda record: "approximate" in record)
    assert in_full["approximate"] is in_full["config"]["approximate"] is False
    assert 0 < abs(usual["indices"]["psnr"] - in_full["indices"]["psnr"]) < 0.05
    assert "TNN (approximate=false, max" in tjlc("table out").out
    for path in Path("out").glob("records/*"):
        assert " 0 to do" in tjlc("run --no-report --out out --from", path).out
    assert "1 run: " in tjlc(f"{line} -m --dry-run precision=double approximate=true,false").out


def test_a_user_may_give_presets_to_a_built_in_method_that_has_no_config(tjlc, records_in):
    Path("own/method/cp.yaml").write_text("name: cp\npresets:\n  cube.npy: {rank: 2}\n")
    for line in (f"{CUBE} method=cp --out plain", f"{CUBE} method=cp --config-dir own --out preset"):
        outcome = tjlc(line)
        assert outcome.status == 0 and "warning" not in outcome.err
    assert [records_in(Path(out))[0]["method"]["parameters"]["rank"] for out in ("plain", "preset")] == [None, 2]


def test_a_study_refuses_to_touch_the_users_report_before_any_solve(tjlc):
    Path("report.tex").write_text("mine")
    outcome = tjlc("run --config-dir own method=flat dataset=cube.npy --out .")
    assert outcome.status == 2 and "report.tex" in outcome.err and not Path("solved.log").exists()
    assert tjlc("run --config-dir own method=flat dataset=cube.npy --out . --no-report").status == 0
    assert Path("report.tex").read_text() == "mine"


def test_a_file_gets_the_presets_for_its_shape_as_in_complete_and_is_told_so(tjlc, records_in):
    from tjlc import complete, load, random_mask, score

    np.save("scene.npy", truth := load("demo")[:20, :20, :6])
    outcome = tjlc("run --no-report dataset=scene.npy method=halrtc missing_rate=0.7")
    (record,) = records_in(Path("outputs/run"))
    assert "shape of a multispectral scene" in outcome.out and record["method"]["presets"] == ["msi 95%"]
    alone = complete(truth, random_mask(truth.shape, 0.7), "halrtc")
    assert record["method"]["parameters"] == alone.method.parameters()
    assert record["indices"]["psnr"] == pytest.approx(score(truth, alone.tensor).psnr)
