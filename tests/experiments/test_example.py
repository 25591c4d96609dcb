import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"


def test_the_documented_method_runs_from_outside_the_package(tmp_path):
    words = ["--config-dir", str(EXAMPLE), "method=soft_impute", "dataset.crop=[24,24,8]", "missing_rate=0.5"]
    subprocess.run([sys.executable, "-m", "tjlc", "run", *words], cwd=tmp_path, check=True)
    (path,) = tmp_path.glob("outputs/run/records/*.json")
    record = json.loads(path.read_text(encoding="utf-8"))
    assert (record["method"]["label"], record["method"]["parameters"]["decay"]) == ("Soft-Impute", 0.95)
    assert record["indices"]["psnr"] > record["observed"]["psnr"] + 10
