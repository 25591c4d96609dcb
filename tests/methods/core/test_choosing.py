"""One rule gives every method its parameters, and the convex methods' defaults reach their minimisers."""

from dataclasses import dataclass

import numpy as np
import pytest

import tjlc
from tjlc.methods import METHODS
from tjlc.methods.core.presets import choose, kind_from_shape, roles_for
from tjlc.methods.core.resolving import built_in_methods
from tjlc.methods.core.shapes import Axes

TJLC = METHODS["tjlc"]
PICTURE = Axes((32, 32, 3))
pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ((256, 384, 3), "rgb"),
        ((256, 256, 31), "msi"),
        ((144, 176, 3, 50), "video"),
        (Axes((144, 176, 50), ["space", "space", "time"]), "video"),
        ((181, 217, 181), "mri"),
        *((shape, None) for shape in [(256, 256), (3, 256, 256), (50, 144, 176, 3), (80, 25, 108), (9000, 20, 3)]),
    ],
)
def test_the_kind_is_taken_from_a_plain_shape_only(shape, kind):
    assert kind_from_shape(shape) == kind


def test_complete_applies_the_presets_for_the_shape_and_says_so():
    x = tjlc.load("demo")[:16, :16, :3]
    mask = tjlc.random_mask(x.shape, 0.5)
    guessed, told, plain = (
        tjlc.complete(x, mask, "tjlc", max_iter=1, kind=kind) for kind in (None, "traffic", "other")
    )
    assert [result.method.eta for result in (guessed, told, plain)] == [1.293, 1.13, 1.1]
    assert ["colour picture" in " ".join(result.notes) for result in (guessed, told, plain)] == [True, False, False]
    with pytest.raises(tjlc.TjlcError, match="kind must be one of"):
        tjlc.complete(x, mask, kind="scene")


def test_a_preset_holds_from_its_missing_rate_on():
    def lam(share):
        return choose("lrtctv", Axes((64, 64, 8), observed_share=share), "msi", {}).method.lam

    assert [lam(0.021), lam(0.02001), lam(0.01)] == [0.08, 1.3, 1.3]


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_methods())
def test_every_method_takes_a_grey_clip_as_video(name):
    shape = (20, 24, 10)
    assert choose(name, Axes(shape, roles_for("video", shape)), "video", {}).method.name == name


def test_a_subclass_inherits_the_presets_but_for_the_defaults_that_it_changes():
    class Same(TJLC):
        pass

    @dataclass(frozen=True, kw_only=True)
    class Other(TJLC):
        eta: float = 1.1

        def defaults(self, shape):
            return {"nu": 7.0}

    ours, same, other = (choose(each, PICTURE, "rgb", {}).method.parameters() for each in ("tjlc", Same, Other))
    assert same == ours and other == ours | {"eta": 1.1, "nu": 7.0} != ours


def test_a_field_that_was_set_beats_a_preset_even_if_it_is_the_default():
    assert [choose(method, PICTURE, "rgb", {}).method.eta for method in (TJLC(), TJLC(eta=1.1))] == [1.293, 1.1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["halrtc", "tnn", "tnn_dct", "wstnn", "lrtctv", "ftnn", "tctv"])
@pytest.mark.parametrize("rate", [0.5, 0.99])
def test_a_convex_methods_defaults_come_near_its_minimiser(name, rate, monkeypatch):
    monkeypatch.setattr("tjlc.methods.core.solver.TINY", 0)  # The compiled kernel is quicker.
    x = np.ascontiguousarray(tjlc.load("demo")[:36, :36, :32:4])
    mask = tjlc.random_mask(x.shape, rate)
    usual = tjlc.complete(x, mask, name, threads=1)
    slow = tjlc.complete(x, mask, usual.method, threads=1, rho=1 + (usual.method.rho - 1) / 3, max_iter=4000)
    assert tjlc.score(x, usual.tensor).psnr == pytest.approx(tjlc.score(x, slow.tensor).psnr, abs=0.3)
