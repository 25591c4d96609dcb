"""Records made up so that every right answer is known."""

import csv
import json
from pathlib import Path

from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record, digest

VERSION_1 = Path(__file__).parent / "experiments" / "fixtures" / "record-v1.json"
SCENES = ("clay", "chart_and_stuffed_toy", "balloons", "cd")
CLIPS = ("akiyo", "hall", "foreman", "news", "highway", "container")
INDICES = ("psnr", "ssim", "fsim", "ergas")
AWKWARD = ("chart_and_stuffed_toy_2", "50%", "a&b", "<b>", "=1+1", "[x] $y$ #1 {z} ~^\\ a|b *c* --", "Čech 数据")


def record(dataset, method, rate, psnr, *, seed=0, changed=None, observed=None, **indices):
    made = json.loads(VERSION_1.read_text())
    made["dataset"] |= {"name": dataset, "crop": None, "standin": dataset in CLIPS, "sha256": digest(dataset)}
    made["mask"]["missing_rate"], made["seed"] = rate, seed
    label = {"tjlc_plus": "TJLC+"}.get(method, method.upper() if method.isalpha() else method)
    made["method"] |= {"name": method, "label": label, "changed": changed or {}, "uses_truth": method == "pstnn"}
    made["method"]["parameters"] |= changed or {}
    made["config"]["method"] |= changed or {}
    made["indices"] = {"psnr": psnr, "ssim": 0.9, "fsim": 0.9, "ergas": 50.0} | indices
    made["observed"] = observed or made["observed"]
    return made


def stored(root, made):
    folder = Folder(Path(root))
    for each in made:
        folder.write(Record.model_validate(each))
    return folder


def rows(text, *keys):
    return {
        tuple(row[key] for key in keys) if keys[1:] else row[keys[0]]: row for row in csv.DictReader(text.splitlines())
    }
