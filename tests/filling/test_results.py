"""However the data and its gaps are spelt, `tjlc complete` gives the clean file's result."""

import io
import re
import sys

import h5py
import nibabel
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import loadmat, savemat

import tjlc

SHORT = {"max_iter": 40, "tol": 0, "threads": 1}
OUT = ("-o", "out.npy", "max_iter=40", "tol=0")


@pytest.fixture(scope="module")
def clean(truth, mask):
    return tjlc.complete(truth, mask, **SHORT).tensor


def test_no_parameters_and_the_summary(run, truth, mask, capsys):
    assert run("gaps.npy", "-o", "out.npy") == 0
    result = np.load("out.npy")
    assert_array_equal(result[mask], truth[mask])
    assert np.std((result - truth)[~mask]) < 0.2 * truth.std()
    out, err = capsys.readouterr()
    assert re.search(r"(?s)14x12x5 float64.*40\.00%.*tjlc .*tau=.*\d+ iterations.*converged.*out\.npy", out)
    assert err == ""


def test_the_summarys_parameters_can_be_given_again(run, capsys):
    assert run("gaps.npy", *OUT, "nu=0.25", "alpha=[1,1,1,1,1,2]") == 0
    method, *parameters = re.search(r"method +(.*)", capsys.readouterr().out)[1].split()
    assert {"nu=0.25", "alpha=1,1,1,1,1,2"} <= set(parameters)
    assert run("gaps.npy", "-o", "again.npy", "--method", method, *parameters) == 0
    assert_array_equal(np.load("again.npy"), np.load("out.npy"))


def test_another_method(run, truth, mask):
    assert run("gaps.npy", *OUT, "--method", "halrtc", "--precision", "double") == 0
    assert_array_equal(np.load("out.npy"), tjlc.complete(truth, mask, "halrtc", precision="double", **SHORT).tensor)


@pytest.mark.parametrize("marker", [np.nan, -9999, -9999.9, 0, np.inf])
def test_a_missing_value(run, truth, mask, clean, marker):
    np.save("in.npy", np.where(mask, truth, marker).astype(np.float32))
    assert run("in.npy", *OUT, f"--missing-value={marker}") == 0
    assert_array_equal(np.load("out.npy"), clean.astype(np.float32))


def test_a_mask_adds_to_the_files_own_gaps(run, truth, mask, clean):
    lower = np.arange(len(truth))[:, None, None] > 6
    np.savez("in.npz", x=np.where(mask | lower, truth, np.nan), mask=mask | ~lower)
    assert run("in.npz", *OUT, "--key=x", "--mask=in.npz", "--mask-key=mask", "--missing-value=nan") == 0
    assert_array_equal(np.load("out.npy"), clean)


def test_a_masked_array(truth, mask, clean):
    assert_array_equal(tjlc.complete(np.ma.array(np.where(mask, truth, 1e9), mask=~mask), **SHORT).tensor, clean)


def test_a_fill_value(run, truth, mask, clean, capsys):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("x", data=np.where(mask, truth, -1).astype("i4")).attrs["_FillValue"] = -1
    assert run("in.h5", *OUT) == 0
    assert_array_equal(np.load("out.npy"), clean)
    assert "fill value -1" in capsys.readouterr().out


@pytest.mark.parametrize("top", [True, 1, 1.0, np.uint8(255)], ids=repr)
def test_a_mask_in_the_same_file(run, truth, mask, clean, top):
    savemat("in.mat", {"X": np.where(mask, truth, 77), "Omega": mask * top})
    assert run("in.mat", "--key", "X", "--mask", "in.mat", "--mask-key", "Omega", "-o", "out.mat", *OUT[2:]) == 0
    assert_array_equal(loadmat("out.mat")["X"], clean)


