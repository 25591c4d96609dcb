"""What an author does with a study: several methods, names of one's own, masks of one's own, and repeating it all."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from tjlc import benchmark

pytestmark = pytest.mark.slow

OUT = Path("outputs/run")
RUN = "run -m --no-report --config-dir own threads=1 dataset=cube.npy missing_rate=0.5"
SCRATCHES = "def scratches(shape, missing_rate, rng):\n    return {}\n"


def first_column(table):
    return [line.split(" | ")[0].removeprefix("| ") for line in table.splitlines() if line.startswith("| ")][2:]


def test_a_parameter_goes_to_the_methods_that_have_it(tjlc, records_in):
    line = f"{RUN} method=flat,spline,tjlc method.max_iter=2"
    assert tjlc(f"{line} method.level=0.1,0.2 method.order=1 method=flat,spline").status == 0
    changes = [(record["method"]["name"], record["method"]["changed"]) for record in records_in(OUT)]
    assert len(changes) == 3 and ("spline", {"max_iter": 2, "order": 1}) in changes
    assert "3 runs" in tjlc(f"{line} method.terms=tucker --dry-run").out
    outcome = tjlc(f"{line} method.levle=1")
    assert outcome.status == 2 and "Did you mean 'level'" in outcome.err


def test_a_label_is_printed_as_given_unless_two_settings_share_it(tjlc):
    tjlc(f"{RUN} method=flat method.level=0.1 method.label=Ours")
    tjlc(f"{RUN} method=spline method.order=1 method.label=Membrane")
    assert first_column(tjlc(f"table {OUT}").out) == ["Membrane", "Ours"]
    tjlc(f"{RUN} method=flat method.level=0.2 method.label=Ours")
    assert first_column(tjlc(f"table {OUT}").out) == ["Membrane", "Ours (level=0.1)", "Ours (level=0.2)"]


def test_the_names_of_variants_are_the_rows_of_the_ablation(tjlc, no_figures):
    Path("own/experiment").mkdir()
    Path("own/experiment/parts.yaml").write_text(
        "grids:\n- {method: [flat], dataset: [cube.npy], missing_rate: [0.5],\n"
        "   variants: {Whole model: {}, w/o level: {level: 0}, A & B: {extra: 0.1}}}\n"
    )
    tjlc(f"{RUN} method=flat --out parts")  # This run is finished before it has a name.
    assert "1 done, 2 to do" in tjlc("reproduce parts --config-dir own --out parts").out
    for table in (Path("parts/tables/variants.md").read_text("utf-8"), tjlc("table parts").out):
        assert [name.replace("&amp;", "&").replace("\\", "") for name in first_column(table)] == [
            "Whole model",
            "w/o level",
            "A & B",
        ]
    assert "A \\& B" in Path("parts/tables/variants.tex").read_text("utf-8")


def test_a_users_mask_pattern_is_drawn_from_the_seed_and_counts_by_what_it_draws(tjlc, records_in):
    Path("own/mine.py").write_text(SCRATCHES.format("rng.random(shape) >= missing_rate"))
    line = f"{RUN} method=flat mask.pattern=own/mine.py:scratches seed=3"
    tjlc(f"{line} export=mask")
    (path,) = OUT.glob("exports/*")
    np.testing.assert_array_equal(loadmat(path)["mask"], np.random.default_rng(3).random((14, 13, 6)) >= 0.5)
    assert tjlc(line, workers=True).status == 0 and "1 done" in tjlc(line).out
    assert "missing mine.py:scratches" in tjlc(f"table {OUT}").out
    Path("own/mine.py").write_text(SCRATCHES.format("rng.random(shape) < missing_rate"))
    assert "0 done" in tjlc(line).out and len(records_in(OUT)) == 1


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("rng.random(shape)", "must return booleans"),
        ("rng.random(3) > 0", "of shape (3,)"),
        ("1 / 0", 'mine.py", line 2'),
    ],
)
def test_a_bad_mask_pattern_is_refused(tjlc, body, told):
    Path("mine.py").write_text(SCRATCHES.format(body))
    outcome = tjlc(f"{RUN} mask.pattern=mine.py:scratches")
    assert outcome.status == 2 and told in outcome.err


@pytest.mark.parametrize(("word", "axis"), [("", 2), ("mask.axis=0", 0), ("mask.axis=-2", 1)])
def test_fibres_are_hidden_whole_along_the_chosen_axis(tjlc, word, axis):
    tjlc(f"{RUN} mask.pattern=fibres {word} export=mask")
    mask = loadmat(next(OUT.glob("exports/*")))["mask"]
    assert [np.ptp(mask, axis=each).any() for each in range(3)] == [each != axis for each in range(3)]
    assert mask.mean() == 0.5
    assert "from 0 to 2" in tjlc(f"{RUN} mask.pattern=fibres mask.axis=3").err
    assert "has no axis" in tjlc(f"{RUN} mask.axis=1").err


def test_a_whole_study_is_repeated_and_each_difference_is_told(tjlc, records_in):
    for folder, power in (("data/north", 1), ("data/south", 2)):
        Path(folder).mkdir(parents=True)
        np.save(f"{folder}/counts.npy", np.load("cube.npy") ** power)
    Path("code").mkdir()
    Path("code/mine.py").write_text("def fill(observed, mask, level=0.5):\n    return 0 * observed + level\n")
    line = "run -m --no-report threads=1 dataset=data/*/*.npy method=spline,code/mine.py:fill --out study"
    assert tjlc(f"{line} missing_rate=0.5 seed=0,1 method.level=0.3 outliers=0.1").status == 0

    outcome = tjlc("run --from study --no-report --out again")
    assert outcome.status == 0 and "The largest difference in 8 repeated runs is 0.000 dB" in outcome.out
    keys = [[record["key"] for record in records_in(Path(out))] for out in ("study", "again")]
    assert keys[0] == keys[1] and "Name another folder" in tjlc("run --from study --out study").err

    Path("code/mine.py").write_text("def fill(observed, mask, level=0.5):\n    return 0 * observed + 9\n")
    shutil.rmtree("data/south")
    shutil.rmtree("study/kept_code")
    benchmark("spline", {"array": np.load("cube.npy")}, 0.5, out="study", report=False)
    outcome = tjlc("run --from study --no-report --out third")
    changed = [line for line in outcome.out.splitlines() if line.endswith("(other code)")]
    assert len(changed) == 2 and all(float(line.split()[2]) < -20 for line in changed)
    assert outcome.out.count("(other data") == 4
    assert outcome.status == 1 and "was made from an array in a script" in outcome.err
