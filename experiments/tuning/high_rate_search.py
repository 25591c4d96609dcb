"""The search that chose the newer methods' presets for scenes at 99% missing.

    python -m tjlc.experiments.tuning.high_rate_search OUT.csv [--source DIR] [--methods kbr,tmac]

It starts from each method's preset for scenes, and takes the same kind of steps as the baselines' search at that rate.
It runs on one whole scene that no table reports, because at 99% missing a crop is a much harder task than its scene.
A row that is already in OUT.csv is run again only if its method has changed.
"""

import argparse
import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from tjlc.conf import presets_of
from tjlc.experiments.tuning import preset_search
from tjlc.experiments.tuning.result_table import ResultTable
from tjlc.experiments.tuning.walk import WORTH_A_PRESET, Params, changes, walk
from tjlc.methods import METHODS, resolve

SCENE, SHAPE, MISSING_RATE = "feathers", (256, 256, 31), 0.99

STEPS: dict[str, tuple[dict[str, float], list[Params]]] = {
    "tnn_dct": ({"beta": 10}, [{"init": "mean"}, {"rho": 1.05}]),
    "lrtc_tnn": ({"theta": 2, "beta": 10}, [{"max_iter": 300}]),
    "tmac": ({"entries_per_parameter": 2}, [{"adapt_alpha": False}, {"max_iter": 2000}]),
    "trlrf": ({"entries_per_parameter": 2, "lam": 3}, [{"max_iter": 2000}]),
    "fctn": ({"entries_per_parameter": 2}, [{"max_iter": 3000}]),
    "kbr": ({"mu": 10, "lam": 10}, [{"rho": 1.03}]),
    # The switch of each neural method is its authors' number of iterations.
    "lrtfr": ({"relative_decay": 2}, [{"max_iter": 3001}]),
    "hlrtf": ({"smoothing": 3}, [{"max_iter": 4000}]),
}
"""The factors and the switches of each method's `walk`."""
_TNN_DCT_WINNER = {"beta": 5.23e-05, "init": "zero", "rho": 1.13}  # It is a schedule, and so no preset.


def _trial(source: Path, method: str, setting: Params) -> dict[str, Any]:
    scene = preset_search.tensors("msi", source, full_size=True)[SCENE]
    return {"psnr": round(preset_search.psnr(scene, MISSING_RATE, method, setting), 3)}


def search(out: Path, source: Path, methods: Iterable[str] = STEPS) -> dict[str, tuple[Params, float]]:
    """Run the trials that `out` lacks. For each method that gains enough, return its changes and their gain in dB."""
    table, found = ResultTable(out), {}

    def psnr(method: str, setting: Params) -> float:
        asked = {"method": method, "params": json.dumps(setting, sort_keys=True)}
        return float(table.row(asked, METHODS[method].revision, partial(_trial, source, method, setting))["psnr"])

    for method in methods:
        usual = _TNN_DCT_WINNER if method == "tnn_dct" else dict((presets_of(method) or {})["msi"] or {})
        best = walk(partial(psnr, method), usual, resolve(method, SHAPE).parameters(), *STEPS[method])
        if (gain := psnr(method, best) - psnr(method, usual)) > WORTH_A_PRESET:
            found[method] = changes(best, usual), gain
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--source", type=Path, default=Path("tuning"), help="the folder of the tuning scenes")
    parser.add_argument("--methods", default=",".join(STEPS))
    args = parser.parse_args()
    for method, (preset, gain) in search(args.out, args.source, args.methods.split(",")).items():
        print(f"{method} gains {gain:.2f} dB with {json.dumps(preset)}")


if __name__ == "__main__":
    main()
