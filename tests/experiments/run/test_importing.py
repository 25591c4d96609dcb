"""A folder of estimates that are named like the exports is imported as a whole."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

pytestmark = pytest.mark.slow

OUT = Path("outputs/run")
CASES = "run -m --no-report dataset=cube.npy,other.npy missing_rate=0.5,0.8 mask.pattern=entries,stripes"
IMPORT = f"{CASES} method=imported method.name=Theirs method.file=theirs"


@pytest.fixture
def theirs(tjlc):
    """Each estimate is 0.01 off in its own case's gaps, and exact elsewhere."""
    np.save("other.npy", np.load("cube.npy") ** 2)
    tjlc(f"{CASES} export=mask")
    Path("theirs").mkdir()
    for path in OUT.glob("exports/*"):
        given = loadmat(path)
        savemat(Path("theirs", path.name), {"X": given["truth"] + 0.01 * (given["mask"] == 0)})


def test_each_case_gets_its_own_estimate(tjlc, theirs, records_in):
    assert tjlc(IMPORT).status == 0
    assert [record["indices"]["rmse"] for record in records_in(OUT)] == pytest.approx([0.01] * 8)
    assert "in 8 repeated runs is 0.000 dB" in tjlc(f"run --no-report --from {OUT}").out


def test_an_estimate_that_is_missing_is_named_before_any_work(tjlc, theirs, records_in):
    Path("theirs/other_npy-80-s0-stripes.mat").unlink()
    outcome = tjlc(IMPORT)
    assert outcome.status == 2 and "no other_npy-80-s0-stripes.mat" in outcome.err and not records_in(OUT)
