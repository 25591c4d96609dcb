"""The photographs, the traffic data and the synthetic tensors."""

import io

import numpy as np
import pytest
import skimage.data
from scipy.io import savemat

from tjlc import TjlcError
from tjlc.cli import main
from tjlc.datasets import SUITES, catalog, load, locate
from tjlc.datasets.verify import verify


@pytest.mark.parametrize("name", SUITES["photos"])
def test_a_photograph_is_the_halved_centre_of_scikit_images(name, data_folder):
    photo, whole = load(name), getattr(skimage.data, name)() / 255
    assert photo.shape == locate(name).entry.shape and 0 <= photo.min() < photo.max() <= 1
    (rows, columns), (top, left) = photo.shape[:2], (np.array(whole.shape[:2]) - 2 * np.array(photo.shape[:2])) // 2
    means = whole[top : top + 2 * rows, left : left + 2 * columns].reshape(rows, 2, columns, 2, 3).mean(axis=(1, 3))
    assert np.abs(photo - means).mean() < 0.004  # A shift by one pixel of the original gives more than this.


def test_traffic_keeps_its_units_and_a_zero_is_unknown(data_folder):
    counts = np.full((30, 77, 18), 500, np.uint16)
    counts[3, 40, 7], counts[4, 50, 9] = 0, 1234
    (data_folder / "traffic").mkdir(parents=True)
    savemat(data_folder / "traffic" / "birmingham.mat", {"tensor": counts})
    x = load("birmingham")
    assert np.argwhere(np.isnan(x)).tolist() == [[3, 7, 40]] and x[4, 9, 50] == 1234


@pytest.mark.parametrize("content", [{"tensor": np.ones((3, 4, 5))}, {"other": 1}, b"", b"MATLAB 5.0" * 30])
def test_a_wrong_traffic_file_is_named_with_its_cure(data_folder, content):
    if isinstance(content, dict):
        savemat(buffer := io.BytesIO(), content)
        content = buffer.getvalue()
    (data_folder / "traffic").mkdir(parents=True)
    (data_folder / "traffic" / "hangzhou.mat").write_bytes(content)
    with pytest.raises(TjlcError, match="tjlc data fetch hangzhou"):
        load("hangzhou")


def test_the_real_traffic_files_have_their_checksums(real_data, capsys):
    if not (real_data / "traffic").is_dir():
        pytest.skip("the traffic data has not been fetched")
    assert main(["data", "verify", "traffic"]) == 0
    assert capsys.readouterr().out.count("checksum matches") == 2


def mode_ranks(x):
    return [np.linalg.matrix_rank(np.moveaxis(x, mode, 0).reshape(side, -1)) for mode, side in enumerate(x.shape)]


@pytest.mark.parametrize("shape", [[9, 8, 5], [7, 6, 3, 4]])
def test_a_synthetic_tensor_has_its_rank(shape):
    cp, tucker, tubal = (load("lowrank", model=model, shape=shape, rank=4) for model in ("cp", "tucker", "tubal"))
    assert mode_ranks(cp) == mode_ranks(tucker) == [min(4, side) for side in shape]
    faces = np.fft.fftn(tubal, axes=range(2, len(shape))).reshape(*shape[:2], -1).transpose(2, 0, 1)
    assert set(np.linalg.matrix_rank(faces, tol=1e-9)) == {4} and mode_ranks(tubal)[0] == shape[0]
    # An unfolding that pairs the modes tells the other two models apart.
    if len(shape) == 4:
        assert [np.linalg.matrix_rank(x.reshape(42, 12)) for x in (cp, tucker)] == [4, 12]
    assert all(list(x.shape) == shape and np.abs(x).max() == 1 for x in (cp, tucker, tubal))


def test_its_seed_chooses_the_tensor():
    assert np.array_equal(load("lowrank", seed=1), load("lowrank", seed=1))
    assert not np.allclose(load("lowrank", seed=1), load("lowrank"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "tubal", "rank": 31}, "at most 30"),
        ({"model": "tubal", "shape": [9, 9]}, "3 or more sides"),
        ({"model": "ring"}, "cp, tucker or tubal"),
        ({"rnak": 2}, "Did you mean 'rank'"),
    ],
)
def test_an_impossible_tensor_is_refused(options, message):
    with pytest.raises(TjlcError, match=message):
        load("lowrank", **options)


@pytest.mark.parametrize("name", ["brain40", "akiyo30", "bus", "pines"])
def test_the_open_tensors_have_their_shapes_and_checksums(name, real_data):
    if (found := catalog.find(name)) is None:
        pytest.skip(f"TJLC_DATA does not hold {name}")
    tensor = load(name)
    assert tensor.shape == found.entry.shape and tensor.min() >= 0 and 0.5 < tensor.max() <= 1
    assert name == "pines" or verify(found).text == "checksum matches"


def test_the_demo_is_a_corner_of_pines():
    corner = load("pines")[:96, :96, :30]
    np.testing.assert_allclose((corner - corner.min()) / np.ptp(corner), load("demo"), atol=1e-12)
