"""`tjlc figure`: what it draws, checked against the stored estimates, and how it fits a paper."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib.style
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from skimage.color import deltaE_ciede2000, rgb2lab

from tjlc import benchmark, random_mask
from tjlc.experiments.report import style
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.insets import Box, inset_for
from tjlc.methods.core.resolving import built_in_methods

CUBE = np.random.default_rng(0).random((20, 30, 6))
CLIP = np.random.default_rng(1).random((16, 20, 3, 4))
LONG = "A method with a very long name, $5 & 100%_of_it_in_one_unbreakable_word_that_goes_on"


def level(observed, mask, height=0.5):
    return 0 * observed + height


def filled(truth, height):
    return np.where(random_mask(truth.shape, 0.5), truth, height)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Thirteen constant fills on a cube, and two on a clip. Their estimates are known."""
    root = tmp_path_factory.mktemp("figures")
    np.save(root / "cube.npy", CUBE)
    np.save(root / "clip.npy", CLIP)
    methods = {f"m{n}": (level, {"height": n / 16}) for n in range(12)} | {LONG: level}
    common = {"missing_rates": 0.5, "out": root / "study", "report": False}
    benchmark(methods, root / "cube.npy", settings={"normalize": False, "dataset.kind": "msi"}, **common)
    few = {name: methods[name] for name in ("m4", "m8")}
    benchmark(few, root / "clip.npy", settings={"normalize": False, "dataset.kind": "video"}, **common)
    return root / "study"


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text() and text.get_visible()]


def images(figure):
    return [np.asarray(image.get_array()) for image in figure.axes[0].images]


@pytest.mark.slow
def test_the_pictures_are_the_chosen_bands_box_and_methods_in_order(draw):
    figure = draw("--datasets cube --methods m8,m4 --bands 5,1,3 --zoom 2,4,5,8 --errors --sampling-rate")
    original, inset, observed, _, first, first_inset, second, _, _, first_error, second_error = images(figure)
    bands, mask = [4, 0, 2], random_mask(CUBE.shape, 0.5)
    for picture, tensor in ((original, CUBE), (observed, CUBE * mask), (first, filled(CUBE, 0.5))):
        assert np.abs(picture - 255 * tensor[..., bands]).max() <= 0.5
    assert np.abs(second - 255 * filled(CUBE, 0.25)[..., bands]).max() <= 0.5
    assert np.array_equal(inset, original[2:7, 4:12]) and np.array_equal(first_inset, first[2:7, 4:12])
    errors = np.abs(filled(CUBE, 0.25) - CUBE)[..., bands]
    np.testing.assert_allclose(second_error, errors.mean(axis=2))
    assert len({image.get_clim() for image in figure.axes[0].images[-3:]}) == 1 and first_error.shape == (20, 30)
    decibels = np.mean(-10 * np.log10(np.mean(errors**2, axis=(0, 1))))
    assert {"cube, 50% sampling rate, bands 5, 1, 3", f"{decibels:.2f} dB"} <= set(texts(figure))
    assert [text for text in texts(figure) if re.fullmatch(r"m\d", text)] == ["m8", "m4"]


def test_a_frame_is_in_colour_and_pixels_stay_square(draw):
    figure = draw("--datasets clip --frame 2 --zoom none --no-observed --indices none --keep-suffixes")
    assert np.abs(images(figure)[0] - 255 * CLIP[..., 1]).max() <= 0.5 and len(images(figure)) == 3
    left, right, bottom, top = figure.axes[0].images[0].get_extent()
    assert (right - left) / (bottom - top) == pytest.approx(20 / 16)
    assert texts(figure) == ["clip.npy, 50% missing, frame 2", "Original", "m4", "m8"]


def test_a_method_without_a_run_is_named(draw):
    shown = texts(draw("--methods m1,m4"))
    assert shown.count("not run") == 1 and shown.count("m4") == 2  # Each block names its methods.


