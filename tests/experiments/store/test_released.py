"""Records that a released version stored are read whole, and their runs count as done until a method changes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tjlc.experiments.store import records

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
RELEASED = ROOT / "tests" / "experiments" / "fixtures" / "released"
SECOND = RELEASED.with_name("released_second")  # It was made by commit 4b9b8c2, and the other by 7165ae8.
SECOND_COMMANDS = [
    "-m dataset=steps.npy method=spline,cp,old/own/level_fill.py:Level missing_rate=0.5 method.max_iter=3"
    " mask.pattern=clouds trace=true",
    "dataset=blank.npy method=level missing_rate=0.5 dataset.kind=msi dataset.slices=[2] dataset.missing_value=7",
    "dataset=steps.npy method=imported method.name=Theirs method.file=blank.npy missing_rate=0.5",
]
COMMANDS = [
    "-m dataset=steps.npy method=tnn,pstnn,tjlc_plus missing_rate=0.5 method.max_iter=3",
    "-m dataset=steps.npy method=level missing_rate=range(0.1,0.35,0.1)",
    "-m dataset=steps.npy method=level method.level=range(0.2,0.35,0.1) noise=0.01 mask.pattern=stripes"
    " missing_rate=0.5",
    "dataset=steps.npy method=level mask.file=holes.npy dataset.data_range=300 dataset.name=named precision=double",
    "dataset=steps.npy method=imported method.name=Theirs method.file=steps.npy missing_rate=0.5",
    "dataset=demo dataset.crop=[12,12,4] method=tjlc method.terms=tubal method.max_iter=3",
]


def write_inputs():
    steps = np.arange(12 * 13 * 4).reshape(12, 13, 4) * 7 % 251
    np.save("steps.npy", steps.astype(np.uint8))
    np.save("holes.npy", steps % 3 > 0)
    np.save("blank.npy", (steps * (np.arange(4) > 0)).astype(np.uint8))


def test_runs_of_a_method_whose_results_have_moved_are_due_again_and_get_a_row_of_their_own(tjlc):
    write_inputs()
    shutil.copytree(RELEASED, "old")
    left = [
        tjlc(f"run --dry-run --config-dir old/own --out old {command}").out.count("to do  ") for command in COMMANDS
    ]
    assert left == [3, 0, 2, 0, 0, 1]  # The two with noise were scored wrongly.
    assert tjlc("run --no-report --out old dataset=steps.npy method=tnn missing_rate=0.6 method.max_iter=3").status == 0
    table = tjlc("table old --datasets steps.npy --format csv").out
    assert "observed entries=restored" in table
    assert ",TNN (max_iter=3)," in table and ",TNN (other code 1) (max_iter=3)," in table


def test_a_folder_from_the_first_release_counts_as_done(tjlc, snapshot, first_revisions):
    write_inputs()
    shutil.copytree(RELEASED, "old")
    before = snapshot(Path("old"))
    for command in (command.replace("tnn,pstnn", "pstnn") for command in COMMANDS if "noise" not in command):
        outcome = tjlc(f"run --no-report --config-dir old/own --out old {command}")
        assert " 0 to do" in outcome.out, command
    (with_another_schedule,) = Path("old").glob("records/*-tnn-*")
    assert "0.000 dB" in tjlc("run --no-report keep_estimates=true --out again --from", with_another_schedule).out
    assert snapshot(Path("old")) == before and len(before) == 11


def test_a_folder_from_the_second_release_counts_as_done_and_is_made_again_alike(tjlc, records_in):
    write_inputs()
    shutil.copytree(SECOND, "old")
    shutil.copytree(RELEASED / "own", "old/own")
    for command in SECOND_COMMANDS:
        assert " 0 to do" in tjlc(f"run --no-report --config-dir old/own --out old {command}").out, command
        assert tjlc(f"run --no-report --config-dir old/own --out new {command}").status == 0
    in_order = (sorted(records_in(Path(out)), key=lambda record: str(record["config"])) for out in ("old", "new"))
    for old, new in zip(*in_order, strict=True):
        assert new["method"].pop("presets", []) == []
        if "depends" in new:  # A new folder knows the user's code by a hash that leaves out its comments.
            new["key"], new["method"]["revision"] = old["key"], old["method"]["revision"]
        assert {name: new["indices"][name] for name in old["indices"]} == pytest.approx(old["indices"], rel=1e-3)
        assert all(new[part] == old[part] for part in ("key", "dataset", "mask", "method", "config"))
        # The old record holds these facts only as sentences.
        read, made = records.Record.model_validate(old).facts, records.Facts(**new["facts"])
        assert (read.left_out_bands, read.misfit) == (made.left_out_bands, made.misfit)
    facts = [record["facts"] for record in records_in(Path("new"))]
    assert any(each["left_out_bands"] for each in facts) and any(each.get("misfit") for each in facts)


def test_a_record_opens_even_if_its_config_would_be_refused_today():
    stored = json.loads(next(SECOND.glob("records/*")).read_text("utf-8"))
    stored["config"]["dataset"] |= {"kind": "radar", "data_range": -1, "crop": [0]}
    assert json.loads(records.Record.model_validate(stored).to_json()) == stored


def test_every_stored_record_is_read_whole():
    paths = [*ROOT.glob("results/*/records/*.json"), *RELEASED.parent.glob("released*/records/*.json")]
    assert len(paths) > 300
    for path in paths:
        record = records.read(path)
        assert (record.stem, record.to_json()) == (path.stem, path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("paper", "dataset=mri,cd,hall,news"),
        ("as-published", "dataset=cd,news"),
        ("field", "dataset=chelsea,birmingham,cd,pines,brain40,akiyo30,bus"),
        ("leaderboard", "dataset=mri,cd,clips"),
        ("beyond", "dataset=mri,clay,clips"),
        ("ablations", "dataset=cd"),
        ("factors", "dataset=cd"),
        ("seeds", "dataset=cd"),
        ("clay", "dataset=clay"),
    ],
)
def test_the_published_runs_count_as_done(target, words, tjlc, real_data):
    assert " 0 to do" in tjlc(f"reproduce {target} {words} --dry-run --no-report --out", ROOT / "results" / target).out
