"""The figures that need only records: convergence, curves and heat maps. The records are made up."""

import itertools
from pathlib import Path

import matplotlib.style
import numpy as np
import pytest
from made_up import record, stored

from tjlc.experiments.report.render import column

GAINS = {"base": 0, "mine": 3}


def psnr(data, method, rate, noise, seed):
    return 60 - 30 * rate - 50 * noise + GAINS[method] + 4 * (data == "y") + seed


def swept(beta, rho):
    return 30 - abs(np.log10(beta) + 2) + rho


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    made = []
    for data, method, rate, noise, seed in itertools.product("xy", GAINS, (0.5, 0.9), (0, 0.1), (0, 1)):
        made.append(record(data, method, rate, psnr(data, method, rate, noise, seed), seed=seed))
        made[-1] |= {"noise": noise, "as_returned": True, "iterations": 3}
        made[-1]["cost"]["seconds"] = 2.0 + GAINS[method] + seed
        made[-1]["history"] = {"change": [0, 0.1, 0.01], "residual": [1, 0.5, 0.2], "seconds": [1, 2, 4]}
        if method == "mine":
            made[-1]["history"]["objective"] = [5, None, -1]
            made[-1]["trace"] = {"seconds": [1, 2, 4, 5], "psnr": [10, 20, 25, 26]}
    made.append(record("x", "base", 0.9, 99.0, seed=2))  # Its rival lacks this mask.
    made.append(record("x", "mine", 0.7, 99.0))  # The other dataset lacks this rate.
    return stored(tmp_path_factory.mktemp("curves"), made).root


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    settings = itertools.product((0.001, 0.01, 0.1), (1, 2))
    made = [record("x", "mine", 0.9, swept(beta, rho), changed={"beta": beta, "rho": rho}) for beta, rho in settings]
    del made[0]["method"]["changed"]["rho"]  # A value that is the preset is no change.
    made += [record("x", "kinds", 0.9, 20.0 + len(init), changed={"init": init}) for init in ("zero", "a long word")]
    return stored(tmp_path_factory.mktemp("sweep"), [*made, record("x", "base", 0.9, 25.0)]).root


def points(line):
    return np.transpose(line.get_data()).tolist()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_a_curve_over_the_rates_is_the_mean_over_shared_masks_and_all_datasets(draw):
    (panel,) = draw("--kind curve --x rate --mean --noises 0 --sampling-rate").axes
    for line, method in zip(panel.lines, GAINS, strict=True):
        means = [np.mean([psnr(d, method, rate, 0, s) for d in "xy" for s in (0, 1)]) for rate in (0.9, 0.5)]
        assert points(line) == [[10, means[0]], [50, means[1]]]
    (_, low), (_, high) = panel.collections[0].get_segments()[0]
    assert high - low == pytest.approx(2 * np.std([0, 1], ddof=1))


def test_curves_over_the_noise_and_the_time(draw):
    figure = draw("--kind curve --x noise --rates 0.5 --seeds 1 --methods mine")
    assert [panel.get_title() for panel in figure.axes] == ["x, 50% missing", "y, 50% missing"]
    assert points(figure.axes[1].lines[0]) == [[noise, psnr("y", "mine", 0.5, noise, 1)] for noise in (0, 0.1)]
    (panel,) = draw("--kind curve --x time --rates 0.9 --datasets x --noises 0").axes
    assert list(map(points, panel.lines)) == [[[2.5, 33.5]], [[5.5, 36.5]]]


def test_a_curve_over_a_parameter_has_a_line_for_each_other_setting(draw, sweep):
    figure = draw(r"--kind curve --x beta --methods mine,base --latex-rename beta=$\beta$ --rename rho=r", sweep)
    first, ring, second, _, level = figure.axes[0].lines
    assert legend(figure) == ["MINE (r=1)", "MINE (r=2)", "BASE"] and list(level.get_ydata()) == [25, 25]
    assert [points(first), points(second)] == [[[b, swept(b, rho)] for b in (0.001, 0.01, 0.1)] for rho in (1, 2)]
    assert points(ring) == [[0.01, 31]]
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_xlabel()) == ("log", r"$\beta$")