@settings(max_examples=300)
@given(st.floats(0, 1), st.floats(0, 1), st.floats(0.01, 1), st.floats(0.01, 1), st.booleans())
def test_an_inset_never_covers_its_box(left, top, width, height, only_below):
    box = Box(left * (1 - width), top * (1 - height), width, height)
    if (inset := inset_for(box, only_below=only_below)) is None:
        assert max(width, height) > 0.2
        return
    across = min(box.left + box.width, inset.left + inset.width) - max(box.left, inset.left)
    down = min(box.top + box.height, inset.top + inset.height) - max(box.top, inset.top)
    assert min(across, down) < 0
    assert inset.width / box.width == pytest.approx(inset.height / box.height) and inset.width > 1.4 * box.width
    assert min(inset) >= 0 and max(inset.left + inset.width, inset.top + inset.height) <= 1 + 1e-9


def test_a_box_that_leaves_no_corner_free_is_magnified_under_its_picture(draw):
    figure = draw("--datasets cube --methods m4 --no-observed --zoom 3,5,14,20")
    original, _, magnified, _ = figure.axes[0].images
    assert magnified.get_array().shape == (14, 20) and magnified.get_extent()[3] > original.get_extent()[2]


def test_the_index_of_each_band_and_frame(draw):
    figure = draw("--kind bands --methods m4 --indices psnr,mae")
    for (psnr, mae), truth in zip((figure.axes[:2], figure.axes[2:]), (CLIP, CUBE), strict=True):
        errors = np.abs(filled(truth, 0.25) - truth)
        decibels = -10 * np.log10(np.mean(errors**2, axis=(0, 1)))
        np.testing.assert_allclose(psnr.lines[0].get_ydata(), decibels.reshape(-1, truth.shape[-1]).mean(axis=0))
        hidden, others = ~random_mask(truth.shape, 0.5), tuple(range(truth.ndim - 1))
        np.testing.assert_allclose(mae.lines[0].get_ydata(), errors.mean(axis=others, where=hidden))
    assert [panel.get_xlabel() for panel in figure.axes] == ["Frame", "Frame", "Band", "Band"]


def test_the_spectrum_at_a_pixel(draw):
    truth, estimate, observed = draw("--kind spectrum --at 3,25 --datasets cube --methods m4").axes[0].lines
    np.testing.assert_allclose(truth.get_ydata(), CUBE[3, 25])
    np.testing.assert_allclose(estimate.get_ydata(), filled(CUBE, 0.25)[3, 25])
    assert list(observed.get_xdata()) == list(np.flatnonzero(random_mask(CUBE.shape, 0.5)[3, 25]) + 1)


def test_the_singular_values_of_an_unfolding(draw):
    truth, estimate = draw("--kind singular --unfolding 3 --datasets cube --methods m4").axes[0].lines
    for line, tensor in ((truth, CUBE), (estimate, filled(CUBE, 0.25))):
        np.testing.assert_allclose(
            line.get_ydata() ** 2, np.linalg.eigvalsh(np.tensordot(tensor, tensor, ((0, 1),) * 2))[::-1]
        )
    truth, _ = draw("--kind singular --unfolding 1,3 --datasets clip --methods m4").axes[0].lines
    slices = [CLIP[:, column, :, frame] for frame in range(4) for column in range(20)]
    circulant = np.block([[slices[(row - column) % 80] for column in range(80)] for row in range(80)])
    assert len(truth.get_ydata()) == 3
    assert 80 * truth.get_ydata().sum() == pytest.approx(np.linalg.norm(circulant, "nuc"))


@pytest.mark.slow
def test_the_phase_diagram_counts_exact_recoveries(tjlc, draw, records_in):
    sweep = "run -m method=tnn dataset=lowrank dataset.model=tubal dataset.shape=[16,16,3] dataset.rank=1,9"
    assert tjlc(f"{sweep} missing_rate=0.1,0.9 dataset.seed=0,1 --out phase --no-report").status == 0
    assert {record["normalize"] for record in records_in(Path("phase"))} == {False}
    assert images(draw("--kind phase", "phase"))[0].tolist() == [[1, 0], [0, 0]]
    figure = draw("--kind phase --sampling-rate", "phase")
    assert images(figure)[0].tolist() == [[0, 1], [0, 0]] and "Sampling rate (%)" in texts(figure)
    assert "RSE" in tjlc("table phase --datasets lowrank").out
    assert "0.000 dB" in tjlc("run --from phase --no-report").out


