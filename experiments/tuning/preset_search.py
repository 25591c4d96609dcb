"""The `tjlc tune` commands that chose the presets in docs/reference/presets.md, and the tensors that they ran on.

    python -m tjlc.experiments.tuning.preset_search FOLDER [--source DIR] [--kinds rgb,traffic] [--methods kbr,tmac]

Every method gets the same trials on the same two tensors of each kind. The command goes on where it stopped, and
writes the trials that FOLDER holds to FOLDER/tuning.csv. A setting that wins on crops can lose on whole tensors, so
each winner for scenes and photographs then meets the defaults at full size, in FOLDER/tuning_full_size.csv.
"""

import argparse
import json
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import skimage.data

import tjlc
from tjlc.datasets.preparation import centre
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.tuning.result_table import ResultTable
from tjlc.methods import METHODS as BY_NAME

TRIALS = 10
SEED = 100
"""The seed of the masks and the random starts. No table uses it."""
MISSING_RATES = {"msi": 0.95, "video": 0.95, "rgb": 0.8, "traffic": 0.2}
FULL_SIZE_RATES = {"msi": 0.95, "rgb": 0.9}
_CLEAR_LOSS = 0.2  # A winner that loses this many dB to the defaults at full size gives way to them.

NEWER = ["tnn_dct", "lrtc_tnn", "tmac", "trlrf", "fctn", "kbr", "lrtfr", "hlrtf"]
OLDER = ["halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tctv", "tjlc", "spline", "kriging"]
OLDER += ["tucker", "cp"]
METHODS = {"msi": NEWER, "video": NEWER, "rgb": OLDER + NEWER, "traffic": OLDER + NEWER}

# A method's own search space holds for any order, so it lacks the weights of the modes. These are for three modes.
_MODE_WEIGHTS = "method.alpha=[1,1,1],[1,1,0.001]"
_PAIR_WEIGHTS = "method.alpha=[1,1,1],[0.001,1,1],[1,0.1,0.1]"
MORE_CHOICES = {
    "halrtc": [_MODE_WEIGHTS],
    "lrtctv": [_MODE_WEIGHTS],
    "wstnn": [_PAIR_WEIGHTS],
    "bemcp": [_PAIR_WEIGHTS],
    "tjlc": ["method.alpha=[1,1,1,1,1,1],[0.1,0.001,1,0.1,1,0.001]", "method.weights=relative,absolute"],
}
# The sensors of a traffic tensor are in no order, so a method that smooths may leave the first mode out.
TRAFFIC_CHOICES = {"lrtctv": ["method.tv=[0,1,0],[0,1,1]"], "tctv": ["method.directions=[1,2,3],[2,3],[2]"]}


def halved(picture: np.ndarray) -> np.ndarray:
    """Return an 8-bit picture on 0..1, with each block of 2×2 pixels averaged."""
    rows, columns = picture.shape[0] // 2, picture.shape[1] // 2
    return picture[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2, 3).mean(axis=(1, 3)) / 255


def tensors(kind: str, source: Path, full_size: bool = False) -> dict[str, np.ndarray]:
    """Return the tuning tensors of a kind by name. `source` holds the scenes and clips, each as NAME.npz."""
    if kind == "rgb":
        pictures = {"motorcycle": skimage.data.stereo_motorcycle()[0], "ihc": skimage.data.immunohistochemistry()}
        side = 256 if full_size else 128
        return {name: centre(halved(picture), side, side) for name, picture in pictures.items()}
    if kind == "traffic":
        # Masks of one seed are nested, so a table at 90% missing or less scores none of the entries that are kept.
        cities = {name: tjlc.load(name) for name in ("hangzhou", "birmingham")}
        return {f"{name}_seen": np.where(tjlc.random_mask(x.shape, 0.9, 0), x, np.nan) for name, x in cities.items()}
    names, sides = (("feathers", "flowers"), (96, 96)) if kind == "msi" else (("carphone", "salesman"), (48, 48, 3, 12))
    whole = {name: np.load(source / f"{name}.npz")["x"] for name in names}
    return {name: centre(x / x.max(), *() if full_size else sides) for name, x in whole.items()}


def command(kind: str, method: str, files: list[Path], trials: int, out: Path) -> list[str]:
    """Return the arguments of `tjlc` for one search."""
    words = [f"method={method}", *MORE_CHOICES.get(method, []), f"dataset={','.join(map(str, files))}"]
    words += [f"dataset.kind={kind}", f"missing_rate={MISSING_RATES[kind]}", f"seed={SEED}", "threads=1"]
    words += ["keep_estimates=false"]
    if kind == "traffic":
        words += TRAFFIC_CHOICES.get(method, [])
    else:  # The named pictures, too, reach the solver as they are.
        words += ["normalize=false", "dataset.data_range=1"]
    return ["tune", *words, "--trials", str(trials), "--in-process", "--out", str(out)]