def test_two_names_give_a_heat_map(draw, sweep):
    panel = draw("--kind curve --x beta,rho", sweep).axes[0]
    assert panel.images[0].get_array().tolist() == [[swept(b, rho) for b in (0.001, 0.01, 0.1)] for rho in (1, 2)]
    assert panel.patches[0].get_center().tolist() == [1, 1] and "32.00" in [text.get_text() for text in panel.texts]
    panel = draw("--kind curve --x rate,noise --datasets y --methods base --seeds 0").axes[0]
    assert panel.images[0].get_array().tolist() == [[psnr("y", "base", r, n, 0) for r in (0.5, 0.9)] for n in (0, 0.1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "right"),
    [
        ("", [[1, np.nan], [2, 0.1], [3, 0.01]]),
        ("--y residual --x time", [[1, 1], [2, 0.5], [4, 0.2]]),
        ("--y psnr", [[1, 10], [2, 20], [3, 25], [3, 26]]),
        ("--y objective", [[1, 5], [2, np.nan], [3, -1]]),
    ],
)
def test_convergence(draw, flags, right):
    (panel,) = draw(f"--kind convergence --datasets x --rates 0.5 --noises 0 {flags} -o out.tex").axes
    np.testing.assert_array_equal(points(panel.lines[-1]), right)
    assert ("not drawn, for some or all runs of BASE" in Path("out.tex").read_text()) == (len(panel.lines) == 1)


def test_one_methods_convergence_has_a_line_for_each_dataset(draw):
    figure = draw("--kind convergence --methods base --noises 0 --rename y=Second")
    assert legend(figure) == ["x", "Second"] and len(figure.axes) == 2


def test_a_citation_goes_into_the_caption_and_a_formula_into_the_figure(draw):
    names = r"--latex-rename base=$\ell_1$~\cite{a,b},mine=\textbf{Ours} --rename mine=$5"
    assert legend(draw(f"--kind curve --mean --noises 0 {names} -o out.tex")) == [r"$\ell_1$", r"\$5"]
    assert r"The figure shows $\ell_1$~\cite{a,b}, \textbf{Ours}." in Path("out.tex").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("line", ["--kind curve --indices psnr,ergas", "--kind convergence", "--kind curve --x init"])
def test_no_text_is_clipped_or_overlaps_in_a_column(draw, study, sweep, line):
    figure = draw(f"{line} -o figure.png", sweep if "init" in line else study)
    assert figure.get_figwidth() * 72.27 == pytest.approx(228)
    with matplotlib.style.context(["default", column.PAPER_PARAMS]):
        figure.draw_without_rendering()
        own = [text for axes in figure.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label)]
        shown = [text for text in (*own, *figure.texts, *figure.legends[0].texts) if text.get_visible()]
        boxes = [text.get_window_extent().padded(-0.5) for text in shown]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes) and len(boxes) > 8
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_each_ticks_label_is_the_value_at_its_place(draw, sweep):
    figure = draw("--kind curve --x beta --methods mine", sweep)
    for text in figure.texts:
        assert float(text.get_text()) == pytest.approx(text.get_position()[text.get_ha() == "right"])
    assert len(figure.texts) > 5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--kind curve --x nosie", "Did you mean 'noise'"),
        ("--kind curve --rates 0.9", "differ only in rate"),
        ("--kind curve --x rate,time", "neither of them a time"),
        ("--kind curve --patterns stripes", "There are: entries"),
        ("--kind convergence --y objektive", "Did you mean 'objective'"),
        ("--kind convergence --y psnr --methods base", "trace=true"),
        ("--kind convergence --mean", "--mean is for --kind curve"),
        ("--kind curve --rename nobody=X", "'nobody' to rename"),
    ],
)
def test_a_bad_choice_gets_one_message(tjlc, study, line, message):
    outcome = tjlc("figure", study, *line.split())
    assert outcome.status == 2 and message in outcome.err and not Path("figure.pdf").exists()
