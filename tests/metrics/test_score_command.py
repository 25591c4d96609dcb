import json

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from tjlc.cli import main

PICTURE = np.random.default_rng(0).integers(0, 200, (16, 16), np.uint8)


@pytest.mark.parametrize(
    ("reference", "options", "peak"),
    [
        (PICTURE, [], 255),
        (PICTURE.astype(np.uint16), [], 65535),
        (PICTURE / 255, [], 1),
        (PICTURE + 273.0, [], float(np.ptp(PICTURE))),
        (PICTURE, ["--data-range", "1023"], 1023),
    ],
)
def test_the_data_range(tmp_path, capsys, reference, options, peak):
    np.save(tmp_path / "a.npy", reference)
    savemat(tmp_path / "b.mat", {"x": reference + 2.0, "y": reference})
    files = [str(tmp_path / "a.npy"), str(tmp_path / "b.mat"), "--estimate-key", "x"]
    assert main(["score", *files, "--json", *options]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["data_range"], printed["psnr"]) == (peak, pytest.approx(20 * np.log10(peak / 2)))


def test_indices_that_are_not_finite(tmp_path, capsys):
    Image.fromarray(PICTURE[:8]).save(tmp_path / "a.png")
    command = ["score", *[str(tmp_path / "a.png")] * 2]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert out.split()[:4] == ["PSNR", "inf", "SSIM", "n/a"]
    assert "SSIM has no meaning" in err
    assert main([*command, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["psnr"], printed["exact"], printed["ssim"], printed["ergas"]) == (None, True, None, 0)
