"""The tables of the targets `as-published` and `field`."""

from pathlib import Path

import pytest
from made_up import SCENES, record, rows, stored

from tjlc.datasets.catalog import SUITES, entry
from tjlc.experiments.config import compose, targets
from tjlc.experiments.report import build
from tjlc.experiments.report.paper import field
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record


def test_printed_untuned_tuned_and_reading_stand_side_by_side(tmp_path, no_figures):
    """The paper prints 24.799 for TNN on the scenes at 95% missing, and 34.934 for WSTNN."""
    settings = [
        ("tnn", None, {}, 31.0),
        ("tnn", "Untuned", {"beta": 0.01}, 30.0),
        ("tnn", "Reading", {"beta": 0.01, "rho": 1.25}, 25.0),
        ("wstnn", "Untuned", {}, 35.0),  # Its preset is the package's setting, so one run fills both columns.
    ]
    made = [
        (name, record(scene, method, 0.95, psnr + place - 1.5, changed=changed))
        for method, name, changed, psnr in settings
        for place, scene in enumerate(SCENES)
    ]
    folder = stored(tmp_path, [each for _, each in made])
    folder.name_variants({Record.model_validate(each).request: name for name, each in made if name})
    build.write_report(folder, tmp_path, "a test")

    cells = rows((tmp_path / "tables" / "as_published.csv").read_text("utf-8"), "Method", "Data", "Missing")
    columns = ["Paper", *(f"{name} {part}" for name in ("Untuned", "Tuned", "Reading") for part in ("PSNR", "Diff."))]
    tnn, wstnn, absent = (
        [cells[key][column] for column in columns]
        for key in (("TNN", "Multispectral", "95%"), ("WSTNN", "Multispectral", "95%"), ("TNN", "MRI", "95%"))
    )
    assert tnn == ["24.80", "30.00", "5.20", "31.00", "6.20", "25.00", "0.20"]
    assert wstnn == ["34.93", "35.00", "0.07", "35.00", "0.07", "", ""]
    assert absent == ["22.70", *[""] * 6]
    assert "rho=1.25" in (notes := cells["TNN", "Multispectral", "95%"]["Notes"]) and "CAVE cells" in notes

    total = rows((tmp_path / "tables" / "as_published_summary.csv").read_text("utf-8"), "Method")["All"]
    assert (total["Untuned distance"], total["Untuned cells"], total["Reading cells"]) == ("2.63", "1 of 2", "")
    assert not list(tmp_path.glob("tables/sweep_best.*")) + list(tmp_path.glob("tables/variants.*"))


@pytest.mark.slow
def test_untuned_leaves_no_preset_in_force_and_no_reading_is_a_preset(tjlc, shrunken):
    line = "reproduce as-published dataset=mri,cd,news missing_rate=0.9 method.max_iter=1 --no-report --config-dir"
    assert tjlc(line, shrunken).status == 0
    packages = {
        "halrtc": {"beta": 0.01, "rho": 1.1, "init": "zero"},
        "tnn": {"beta": 0.01, "rho": 1.1, "init": "zero"},
        "lrtctv": {"lam": 0.02, "beta": 0.001, "rho": 1.05},
        "pstnn": {"cut": 0.01, "beta": 0.001, "rho": 1.2, "init": "mean"},
        "ftnn": {"filter": "linear", "levels": 4, "lam": 1, "beta": 1, "rho": 1},
        "wstnn": {"rho": 1.1},
        "bemcp": {"tau": 1000, "gamma0": 1000},
    }
    runs = build.read_runs(Folder(Path("outputs/as-published")))
    untuned = runs[runs["variant_name"] == "Untuned"]
    assert len(untuned) == 7 * 3
    for run in untuned.itertuples():
        used, is_video = run.record.method.parameters, run.kind == "video"
        assert packages[run.method].items() <= used.items()
        assert run.method != "wstnn" or used["tau"] == (500 if is_video else 100)
        assert run.method != "lrtctv" or [bool(flag) for flag in used["tv"]] == [True, True, *[False] * (1 + is_video)]
        assert run.method not in ("halrtc", "lrtctv") or len(set(used["alpha"])) == 1
    readings = runs[runs["variant_name"] == "Reading"]
    assert len(readings) == 3 * 3 and (readings["variant"] != "").all()


def field_runs(method, level, parts=field.PARTS, **more):
    """The PSNR and the RMSE are `level` plus the dataset's place in its table. Each run takes half a minute."""
    made = []
    for part in map(field.PARTS.get, parts):
        for place, name in enumerate(part.datasets):
            for rate in part.rates:
                made.append(record(name, method, rate, level + place, rmse=level + place, **more))
                made[-1]["dataset"]["kind"], made[-1]["cost"]["cpu_seconds"] = entry(name).kind, 30
    return made