def test_a_picture_with_a_painted_mask(run, truth, mask):
    colour, painted = truth[:, :, :3].astype(np.uint8), mask[:, :, 0]
    Image.fromarray(colour * painted[:, :, None]).save("Été [1], a.PNG")
    Image.fromarray(painted).save("mask.png")
    assert run("Été [1], a.PNG", "--mask", "mask.png", "-o", "Été [2].PNG", *OUT[2:], "--preview") == 0
    expected = tjlc.complete(colour, np.dstack([painted] * 3), **SHORT).tensor
    with Image.open("Été [2].PNG") as result, Image.open("Été [2]_preview.png") as preview:
        assert_array_equal(result, expected.round().clip(0, 255))
        magenta = (np.asarray(preview.convert("RGB")) == (204, 25, 127)).all(axis=2)
    assert magenta[:, : preview.width // 2].mean() > 0.1
    assert not magenta[:, preview.width // 2 :].any()


def test_nifti_to_nifti(run, clean):
    nibabel.save(nibabel.Nifti1Image(np.load("gaps.npy"), np.diag([2, 3, 4, 1.0])), "scan.nii.gz")
    assert run("scan.nii.gz", "-o", "filled.nii.gz", *OUT[2:]) == 0
    assert_array_equal(nibabel.load("filled.nii.gz").get_fdata(), clean)
    assert_array_equal(nibabel.load("filled.nii.gz").affine, np.diag([2, 3, 4, 1]))


def test_a_table(run):
    matrix = np.load("gaps.npy")[:, :, 0]
    np.savetxt("in.csv", matrix, "%g", ";", header="Readings", comments="")
    assert run("in.csv", "-o", "out.csv", *OUT[2:]) == 0
    assert_array_equal(np.loadtxt("out.csv", delimiter=";", skiprows=1), tjlc.complete(matrix, **SHORT).tensor)


@pytest.mark.slow
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f2", ">u2", ">f8"])
def test_types_and_layouts(run, truth, mask, clean, dtype, order, tmp_path):
    np.save("in.npy", np.array(truth * mask, dtype, order=order))
    (tmp_path / "in.npy").chmod(0o444)
    assert run("in.npy", *OUT, "--missing-value=0") == 0
    assert_allclose(np.load("out.npy"), clean, rtol=1e-7)
    assert_array_equal(np.load("out.npy")[mask], truth[mask])


def test_int16_over_its_whole_range_does_not_wrap(run, truth, mask, clean):
    np.save("in.npy", (truth * 260 - 32768).astype("i2"))
    np.save("mask.npy", mask)
    assert run("in.npy", *OUT, "--mask", "mask.npy") == 0
    assert_allclose((np.load("out.npy") + 32768) / 260, clean, atol=0.01)


@pytest.mark.parametrize(("scale", "offset"), [(0.1, 273.15), (1e-11, 0), (np.pi, -5000)], ids=["K", "tiny", "below 0"])
def test_units(run, truth, mask, clean, scale, offset):
    data = np.load("gaps.npy") * scale + offset
    np.save("in.npy", data)
    assert run("in.npy", *OUT) == 0
    assert_allclose((np.load("out.npy") - offset) / scale, clean, atol=0.01)
    assert_array_equal(np.load("out.npy")[mask], data[mask])


@pytest.mark.slow
@settings(max_examples=15)
@given(st.floats(-12, 12), st.floats(-1e5, 1e5), st.permutations(range(3)), st.sampled_from([1, -1]))
def test_any_scale_offset_and_memory_layout(truth, mask, clean, exponent, offset, axes, step):
    data = np.empty([truth.shape[axis] for axis in axes]).transpose(np.argsort(axes))[::step]
    data[...] = np.where(mask, truth + offset, np.nan) * 10**exponent
    data.flags.writeable = False
    result = tjlc.complete(data, **SHORT).tensor
    assert_allclose(result / 10**exponent - offset, clean, atol=0.01)
    assert_array_equal(result[mask], data[mask])


def test_an_empty_slice_and_the_iteration_limit_are_warned_of_once(run, capsys):
    data = np.load("gaps.npy")
    data[:, :, 3] = np.nan
    np.save("in.npy", data)
    assert run("in.npy", "-o", "out.npy", "max_iter=3", "--validate") == 0
    out, err = capsys.readouterr()
    assert (err.count("slice 3 along axis 2"), err.count("iteration limit of 3")) == (1, 1)
    assert "stopped at the limit" in out


def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    assert run("gaps.npy", *OUT) == 0
    assert re.search(r"solving.*/40", sys.stderr.getvalue())


def test_force_replaces_a_file_or_a_folders_own_pictures(run, clean, tmp_path):
    (tmp_path / "out.npy").write_text("old")
    assert run("gaps.npy", *OUT, "--force") == 0
    assert_array_equal(np.load("out.npy"), clean)
    assert run("gaps.npy", "-o", "bands", "max_iter=1", "tol=0") == 0
    (tmp_path / "bands" / "notes.txt").write_text("mine")
    assert run("gaps.npy", "-o", "bands", *OUT[2:], "--force") == 0
    with Image.open("bands/0002.png") as band:
        assert_array_equal(band, clean[:, :, 1].round().clip(0, 255))
    assert (tmp_path / "bands" / "notes.txt").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "approximate"), [([], True), (["--no-approximate"], False)])
def test_the_flag_turns_tracking_off(run, flags, approximate):
    truth = tjlc.load("demo")
    np.save("large.npy", holed := np.where(tjlc.random_mask(truth.shape, 0.9), truth, np.nan))
    assert run("large.npy", "-o", "large_out.npy", "--method", "tnn", "max_iter=30", "tol=0", *flags) == 0
    for flag in (True, False):
        expected = tjlc.complete(holed, method="tnn", max_iter=30, tol=0, approximate=flag).tensor
        assert np.array_equal(np.load("large_out.npy"), expected) == (flag == approximate)
