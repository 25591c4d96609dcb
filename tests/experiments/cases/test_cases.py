"""Users' own references and masks: nothing unlike is ranked together, replaced or ignored without a word."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.io import loadmat, savemat

from tjlc import random_mask

OUT = Path("outputs/run")
FLAT = "run -m threads=1 --config-dir own method=flat dataset=cube.npy missing_rate=0.5"
pytestmark = pytest.mark.usefixtures("no_figures")


def runs():
    return pd.read_csv(OUT / "tables" / "runs.csv", keep_default_na=False)


def ranked_blocks():
    return sorted(runs().groupby(["dataset", "problem", "missing_rate"]).size())


@pytest.fixture
def towns(tjlc):
    for power, town in enumerate(("north", "south"), 1):
        Path(town).mkdir()
        np.save(f"{town}/counts.npy", np.load("cube.npy") ** power)
        np.save(f"{town}/seen.npy", random_mask((14, 13, 6), 0.5, power))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("dataset=north/counts.npy", "dataset=south/counts.npy"),
        ("mask.file=north/seen.npy", "mask.file=south/seen.npy"),
        ("dataset.data_range=1", "dataset.data_range=2"),
    ],
)
def test_unlike_problems_of_one_name_are_not_ranked_together(tjlc, towns, first, second):
    tjlc(f"{FLAT} {first}")
    tjlc(f"{FLAT} {second} method.level=0.3")
    assert ranked_blocks() == [1, 1] and "**" not in (OUT / "tables" / "summary.md").read_text().partition("\n")[2]


@pytest.mark.slow
@pytest.mark.parametrize("key", ["dataset={}/counts.npy", "mask.file={}/seen.npy"])
def test_a_record_is_not_set_aside_without_a_word(tjlc, towns, key):
    tjlc(f"{FLAT} {key.format('north')}")
    assert "set aside in outputs/run/superseded" in tjlc(f"{FLAT} {key.format('south')}").err


@pytest.mark.slow
def test_seeds_run_with_other_presets_are_not_averaged(tjlc):
    tjlc(f"{FLAT} method=halrtc method.max_iter=2 seed=0")
    tjlc(f"{FLAT} method=halrtc method.max_iter=2 seed=1 dataset.kind=msi")
    assert runs()["method"].nunique() == 2 and "other presets" in (OUT / "tables" / "summary.md").read_text()


@pytest.mark.slow
def test_two_peaks_both_stand_and_are_shown(tjlc):
    tjlc(f"{FLAT} dataset.data_range=1")
    tjlc(f"{FLAT} dataset.data_range=2")
    assert runs()["problem"].tolist() == ["peak 1", "peak 2"]
    assert np.diff(runs()["psnr"]) == pytest.approx(20 * np.log10(2))


@pytest.mark.slow
def test_files_of_one_name_in_one_command_are_named_by_their_folders(tjlc, towns):
    assert tjlc(f"{FLAT} dataset=*/counts.npy").status == 0
    assert runs()["dataset"].tolist() == ["north/counts.npy", "south/counts.npy"]


@pytest.mark.slow
@pytest.mark.parametrize("key", ["missing_rate", "noise", "method.level"])
def test_a_value_from_a_range_is_the_value_typed(tjlc, key):
    tjlc(f"{FLAT} {key}=range(0.1,0.35,0.1)")
    assert "set aside" not in tjlc(f"{FLAT} {key}=0.3").err
    assert len(runs()) == 3 and "0000000" not in " ".join(
        map(str, runs()[["missing_rate", "problem", "changed"]].values)
    )


def test_twelve_bit_data_is_scored_and_given_noise_against_its_own_peak(tjlc, records_in):
    np.save("cube.npy", np.rint(4000 * np.load("cube.npy")).astype(np.uint16))
    assert "4095 as the peak" in tjlc(f"{FLAT} noise=0.01").err
    assert "noise: 4095." in (OUT / "tables" / "summary.md").read_text()
    tjlc(f"{FLAT} noise=0.01 export=mask")
    case = loadmat(next(OUT.glob("exports/*")))
    assert np.std((case["observed"] - case["truth"])[case["mask"] > 0]) == pytest.approx(40.95, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "words"), [(np.nan, ""), (-9999, "dataset.missing_value=-9999")])
def test_only_known_entries_are_hidden_and_scored(tjlc, records_in, gap, words):
    truth = np.load("cube.npy")
    known = random_mask(truth.shape, 0.3, seed=9)
    known[..., 0] = False
    np.save("cube.npy", np.where(known, truth, gap))
    assert "Only the others are scored" in tjlc(f"{FLAT} {words}").err
    mask = random_mask(truth.shape, 0.5) & known
    errors = np.where(mask, 0, truth - (truth[mask].min() + truth[mask].max()) / 2) ** 2
    by_band = [errors[..., k][known[..., k]].mean() for k in range(1, 6)]
    (record,) = records_in(OUT)
    assert record["indices"]["psnr"] == pytest.approx(np.mean(-10 * np.log10(by_band)), abs=1e-4)
    assert None not in record["indices"].values()
    assert tjlc(f"{FLAT} {words} method=pstnn method.max_iter=2").status == 0


def test_outages_are_named_but_a_dark_background_is_not(tjlc):
    cube = np.load("cube.npy")
    np.save("dark.npy", np.maximum(cube - 0.2, 0))
    np.save("off.npy", (2 + cube) * random_mask(cube.shape, 0.2, pattern="pixels"))
    assert not tjlc(f"{FLAT} --dry-run dataset=dark.npy").err
    assert "dataset.missing_value=0" in tjlc(f"{FLAT} --dry-run dataset=off.npy").err
    cube[0, 0, 0] = -9999
    np.save("stray.npy", cube)
    assert "dataset.missing_value=-9999" in tjlc(f"{FLAT} --dry-run dataset=stray.npy").err


@pytest.mark.slow
def test_an_unfolded_cube_is_solved_as_the_cube(tjlc, records_in):
    cube = np.load("cube.npy")
    savemat("scene.mat", {"Y": cube.reshape(-1, 6, order="F").T, "nRow": 14.0, "nCol": 13.0})
    tjlc(f"{FLAT} dataset=scene.mat,cube.npy")
    assert len({record["dataset"]["sha256"] for record in records_in(OUT)}) == 1


@pytest.mark.slow
def test_a_mask_is_laid_on_the_data_by_its_affine(tjlc, records_in):
    nibabel = pytest.importorskip("nibabel")
    seen, affine = random_mask((14, 13, 6), 0.5).astype(np.uint8), np.diag([2.0, 2, 2, 1])
    nibabel.save(nibabel.Nifti1Image(np.load("cube.npy"), affine), "scan.nii")
    nibabel.save(nibabel.Nifti1Image(seen, affine), "same.nii")
    nibabel.save(nibabel.Nifti1Image(seen, affine).as_reoriented([[0, -1], [1, 1], [2, 1]]), "flipped.nii")
    tjlc(f"{FLAT} dataset=scan.nii mask.file=same.nii,flipped.nii")
    assert len(records_in(OUT)) == 2 and len({record["mask"]["sha256"] for record in records_in(OUT)}) == 1


@pytest.mark.slow
def test_a_mask_key_alone_is_read_beside_the_data(tjlc):
    cube = np.load("cube.npy")
    savemat("work.mat", {"T": cube, "A": random_mask(cube.shape, 0.25), "B": random_mask(cube.shape, 0.25, 1)})
    outcome = tjlc(f"{FLAT} dataset=work.mat dataset.key=T mask.key=A,B seed=0,1")
    assert runs()[["problem", "missing_rate"]].drop_duplicates().values.tolist() == [["mask A", 0.25], ["mask B", 0.25]]
    assert "missing_rate has no effect" in outcome.err and "every seed has the same mask" in outcome.err
    assert "over mask seeds" not in (OUT / "tables" / "summary.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("dataset=demo dataset.key=T", "dataset.key is for a file"),
        ("dataset.crop=[8,8,4,2]", "does not fit"),
        ("dataset.crop=[80,8]", "does not fit"),
        ("dataset.slices=[7]", "beyond its 6 slices"),
        ("+dataset.corp=[8,8]", "Did you mean 'dataset.crop'"),
        ("mask.pattern=blocks dataset.crop=[14,13,1] missing_rate=0.1", "where the tables will say 10.0%"),
        ("dataset.data_range=255", "give dataset.data_range="),
        ("dataset.missing_value=-1", "no entry equals"),
        ("dataset=first.npy", "colours come first"),
        (
            "dataset=pictures",
            "one tensor of 14x13x2. For one problem per file, give 'dataset=pictures/*.png'",
        ),
    ],
)
def test_a_setting_that_cannot_do_what_it_says_gets_a_warning(tjlc, words, told):
    cube = np.load("cube.npy")
    np.save("first.npy", cube.transpose(2, 0, 1))
    Path("pictures").mkdir()
    for k in range(2):
        Image.fromarray(np.uint8(255 * cube[..., k])).save(f"pictures/{k}.png")
    outcome = tjlc(f"{FLAT} --dry-run {words}")
    assert outcome.status == 0 and told in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("dataset=pair.npz", "dataset.key"),
        ("mask.file=pair.npz", "mask.key"),
        ("method=imported method.name=X method.file=pair.npz", "method.key"),
    ],
)
def test_advice_names_a_key_that_works(tjlc, words, key):
    np.savez("pair.npz", a=random_mask((14, 13, 6), 0.5), b=np.ones((14, 13, 6)))
    outcome = tjlc(f"{FLAT} --dry-run {words}")
    assert outcome.status == 2 and key in outcome.err and "--" not in outcome.err
    assert tjlc(f"{FLAT} --dry-run {words} {key}=a").status == 0


@pytest.mark.parametrize(
    "words", ["mask.file=north/seen.npy,other.npy", "dataset=*/counts.npy", "noise=0.1 dataset.data_range=1,2"]
)
def test_each_exported_case_has_a_file_of_its_own(tjlc, towns, words):
    np.save("other.npy", np.load("south/seen.npy"))
    assert tjlc(f"{FLAT} {words} export=mask").status == 0
    assert len({loadmat(path)["observed"].tobytes() for path in OUT.glob("exports/*")}) == 2


@pytest.mark.slow
def test_a_record_run_again_with_another_method_runs_that_method(tjlc, records_in):
    tjlc(f"{FLAT} --no-report method=tjlc method.max_iter=2")
    tjlc("run --no-report threads=1 --out again method=tnn --from", *OUT.glob("records/*"))
    assert [record["method"]["name"] for record in records_in(Path("again"))] == ["tnn"]


@pytest.mark.slow
def test_a_trace_is_the_psnr_of_stopping_at_each_iteration(tjlc, records_in):
    line = f"{FLAT} --no-report method=tnn method.beta=1 method.max_iter="
    tjlc(f"{line}2,4")
    assert all("trace" not in record for record in records_in(OUT))
    assert "0 done" in tjlc(f"{line}4 trace=true").out
    short, long = sorted(records_in(OUT), key=lambda record: record["iterations"])
    expected = [short["indices"]["psnr"], long["indices"]["psnr"], long["indices"]["psnr"]]
    assert [long["trace"]["psnr"][n] for n in (1, 3, 4)] == pytest.approx(expected, abs=1e-3)
    assert "2 done" in tjlc(f"{line}2,4").out


def test_tracing_is_off_the_clock(tjlc, records_in, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("tjlc.experiments.run.execute.psnr", lambda *_: now.__setitem__(0, now[0] + 9) or 1.0)
    tjlc(f"{FLAT} --no-report method=tnn method.max_iter=3 trace=true")
    (record,) = records_in(OUT)
    assert now == [27] and record["cost"]["seconds"] == 0 and not any(record["trace"]["seconds"])


@pytest.mark.slow
def test_every_seed_gets_the_same_parameters_although_its_mask_hides_another_share(tjlc, records_in):
    np.save("cube.npy", np.where(np.eye(14, 13)[..., None], np.nan, np.load("cube.npy")))
    tjlc(f"{FLAT} -m method=tnn method.max_iter=1 mask.pattern=blocks missing_rate=0.7 seed=0..3")
    assert [record["method"]["parameters"] for record in records_in(OUT)[1:]] == [
        records_in(OUT)[0]["method"]["parameters"]
    ] * 3


@pytest.mark.slow
def test_a_method_is_told_which_gaps_are_never_scored(tjlc):
    np.save("cube.npy", np.where(np.eye(14, 13)[..., None], np.nan, np.load("cube.npy")))
    Path("mine.py").write_text(
        "import numpy as np, tjlc\nclass Look(tjlc.Method):\n    name = 'look'\n"
        "    def recover(self, problem, kernel):\n"
        "        np.save('wanted.npy', problem.wanted | problem.mask)\n        return problem.observed"
    )
    tjlc(f"{FLAT} method=mine.py:Look")
    np.testing.assert_array_equal(np.load("wanted.npy"), ~np.isnan(np.load("cube.npy")))