def trials_in(folder: Path, count: int) -> pd.DataFrame:
    """Return the first `count` settings of each search that ran on both tensors, in the order of their trials."""
    rows = []
    for kind, method in ((kind, method) for kind, methods in METHODS.items() for method in methods):
        records = sorted(Folder(folder / kind / method).read_all(), key=lambda record: record.finished)
        searched = sorted({name for record in records for name in record.method.changed})
        index = "rmse" if kind == "traffic" else "psnr"
        for record in records:
            given = record.method.parameters  # The standard settings are written as {}.
            setting = json.dumps({name: given[name] for name in searched if record.method.changed})
            rows.append((kind, method, setting, index, getattr(record.indices, index), record.cost.cpu_seconds))
    runs = pd.DataFrame(rows, columns=["kind", "method", "setting", "index", "score", "cpu_seconds"])
    trials = runs.groupby(["kind", "method", "setting", "index"], sort=False).agg(
        score=("score", "mean"), cpu_seconds=("cpu_seconds", "sum"), runs=("score", "size")
    )
    whole = trials[trials.runs == 2].drop(columns="runs").reset_index()
    return whole.groupby(["kind", "method"]).head(count).round({"score": 3, "cpu_seconds": 1})


def winners(trials: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the best setting of each search, by kind and method."""
    loss = trials.score.where(trials["index"] == "rmse", -trials.score)
    best = trials.loc[loss.groupby([trials.kind, trials.method], sort=False).idxmin()]
    return {(row.kind, row.method): json.loads(row.setting) for row in best.itertuples()}


def psnr(x: np.ndarray, missing_rate: float, method: str, setting: dict[str, Any]) -> float:
    """Hide entries of a tuning tensor, and return the PSNR that a method reaches with its defaults and `setting`."""
    mask = tjlc.random_mask(x.shape, missing_rate, SEED)
    with warnings.catch_warnings(action="ignore", category=tjlc.TjlcWarning):
        result = tjlc.complete(x, mask, method, kind="other", normalize=False, threads=1, seed=SEED, **setting)
    return tjlc.score(x, result.tensor).psnr


def check_at_full_size(trials: pd.DataFrame, source: Path, out: Path) -> None:
    """Write the mean PSNR of each winner and of the defaults on the uncropped tuning tensors."""
    table = ResultTable(out, float_format="%.3f")

    def scores(kind: str, method: str, winner: dict[str, Any]) -> dict[str, Any]:
        whole, settings = tensors(kind, source, full_size=True).values(), {"defaults": {}, "winner": winner}
        rate = FULL_SIZE_RATES[kind]
        return {name: np.mean([psnr(x, rate, method, setting) for x in whole]) for name, setting in settings.items()}

    for (kind, method), winner in winners(trials).items():
        if winner and kind in FULL_SIZE_RATES:
            key = {"kind": kind, "method": method, "setting": json.dumps(winner)}
            table.row(key, BY_NAME[method].revision, partial(scores, kind, method, winner))


def presets(trials: pd.DataFrame, full_size: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the winners, but the defaults for those that clearly lost at full size."""
    lost = full_size[full_size.winner < full_size.defaults - _CLEAR_LOSS]
    return winners(trials) | {(row.kind, row.method): {} for row in lost.itertuples()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--source", type=Path, default=Path("tuning"), help="the folder of the scenes and clips")
    parser.add_argument("--kinds", default=",".join(METHODS))
    parser.add_argument("--methods", default=",".join(OLDER + NEWER))
    parser.add_argument("--trials", type=int, default=TRIALS)
    args = parser.parse_args()
    for kind in args.kinds.split(","):
        (args.folder / kind).mkdir(parents=True, exist_ok=True)
        files = []
        for name, tensor in tensors(kind, args.source).items():
            files.append(args.folder / kind / f"{name}.npy")
            if not files[-1].exists():
                np.save(files[-1], tensor)
        for method in (each for each in args.methods.split(",") if each in METHODS[kind]):
            words = command(kind, method, files, args.trials, args.folder / kind / method)
            print("tjlc", *words, flush=True)
            subprocess.run([sys.executable, "-m", "tjlc", *words], check=True)
    trials = trials_in(args.folder, args.trials)
    trials.to_csv(args.folder / "tuning.csv", index=False)
    check_at_full_size(trials, args.source, args.folder / "tuning_full_size.csv")


if __name__ == "__main__":
    main()