@pytest.mark.slow
@pytest.mark.parametrize("line", ["--errors --indices psnr,ssim", "--kind bands", "--kind spectrum --at 0,0 --wide"])
def test_a_figure_has_its_columns_width_and_no_text_is_clipped_or_overlaps(draw, line):
    figure = draw(f"{line} --datasets cube -o figure.png")
    assert figure.get_figwidth() * 72.27 == pytest.approx(465 if "--wide" in line else 228)
    with matplotlib.style.context(["default", column.PAPER_PARAMS]):
        figure.draw_without_rendering()
        own = [part for axes in figure.axes for part in (*axes.texts, axes.title, axes.xaxis.label, axes.yaxis.label)]
        shown = [*own, *figure.texts, *(text for legend in figure.legends for text in legend.texts)]
        boxes = [text.get_window_extent().padded(-1) for text in shown if text.get_text()]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes) and len(boxes) > 13
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    if figure.legends:
        looks = [(line.get_color(), line.get_marker()) for line in figure.axes[0].lines if line.get_label()]
        assert len(set(looks)) == len(looks) >= 13


def test_any_two_methods_differ_clearly_in_colour_and_in_marker():
    looks = style.looks([*built_in_methods(), "mine", "yours"])
    colours = rgb2lab([to_rgb(look["color"]) for look in looks.values()])
    assert min(deltaE_ciede2000(one, other) for one, other in itertools.combinations(colours, 2)) > 14
    markers = [looks[name]["marker"] for name in built_in_methods()]
    assert len(set(markers)) == len(markers)


def test_a_pdf_embeds_its_fonts_and_is_the_same_each_time(draw):
    draw("--kind bands --methods m4 -o a.pdf")
    draw("--kind bands --methods m4 -o b.pdf")
    content = Path("a.pdf").read_bytes()
    assert content == Path("b.pdf").read_bytes() and b"/FontFile2" in content and b"/Type3" not in content


def test_a_float_compiles_and_only_the_explicit_caption_is_latex(tjlc, study):
    caption = r"At $\sigma=1$ \& \emph{more}"
    tjlc("figure", study, "--datasets", "clip", "--latex-caption", caption, "-o", "out/raw.tex")
    tjlc("figure", study, "--datasets", "clip", "--caption", caption, "--wide", "-o", "plain.tex")
    tjlc("table", study, "--datasets", "clip", "--latex-caption", caption, "-o", "table.tex")
    assert caption in Path("out/raw.tex").read_text() and caption in Path("table.tex").read_text()
    assert r"\$\textbackslash{}sigma" in Path("plain.tex").read_text()
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = r"Text. \input{out/raw}\input{plain}\input{table}"
    head = r"\documentclass[twocolumn]{article}\usepackage{graphicx,booktabs}"
    Path("paper.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "paper"], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_a_method_that_reads_the_truth_is_flagged_in_the_figure_itself(tjlc, draw):
    tjlc("run method=pstnn method.max_iter=2 dataset=cube.npy missing_rate=0.5 --out own_study --no-report")
    assert "PSTNN (max_iter=2) (reads the truth)" in texts(draw("--kind bands", "own_study"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--bands 7 --datasets cube", "Choose from 1 to 6"),
        ("--bands 0 --datasets cube", "counts from 1"),
        ("--bands 1,2", "one number for a grey picture"),
        ("--bands 1,2,3 --datasets clip", "has colours of its own"),
        ("--zoom 10,10,11,5 --datasets cube", "within the 20×30 pixels"),
        ("--zoom 1,1,0,5", "does not lie within"),
        ("--kind spectrum", "--at ROW,COLUMN"),
        ("--kind spectrum --at 20,0 --datasets cube", "within the 20×30 pixels"),
        ("--kind bands --zoom 1,1,2,2", "--zoom is for --kind pictures"),
        ("--kind bands --indices sam --datasets cube", "SAM has no meaning for one band"),
        ("--kind singular --unfolding 1,4 --datasets cube", "Choose from 1 to 3"),
        ("--kind phase", "dataset=lowrank"),
        ("--methods observed", "at least one method"),
        ("--methods m44", "Did you mean"),
        ("-o figure.doc", ".pdf, .png, .svg or .tex"),
        ("-o 50%.tex", "LaTeX cannot include"),
    ],
)
def test_a_bad_choice_gets_one_message_and_no_file(tjlc, study, line, message):
    before = set(Path().iterdir())
    outcome = tjlc("figure", study, *line.split())
    assert outcome.status == 2 and message in outcome.err and set(Path().iterdir()) == before
