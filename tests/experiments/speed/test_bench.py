import re
from pathlib import Path

import pandas as pd
import yaml

from tjlc.cli import main
from tjlc.experiments import search
from tjlc.experiments.speed.bench import BASELINES, PARTS
from tjlc.methods import METHODS

ROOT = Path(__file__).parents[3]


def test_the_benchmark_runs_without_data_and_says_so(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    assert main(["bench", "--scale", "0.05", "--tensors", "balloons", "--threads", "1"]) == 0
    out = capsys.readouterr().out
    assert "synthetic 13x13x4" in out
    assert all(f"\n{part}: " in out for part in PARTS)
    labels = re.findall(r"13x13x4 +(\S+)", out.partition("\nbaselines: ")[2].partition("\n\n")[0])
    assert labels == [METHODS[name].label.split()[0] for name in BASELINES]


def test_the_presets_are_the_winners_of_the_whole_search():
    rows = pd.read_csv(ROOT / "results" / "search.csv")
    for kind in search.TENSORS:
        for method, settings in search.grid(kind).items():
            tried = rows[(rows.kind == kind) & (rows.method == method)]
            assert list(tried.params.map(yaml.safe_load)) == settings
            presets = yaml.safe_load((ROOT / "conf" / "method" / f"{method}.yaml").read_text())["presets"]
            assert presets[kind] == yaml.safe_load(tried.params[tried.psnr.idxmax()])