def field_tables(made, *names):
    return (rows(made[f"field_{name}.csv"], "Method") for name in names)


@pytest.mark.slow
def test_the_field_averages_pictures_but_not_traffic(tables):
    made = tables([*field_runs("tjlc", 30), *field_runs("kbr", 20), *field_runs("tnn", 50)[:-1]])
    scenes, photos, traffic = field_tables(made, "scenes", "photos", "traffic")
    assert list(scenes) == list(photos) == ["TNN", "KBR", "TJLC"] and list(traffic) == ["KBR", "TJLC"]
    assert (scenes["TJLC"]["99% missing PSNR"], photos["KBR"]["70% missing PSNR"]) == ("31.50", "21.50")
    errors = [float(traffic["KBR"][f"{name}, 90% missing RMSE"]) for name in SUITES["traffic"]]
    assert errors == [20, 21] and "**20.00**" in made["field_traffic.md"] and "**51.50**" in made["field_scenes.md"]
    assert "field_scenes.csv" not in tables(field_runs("tjlc", 30))

    # TJLC is first in the 32 cases that PSNR judges, and second in the four of traffic.
    (overview,) = field_tables(made, "overview")
    assert list(overview) == ["TJLC", "KBR"] and overview["TJLC"]["Mean place"] == f"{(32 + 2 * 4) / 36:.1f}"
    shown = [overview["KBR"][key] for key in ("PSNR Multispectral", "PSNR Video", "RMSE birmingham", "CPU minutes")]
    assert shown == [f"{20 + 6 / 5:.2f}", "20.50", "21.0", "18.0"]


@pytest.mark.slow
def test_the_field_has_its_tables_if_some_data_is_absent_and_takes_a_users_penalty(tables):
    parts = ["field_pines", "field_photos"]
    mine = field_runs("lrtc", 40, parts, changed={"penalty": "mine.py:f"})
    made = tables([*field_runs("tjlc", 30, parts), *mine])
    assert "field_scenes.csv" not in made and "over 11 cases" in made["field_overview.md"]
    assert ["mine.py:f" in name for name in next(field_tables(made, "overview"))] == [True, False]


@pytest.mark.slow
def test_the_field_marks_the_data_that_a_method_or_the_presets_were_tuned_on(tables):
    made = tables([*field_runs("tnn", 20), *field_runs("auto", 30)])
    photos, traffic = field_tables(made, "photos", "traffic")
    assert "Its defaults were chosen on astronaut, chelsea, coffee." in photos["AUTO"]["Notes"]
    assert "Its defaults were chosen on hangzhou, birmingham." in traffic["AUTO"]["Notes"]
    assert "chosen on" not in traffic["TNN"]["Notes"]
    assert ["presets were tuned on" in made[f"field_{name}.md"] for name in ("volume", "scenes")] == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize(("moved", "is_warned"), [({"tjlc", "kbr"}, False), ({"kbr"}, True)])
def test_the_fields_minutes_are_comparable_if_each_case_had_one_processor(moved, is_warned, tables):
    made = [*field_runs("tjlc", 30), *field_runs("kbr", 20)]
    for each in made:
        if each["dataset"]["name"] == "bus" and each["method"]["name"] in moved:
            each["provenance"]["cpu"] = "Another processor"
    assert ("not comparable" in tables(made)["field_overview.md"]) == is_warned


@pytest.mark.slow
def test_the_terminal_ranks_a_method_that_joins_the_field_among_the_stored_ones(tmp_path):
    others = [*field_runs("tjlc", 30), *field_runs("kbr", 20)]

    def printed(name, own):
        alone, together = stored(tmp_path / name, own), stored(tmp_path / f"{name} and others", [*own, *others])
        return build.overview(build.read_runs(alone), build.read_runs(together))

    text = printed("plain", field_runs("tnn", 25))
    places = [line.split()[:2] for line in text.splitlines() if line.startswith(("TJLC", "TNN", "KBR"))]
    assert [(name, float(place.strip("*"))) for name, place in places] == [("TJLC", 1.2), ("TNN", 2), ("KBR", 2.8)]

    # Runs that were cut short have no place on the leaderboard, so they are listed instead.
    text = printed("short", field_runs("tnn", 25, changed={"max_iter": 3}))
    assert "TNN" in text and "KBR" not in text


def test_the_fields_tables_have_the_cases_of_its_target():
    with compose.composer() as composer:
        runs = targets.configs(composer, "field", {"method": ["tnn"]})
    shown = [(name, rate) for part in field.PARTS.values() for name in part.datasets for rate in part.rates]
    assert sorted(shown) == sorted((run.dataset.name, run.missing_rate) for run in runs)
