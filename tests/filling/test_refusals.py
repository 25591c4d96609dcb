"""Bad input gets one message before any solve, and changes no file."""

import re

import numpy as np
import pytest
from spectral.io import envi

from tjlc.cli import complete as command


@pytest.fixture
def refuses(run, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command.Completion, "run", lambda *_, **__: pytest.fail("the solve began"))

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def check(message, *words):
        before = contents()
        assert run(*words) == 2
        assert re.fullmatch(f"tjlc: error: .*{message}.*\n", capsys.readouterr().err)
        assert contents() == before

    return check


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x, m: x * np.nan, "no entry is observed"),
        (lambda x, m: x * 1j, "complex"),
        (lambda x, m: x.astype(str), "text"),
        (lambda x, m: x.astype(object), "pickle"),
        (lambda x, m: np.where(m, x, np.inf), "infinite"),
        (lambda x, m: x[0, 0, 0], "two or more axes"),
        (lambda x, m: x * m, r"40% are exactly 0.*--missing-value=0\."),
        (lambda x, m: np.where(m, x, -9999), "--missing-value=-9999"),
        (lambda x, m: x + np.arange(x.size).reshape(x.shape), "No entry of in.npy is missing. Mark the gaps"),
    ],
)
def test_bad_data(refuses, truth, mask, make, message):
    np.save("in.npy", make(truth, mask))
    refuses(message, "in.npy", "-o", "out.npy")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: m[1:], "has shape 13x12x5.*14x12x5"),
        (lambda m: ~m, "inverted"),
        (lambda m: m & False, "no entry is observed"),
        (lambda m: m * 0.5, "Use 0 for missing"),
    ],
)
def test_a_bad_mask(refuses, mask, make, message):
    np.save("mask.npy", make(mask))
    refuses(message, "gaps.npy", "--mask", "mask.npy", "-o", "out.npy")


def test_an_inverted_mask_over_zeros(refuses, truth, mask):
    np.savez("in.npz", x=truth * mask, gaps=~mask)
    refuses("inverted", "in.npz", "--key", "x", "--mask", "in.npz", "--mask-key", "gaps", "-o", "out.npy")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.npy -o out.npy", "no such file"),
        ("cut.npy -o out.npy", "cut, corrupt"),
        ("gaps.npy -o out.npy --key x", "only one array"),
        ("gaps.npy -o cut.npy", "exists.*--force"),
        ("gaps.npy -o ./gaps.npy --force", "also an input"),
        ("gaps.npy -o nowhere/out.npy", "no folder"),
        ("gaps.npy -o cut.npy/out.npy", "no folder"),
        ("gaps.npy -o out.doc", "format is unknown"),
        ("gaps.npy -o out.png", "1 or 3 bands"),
        ("gaps.npy -o out.csv", "2 axes"),
        ("gaps.npy -o out.dcm", "only read"),
        ("gaps.npy -o out.npy --preview nowhere/a.png", "no folder"),
        ("gaps.npy -o out.npy --preview a.doc", "preview"),
        ("gaps.npy -o out.npy --method tjlc --std std.npy", "--method auto"),
        ("gaps.npy -o out.npy --method auto --std ./out.npy", "written twice"),
        ("gaps.npy -o out.npy --method auto --std cut.npy", "exists.*--force"),
        ("gaps.npy -o out.npy --method auto --std std.y4m", "only whole numbers"),
        ("gaps.npy -o out.npy --keep-missing never-seen", "never-observed or a file"),
        ("gaps.npy -o out.npy --method magic", "no method 'magic'"),
        ("gaps.npy -o out.npy gamma=1", "no parameter 'gamma'"),
        ("gaps.npy -o out.npy alpha=1,1", "needs 6"),
        ("gaps.npy cut.npy -o out.npy", "NAME=VALUE"),
        ("gaps.npy -o out.npy --validate --seed=-1", "--seed"),
    ],
)
def test_a_bad_command(refuses, tmp_path, words, message):
    (tmp_path / "cut.npy").write_bytes((tmp_path / "gaps.npy").read_bytes()[:-8])
    refuses(message, *words.split())


def test_fractions_are_not_rounded_into_a_picture(refuses):
    np.save("in.npy", np.load("gaps.npy")[:, :, :3] / 255)
    refuses("only whole numbers", "in.npy", "-o", "out.png")


def test_an_output_whose_second_file_is_the_inputs(refuses):
    envi.save_image("cube.hdr", np.load("gaps.npy"))
    refuses(r"cube\.hdr is also an input", "cube.img", "-o", "cube.bsq", "--force")


def test_a_folder_that_holds_other_pictures(refuses, tmp_path):
    (tmp_path / "photos").mkdir()
    (tmp_path / "photos" / "holiday.jpg").write_bytes(b"precious")
    refuses("holiday", "gaps.npy", "-o", "photos", "--force")


def test_a_full_disk(refuses, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full)
    refuses("Cannot write out.npy: No space left", "gaps.npy", "-o", "out.npy")
