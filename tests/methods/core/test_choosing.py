"""One rule gives every method its parameters, and the convex methods' defaults reach their minimisers."""

from dataclasses import dataclass

import numpy as np
import pytest

import tjlc
from tjlc.conf import tuned
from tjlc.methods import METHODS
from tjlc.methods.core.presets import choose, kind_from_shape, roles_for
from tjlc.methods.core.resolving import built_in_methods
from tjlc.methods.core.shapes import Axes

TJLC = METHODS["tjlc"]
PICTURE = Axes((32, 32, 3))
pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")


@pytest.fixture
def made_up_presets(monkeypatch):
    """Replace the built-in presets. Their `tau` holds for a quarter of PICTURE's entries, and follows the root."""

    def presets(name, **by_kind):
        tuning = tuned.Tuning(trials=1, datasets={}, missing_rates=[0.8])
        common = {"psnr": None, "tuning": tuning, "scaling": tuned.Scaling(entries=768, powers={"tau": 0.5})}
        by_kind = {f"{kind} 80%": tuned.Preset(parameters=each, **common) for kind, each in by_kind.items()}
        return {name: tuned.TunedPresets(name=name, origin="", revision=1, by_kind=by_kind)}

    made = presets("tjlc", rgb={"eta": 1.293, "nu": 2, "tau": 50}, traffic={"eta": 1.13}, video={"alpha": [2] * 10})
    made |= presets("lrtc", rgb={"penalty": "log", "gamma": 7, "tau": 50, "alpha": [2] * 6})
    monkeypatch.setattr(tuned, "built_in_presets", lambda: made)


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


def test_complete_applies_the_presets_for_the_shape_and_says_so(made_up_presets):
    x = tjlc.load("demo")[:16, :16, :3]
    mask = tjlc.random_mask(x.shape, 0.5)
    guessed, told, plain = (
        tjlc.complete(x, mask, "tjlc", max_iter=1, kind=kind) for kind in (None, "traffic", "other")
    )
    assert [result.method.eta for result in (guessed, told, plain)] == [1.293, 1.13, 1.1]
    assert ["colour picture" in " ".join(result.notes) for result in (guessed, told, plain)] == [True, False, False]
    with pytest.raises(tjlc.TjlcError, match="kind must be one of"):
        tjlc.complete(x, mask, kind="scene")


def test_a_configs_own_preset_holds_from_its_missing_rate_on_and_is_laid_over_ours(made_up_presets):
    def chosen(share):
        own = {"rgb": {"nu": 3}, "rgb from 98%": {"nu": 4}}
        method = choose("tjlc", Axes(PICTURE, observed_share=share), "rgb", {}, own=own).method
        return method.nu, method.tau

    assert [chosen(0.021), chosen(0.02001), chosen(0.01)] == [(3, 100), (4, 100), (4, 100)]


def test_weights_and_a_penaltys_arguments_apply_only_to_what_they_were_tuned_for(made_up_presets):
    colour, grey = (Axes(shape, roles_for("video", shape)) for shape in [(20, 20, 3, 9), (20, 20, 9)])
    assert [choose("tjlc", axes, "video", {}).method.alpha for axes in (colour, grey)] == [(2,) * 10, (1,) * 6]

    def lrtc(**given):
        found = choose("lrtc", PICTURE, "rgb", given).method.parameters()
        return found.get("gamma"), found["tau"], found["alpha"]

    assert lrtc() == lrtc(penalty="log") == (7, 100, [2] * 6)
    assert lrtc(penalty="mcp") == (10, 100, [2] * 6) and lrtc(penalty=lambda sigma: sigma) == (None, 100, [2] * 6)
    assert lrtc(unfoldings="modes") == (7, 100, [1] * 3)


def test_a_thin_volume_is_not_taken_for_a_scene_if_its_kind_is_named():
    weights = [choose("wstnn", Axes((90, 100, 20)), kind, {}, own=False).method.alpha for kind in ("mri", "msi")]
    assert weights == [(1, 1, 1), (0.001, 1, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_methods())
def test_every_method_takes_a_grey_clip_as_video(name):
    shape = (20, 24, 10)
    assert choose(name, Axes(shape, roles_for("video", shape)), "video", {}).method.name == name


def test_a_subclass_inherits_the_presets_but_for_the_defaults_that_it_changes(made_up_presets):
    class Same(TJLC):
        pass

    @dataclass(frozen=True, kw_only=True)
    class Other(TJLC):
        eta: float = 1.1

        def defaults(self, shape):
            return {"nu": 7.0}

    ours, same, other = (choose(each, PICTURE, "rgb", {}).method.parameters() for each in ("tjlc", Same, Other))
    assert same == ours and other == ours | {"eta": 1.1, "nu": 7.0} != ours


def test_a_field_that_was_set_beats_a_preset_even_if_it_is_the_default(made_up_presets):
    assert [choose(method, PICTURE, "rgb", {}).method.eta for method in (TJLC(), TJLC(eta=1.1))] == [1.293, 1.1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["halrtc", "tnn", "tnn_dct", "wstnn", "lrtctv", "ftnn", "tctv"])
@pytest.mark.parametrize(("bands", "rate"), [(8, 0.5), (8, 0.97), (8, 0.99), (3, 0.95)])
def test_a_convex_method_comes_near_its_minimiser_far_from_where_its_preset_was_tuned(name, bands, rate, monkeypatch):
    monkeypatch.setattr("tjlc.methods.core.solver.TINY", 0)  # The compiled kernel is quicker.
    x = np.ascontiguousarray(tjlc.load("demo")[:36, :36, : 4 * bands : 4])
    mask = tjlc.random_mask(x.shape, rate)
    usual = tjlc.complete(x, mask, name, threads=1)
    slow = tjlc.complete(x, mask, usual.method, threads=1, rho=1 + (usual.method.rho - 1) / 3, max_iter=4000)
    assert tjlc.score(x, usual.tensor).psnr == pytest.approx(tjlc.score(x, slow.tensor).psnr, abs=0.3)
