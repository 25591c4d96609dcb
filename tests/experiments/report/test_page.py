"""index.html in a real browser. Loading it is slow, so the tests share tabs, which go back to the opening view."""

import base64
import csv
import io
import itertools
import shutil
import subprocess
import urllib.parse
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import PIL.Image
import pytest
from made_up import AWKWARD, record, stored

from generate import figures
from tjlc.experiments.report import build
from tjlc.experiments.report.frame import frame
from tjlc.experiments.report.general.standings import standings
from tjlc.experiments.report.page import to_page
from tjlc.experiments.report.render import drawing, escape
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.later_indices import LaterIndex, LaterValue

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

HOSTILE = "</script><img src=x onerror=window.hit=1> <b>%{x} & $_"
TWO = '=two, "Č" #&+%'
PSNR = {"one": {"tnn": 20, "tjlc": 30, HOSTILE: 25}, TWO: {"tnn": 34, "tjlc": 32, HOSTILE: 25}}
SSIM = {"tnn": 0.95, "tjlc": 0.9, HOSTILE: 0.7}
LEVEL = {"tnn": 0.2, "tjlc": 0.6, HOSTILE: 0.9}
OPENING = [["TJLC", "30.00"], ["TNN", "26.00"], [HOSTILE, "24.00"]]
SETTINGS = 20
BROWSERS = {
    "desktop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True},
    "no script": {"viewport": {"width": 360, "height": 700}, "java_script_enabled": False},
}


def run(data, kind, *arguments, cpu_seconds=0.282, **options):
    made = record(data, *arguments, **options)
    made["dataset"]["kind"], made["cost"]["cpu_seconds"] = kind, cpu_seconds
    return made


def reported(folder):
    """Write the report with one small figure, because drawing is its slow part. Return the page's path."""
    figure = drawing.finish(drawing.Figure(figsize=(1, 1)), "blank", "A figure")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build.curves, "figures", lambda *_: [figure])
        patch.setattr(build.figures, "convergence", lambda *_: [])
        patch.setattr(build.sweep_figures, "figures", lambda *_: [])
        patch.setattr(build.pictures, "draw", lambda *_: None)
        build.write_report(folder, folder.root, "tjlc report <here>")
    return folder.root / "index.html"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three methods have every case. TJLC also has a further seed, and a few others have single runs."""
    made = [
        run(data, kind, method, rate, psnr - drop, ssim=SSIM[method], ergas=psnr)
        for (data, methods), kind in zip(PSNR.items(), ("msi", "video"), strict=True)
        for method, psnr in methods.items()
        for rate, drop in ((0.9, 0), (0.95, 2))
    ]
    made += [run(data, kind, "tjlc", 0.9, 50.0, seed=1) for data, kind in (("one", "msi"), (TWO, "video"))]
    made += [run("one", "msi", "tjlc", 0.99, 10.0), run("one", "msi", "tjlc_plus", 0.99, 11.0, cpu_seconds=0.29)]
    made[-1]["history"]["change"] = [1.01 * change for change in made[-1]["history"]["change"]]
    made += [run("one", "msi", "pstnn", 0.9, 21.0), run("three", "msi", "tjlc", 0.99, 9.0)]
    made += [run("road", "traffic", name, 0.9, 9.0, rmse=x, mape=2 * x) for name, x in (("tnn", 31.0), ("tjlc", 42.0))]
    folder = stored(tmp_path_factory.mktemp("study"), made)
    truth = np.full((40, 16, 2), 0.6)
    truth[0, 0], truth[-1, -1] = 0, 1
    for each in folder.read_all():
        estimate = np.full(truth.shape, LEVEL.get(each.method.name, 0.5))
        thumbnails.save(folder.thumbnails_path(each.stem), None, truth, 0 * truth, estimate, 1.0)
    return reported(folder)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """One method has many settings, on synthetic data with tiny errors. There are also two indices of a user's."""
    made = [
        run(data, "lowrank", "tjlc", 0.9, 90.0 - nu, changed={"nu": nu, "order": "literal"}, rse=nu * 1e-10, sam=1.0)
        for nu in range(1, SETTINGS + 1)
        for data in ("a", "b")
    ]
    folder = stored(tmp_path_factory.mktemp("sweep"), made)
    for name, label, lower in (("worst", HOSTILE, True), ("plain", "=plain", None)):
        values = {
            each.stem: LaterValue(finished=each.finished, value=each.indices.psnr, observed=0)
            for each in folder.read_all()
            if each.method.changed["nu"] < SETTINGS
        }
        described = {"label": label, "lower_is_better": lower, "digits": 1}
        LaterIndex(name=name, target=f"mine.py:{name}", values=values, **described).write(folder.root)
    return reported(folder)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Scenes, a photograph and a scan at different rates, and traffic. The methods' order differs between them all."""
    made = []
    for data, kind, peak, rates, errors in (
        ("scene", "msi", 1, (0.9, 0.95, 0.99), (0.0164, 0.0188, 0.03)),
        ("photo", "rgb", 1, (0.7, 0.9), (0.0164, 0.0188, 0.03)),
        ("scan", "mri", 4095, (0.9,), (90.0, 50.0, 70.0)),
        ("road", "traffic", 3334, (0.9,), (42.0, 31.0, 20.0)),
    ):
        for rate, (place, method) in itertools.product(rates, enumerate(("tjlc", "tnn", "pstnn"))):
            psnr, ssim = (30.003, 30.001, 20.0)[place], (0.9001, 0.9004, 0.5)[place]
            indices = {"ssim": ssim, "rmse": errors[place], "mape": 5.0, "rse": (1.2341e-9, 1.2344e-9, 0.3)[place]}
            made.append(run(data, kind, method, rate, psnr, cpu_seconds=3.0 - place, **indices))
            made[-1]["dataset"]["data_range"] = peak
    folder = stored(tmp_path_factory.mktemp("mixed"), made)
    truth = np.linspace(0, 1, 16 * 16 * 2).reshape(16, 16, 2)
    for each in folder.read_all():
        # Another method has the best picture at each rate.
        error = {"tjlc": 0.1, "tnn": 0.2, "pstnn": 0.3 if each.mask.missing_rate == 0.9 else 0.05}[each.method.name]
        thumbnails.save(folder.thumbnails_path(each.stem), None, truth, 0 * truth, truth + error, 1.0)
    return reported(folder)


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture(scope="module")
def tabs(browser):
    """Return a tab for each kind of browser, and the list of their errors and of their requests for other files."""
    opened, faults = {}, []
    for kind, options in BROWSERS.items():
        page = opened[kind] = browser.new_page(permissions=["clipboard-read", "clipboard-write"], **options)
        page.on("pageerror", lambda error: faults.append(error))  # An older Playwright refuses a built-in method.
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request",
            lambda asked: asked.is_navigation_request() or asked.url.startswith("data:") or faults.append(asked.url),
        )
    return opened, faults


@pytest.fixture
def visit(tabs):
    """Open a page with these choices in its address. It may log no error and load no other file."""
    opened, faults = tabs

    def open_page(path, kind="desktop", **choices):
        page = opened[kind]
        page.bring_to_front()
        if page.url.partition("#")[0] != path.as_uri():
            page.goto(path.as_uri())
        if kind != "no script":
            go_to(page, urllib.parse.urlencode(choices, doseq=True))
        return page

    faults.clear()
    yield open_page
    assert not faults


@pytest.fixture
def no_plotly(monkeypatch):
    """Leave out Plotly, which is most of the file, where no script will run."""
    monkeypatch.setattr("tjlc.experiments.report.page.get_plotlyjs", str)


def go_to(page, fragment):
    page.evaluate("(fragment) => { location.hash = fragment; scrollTo(0, 0); }", fragment)


def board(page, columns=2):
    rows = page.locator("#leaderboard tbody tr").all_inner_texts()
    return [row.split("\t")[:columns] for row in rows]


def headings(page):
    return page.locator("#leaderboard th").all_inner_texts()


def drawn(page, plot, part):
    return page.evaluate("([plot, part]) => byId(plot).data.map((line) => line[part])", [plot, part])


def box(page, name):
    return page.locator("#controls").get_by_label(name, exact=True)


def place(locator):
    corner = locator.bounding_box()
    return corner["x"], corner["y"]


def is_in_sight(locator):
    return locator.evaluate(
        "(part) => part.getBoundingClientRect().top >= -1 && part.getBoundingClientRect().bottom <= innerHeight"
    )


def copied(page):
    """Return the leaderboard's LaTeX and the rows of its CSV."""
    page.click("#copy-leaderboard")
    text = urllib.parse.unquote(page.get_attribute("#leaderboard-csv", "href").partition(",")[2])
    return page.evaluate("navigator.clipboard.readText()"), list(csv.DictReader(text.splitlines()))


def sides(page, caption):
    """Return the red level on each side of the viewer, once its caption has this text."""
    page.locator("#viewer-caption", has_text=caption).wait_for()
    return page.evaluate(
        """[0.3, 0.7].map((at) => { const c = byId('viewer-canvas');
        return c.getContext('2d').getImageData(at * c.width, c.height / 2, 1, 1).data[0]; })"""
    )


@pytest.mark.slow
def test_the_first_screen_is_the_same_with_and_without_javascript(visit, study):
    page, plain = visit(study), visit(study, "no script")
    assert page.inner_text("h1") == "TJLC leads with 30.00 dB PSNR, 4.00 dB ahead of TNN."
    assert "Too few datasets" in page.inner_text("header") and "tjlc report <here>" in page.inner_text("footer")
    assert board(page) == board(plain) == OPENING
    scripted, unscripted = (set(each.inner_text("header").splitlines()) for each in (page, plain))
    assert scripted == unscripted
    plain.click("text=All results")
    assert plain.locator("#table-summary table").is_visible() and not plain.locator("#copy-leaderboard").is_visible()


@pytest.mark.slow
def test_the_address_holds_the_view_for_a_link_and_for_the_back_button(visit, study):
    page = visit(study)
    box(page, "one").uncheck()
    box(page, "TJLC").uncheck()
    page.select_option("#index", "ERGAS")
    page.select_option("#viewer-data", TWO)
    page.select_option("#viewer-left", f"method:{HOSTILE}")
    page.select_option("#viewer-right", "observed")
    page.select_option("#case", index=1)

    def check():
        assert not box(page, "one").is_checked() and page.input_value("#index") == "ergas"
        assert board(page) == [[HOSTILE, "25.0"], ["TNN", "34.0"]]
        assert drawn(page, "by-time", "y") == [[25], [34]] and page.input_value("#case") == f"{TWO},0.95"
        assert sides(page, "Right: Observed") == [230, 0] and page.input_value("#viewer-data") == TWO

    shared = page.url
    page.goto("about:blank")
    page.go_back()
    check()
    page.click("#reset-view")
    assert board(page) == OPENING and page.url.endswith("#")
    page.goto(shared)
    check()

    box(page, "TJLC").check()
    assert len(board(page)) == 3
    page.go_back()
    check()
    assert page.evaluate("window.hit") is None


def test_a_stale_or_garbled_address_gives_the_opening_view(visit, study):
    page = visit(study)
    names = (
        "index",
        "show",
        "method",
        "rate",
        "data",
        "sort",
        "order",
        "case",
        "hide",
        "picture",
        "at",
        "left",
        "wipe",
    )
    for fragment in ("%E0%A4%A&&=&%", *("&".join(f"{name}={key}" for name in names) for key in ("__proto__", "-1"))):
        go_to(page, fragment)
        assert board(page) == OPENING and page.input_value("#viewer-wipe") == "50"
    assert "Ignored: 5 choices in the address" in page.inner_text("#leaderboard-notes")
    go_to(page, "method=gone&method=TNN")
    assert [name for name, _ in board(page)] == ["TNN"]


def test_the_headline_and_its_caveats_follow_the_choices(visit, study):
    page = visit(study)
    box(page, "TJLC").uncheck()
    assert page.inner_text("h1") == f"TNN leads with 26.00 dB PSNR, 2.00 dB ahead of {HOSTILE}."
    assert "TJLC" not in page.inner_text("header") and "not tested" in page.inner_text("#basis")
    box(page, "PSTNN").check()
    assert page.inner_text("#basis").startswith(f"Mean of 1 case: one, at 90% missing. {HOSTILE} is best in 1.")
    assert "reads the complete tensor" in page.inner_text("header")
    assert f"share no mask there: {TWO} at 90%; every dataset at 95%." in page.inner_text("#leaderboard-notes")
    height = page.locator("header").bounding_box()["height"]
    page.get_by_role("button", name="None: Methods").click()
    assert page.locator("header").bounding_box()["height"] == height
    assert page.inner_text("h1") == "No run fits these choices." and not page.is_visible("#caveats")


@pytest.mark.slow
def test_the_papers_page_names_the_paper_and_says_whether_it_holds(visit, tmp_path, no_plotly):
    folder = Folder(Path(__file__).parents[3] / "results" / "paper")
    runs = build.read_runs(folder)
    (tmp_path / "index.html").write_text(to_page([], runs, standings(runs), folder, []), encoding="utf-8")
    page = visit(tmp_path / "index.html", "no script")
    text, place = page.inner_text("#replication"), page.locator("#replication").bounding_box()
    assert page.inner_text("h1") == "Of the paper's 14 claims, 12 hold, 1 holds by a smaller margin, 1 fails."
    assert place["y"] + place["height"] < 700
    assert "Hongbing Zhang, “Low-rank tensor completion via tensor joint rank with logarithmic composite norm”" in text
    ours, theirs = (figures.value(f"reproduced {whose}").replace("the ", "") for whose in ("tjlc", "baselines"))
    assert f"{ours} for TJLC and {theirs} for the baselines" in text


def test_a_leaderboard_says_that_the_papers_claims_count_only_its_baselines(visit, tmp_path, no_plotly):
    scores = dict.fromkeys(("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp"), 20.0) | {"auto": 40.0}
    made = [run("mri", "mri", name, 0.95, psnr) for name, psnr in (scores | {"tjlc": 20.1}).items()]
    page = visit(reported(stored(tmp_path, made)), "no script")
    text = page.inner_text("#replication")
    assert page.inner_text("h1").startswith("AUTO leads") and "do not count for its claims: AUTO." in text
    assert "Of the paper's 14 claims, 1 holds, 1 holds by a smaller margin, 12 lack runs." in text
    page.click("text=Each claim")
    assert "counting only the paper's seven baselines" in page.locator("#table-verdict tbody tr").first.inner_text()


def test_copies_name_the_choices_and_keep_the_footnotes(visit, study):
    latex, rows = copied(visit(study, method=["PSTNN", "TNN", HOSTILE], data="one", rate=0.9, index="ssim"))
    assert r"\caption{Methods ranked by SSIM. Mean of 1 case: one, at 90\% missing.}" in latex
    assert r"TNN & \textbf{0.950} & 0.000 & 1" in latex and r"\textsuperscript{a}\,PSTNN's rank rule reads" in latex
    assert [row["Method"] for row in rows] == ["TNN", "PSTNN", HOSTILE]
    assert {(row["Datasets"], row["Missing"], row["Ranked by"]) for row in rows} == {("one", "90%", "SSIM")}
    assert "reads the complete tensor" in rows[1]["Notes"] and "Mask seed: 0." in rows[0]["Notes"]

    page = visit(study, data=TWO)
    latex, rows = copied(page)
    assert escape.latex(TWO) in latex and escape.latex(HOSTILE) in latex and rows[0]["Datasets"] == f"'{TWO}"
    for name in AWKWARD[:-1]:
        assert page.evaluate("latexText", name) == escape.latex(name)
        assert page.evaluate("spreadsheetText", name) == escape.spreadsheet(name)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_copied_latex_compiles(visit, study, sweep, tmp_path):
    tables = [copied(visit(study))[0], copied(visit(sweep, "phone", show=["worst", "plain"]))[0]]
    (tmp_path / "copy.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{''.join(tables)}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "copy.tex"]
    compiled = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert compiled.returncode == 0, compiled.stdout
    assert r"\textbf{1.00$\times$10\textsuperscript{$-$10}}" in tables[1]


def test_the_reports_own_tables_and_figures_can_be_taken_along(visit, study):
    page = visit(study)
    page.click("text=All results")
    page.locator("#table-summary + .actions button").click()
    assert page.evaluate("navigator.clipboard.readText()") == (study.parent / "tables" / "summary.tex").read_text()
    for path in ("tables/summary.csv", "figures/blank.pdf"):
        link = page.get_attribute(f"a[download='{Path(path).name}']", "href")
        assert base64.b64decode(link.partition(",")[2]) == (study.parent / path).read_bytes()


def test_the_curve_uses_the_same_seeds_as_the_table(visit, study):
    page = visit(study, rate=0.9)
    assert board(page) == [["TJLC", "31.00"], ["TNN", "27.00"], [HOSTILE, "25.00"]]
    assert "Left out: 2 runs on seeds that not every method has." in page.inner_text("#leaderboard-notes")
    page = visit(study, rate=0.9, method="TJLC")
    assert board(page) == [["TJLC", "40.50"]]
    assert drawn(visit(study, rate=[0.9, 0.95], method="TJLC"), "by-rate", "y") == [[40.5, 29]]
    assert drawn(visit(study), "by-rate", "y") == [[27, 25], [25, 23], [31, 29]]


def test_the_viewer_keeps_a_pictures_shape_and_explains_its_numbers(visit, study):
    page = visit(study, picture="one", left="method:TNN", right="original")
    assert sides(page, "Right: Original") == [51, 153]
    assert page.inner_text("#viewer-caption").startswith("Left: TNN, 7.94 dB on band 2.")
    assert "The PSNR is of band 2 alone" in page.inner_text("#viewer-caption")
    shape = page.locator("#viewer-canvas").bounding_box()
    assert shape["height"] / shape["width"] == pytest.approx(40 / 16, rel=0.01) and shape["height"] < 720
    page.press("#viewer-wipe", "End")
    assert sides(page, "Left: TNN") == [51, 51] and "wipe=100" in page.url

    page.fill("#viewer-wipe", "50")
    assert not page.is_visible("#viewer-scale")
    page.check("#viewer-error")
    bar = np.asarray(PIL.Image.open(io.BytesIO(page.locator("#viewer-bar").screenshot())))[5, :, 0]
    bright, dark = sides(page, "Left: TNN")
    assert bright > 240 and bar[-3] > 240 and dark == 0 and bar[2] < 10
    assert page.locator("#viewer-ticks span").all_inner_texts() == ["0", "51", "≥ 102"]


def test_sorting_by_an_index_ranks_everything_by_it(visit, study):
    page = visit(study)
    page.press("#sort-index-ssim", "Enter")
    assert headings(page)[:4] == ["Method", "SSIM", "Behind", "Wins"] and page.input_value("#index") == "ssim"
    assert board(page, 4)[:2] == [["TNN", "0.950", "0.000", "4"], ["TJLC", "0.900", "0.050", "0"]]
    assert drawn(page, "by-time", "y") == [[0.95], [0.9], [0.7]] and "0.950 SSIM" in page.inner_text("h1")
    page.keyboard.press("Enter")
    assert [name for name, _ in board(page)] == [HOSTILE, "TJLC", "TNN"]
    page.locator("#by-time .point").nth(2).hover(force=True)
    assert page.locator("#by-time .hovertext").text_content() == f"{HOSTILE}0.282 s: SSIM 0.700"


def test_a_ticked_method_without_runs_gets_a_note(visit, study):
    page = visit(study, method=["TNN", "PSTNN"], rate=0.95)
    assert board(page) == [["TNN", "25.00"]]
    assert "No runs on the chosen datasets and rates: PSTNN." in page.inner_text("#leaderboard-notes")


def test_datasets_are_chosen_by_kind_and_bring_their_usual_indices(visit, study):
    page = visit(study)
    assert "judged by other indices: road." in page.inner_text("header")
    box(page, "Multispectral").uncheck()
    assert not box(page, "three").is_checked() and board(page)[0] == ["TNN", "33.00"]
    box(page, "Traffic").check()
    box(page, "Video").uncheck()
    assert headings(page) == ["Method", "RMSE", "Behind", "Wins", "MAPE", "CPU s"]
    assert page.inner_text("h1") == "TNN leads with 31.00 RMSE, 11.00 ahead of TJLC."


def test_the_time_axis_has_numbers_when_the_times_are_close(visit, study):
    page = visit(study, method=["TJLC", "TJLC+"], rate=0.99)
    assert sorted(drawn(page, "by-time", "x")) == [[0.282], [0.29]]
    ticks = list(map(float, page.locator("#by-time .xtick").all_text_contents()))
    assert len(ticks) >= 2 and all(0.27 < tick < 0.3 for tick in ticks)


def test_equal_curves_both_show_and_the_legend_hides_one(visit, study):
    page = visit(study, method=["TJLC", "TJLC+"], rate=0.99)

    def pixels_of_tjlc():
        line = page.locator("#convergence .js-line").last
        colour = page.evaluate("DATA.methods.find((method) => method.name === 'TJLC').colour")
        page.evaluate("document.querySelectorAll('#convergence .points').forEach((part) => part.remove())")
        pixels = np.asarray(PIL.Image.open(io.BytesIO(line.screenshot())).convert("RGB"))
        return (pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum()

    assert "another curve lies on top: TJLC." in page.inner_text("#convergence-note")
    assert pixels_of_tjlc() > 200
    page.locator("#convergence-legend").get_by_role("button", name="TJLC", exact=True).click()
    assert set(drawn(page, "convergence", "name")) == {"TJLC+"} and len(board(page)) == 2
    page.keyboard.press("Enter")
    assert set(drawn(page, "convergence", "name")) == {"TJLC", "TJLC+"}


def test_a_sweep_opens_with_every_setting_in_its_own_look(visit, sweep):
    page = visit(sweep, "phone")
    markers = drawn(page, "by-time", "marker")
    assert len(board(page)) == len({marker["symbol"] for marker in markers}) == SETTINGS
    colours = [np.array(list(bytes.fromhex(marker["color"][1:]))) for marker in markers]
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(colours, 2)) > 30


def test_the_opening_view_passes_over_a_method_that_ran_alone(tmp_path):
    made = [run("own", "msi", "tnn", 0.9, 30.0, seed=seed) for seed in range(3)]
    made += [run("swept", "msi", "tjlc", 0.9, 20.0 + nu, changed={"nu": nu}) for nu in (2, 3)]
    assert standings(build.read_runs(stored(tmp_path, made))).row_names == ["TJLC (nu=3)", "TJLC (nu=2)"]


def test_every_index_can_be_shown_and_chosen(visit, sweep):
    page = visit(sweep, "phone")
    assert headings(page)[1] == "RSE" and board(page, 3)[1][1:] == ["2.00e-10", "1.00e-10"]
    assert f">{page.inner_text('h1')}</h1>" in sweep.read_text("utf-8")
    page.click("text=Indices shown")
    box(page, "SAM").check()
    page.select_option("#index", "worst")
    assert headings(page) == ["Method", HOSTILE, "Behind", "Wins", "SAM", "RSE", "CPU s"]
    assert [board(page)[row][1] for row in (0, -1)] == ["71.0", "–"] and HOSTILE in page.text_content(
        "#by-time .ytitle"
    )
    assert f"{HOSTILE} is blank for TJLC (nu=20, order=literal)" in page.inner_text("#leaderboard-notes")
    page.select_option("#index", "plain")
    assert page.inner_text("h1").startswith("=plain is not ranked") and "Wins" not in headings(page)
    assert not page.locator("#leaderboard td:nth-child(2) b").count() and page.evaluate("window.hit") is None


def test_on_a_phone_a_swipe_over_a_plot_scrolls_the_page(visit, sweep):
    page = visit(sweep, "phone")
    page.locator("#convergence").evaluate("(plot) => plot.scrollIntoView({ block: 'center' })")
    state = "[scrollY, byId('convergence').layout.xaxis.range, byId('convergence').layout.yaxis.range]"
    top, *ranges = page.evaluate(state)
    screen = page.context.new_cdp_session(page)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 4, "touchEnd"]):
        points = [] if kind == "touchEnd" else [{"x": 200 + 8 * step, "y": 280 + 30 * step}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert page.evaluate(state)[1:] == ranges
    page.wait_for_function(f"scrollY < {top}")


def test_on_a_phone_legends_are_whole_and_nothing_sticks_out(visit, sweep):
    page = visit(sweep, "phone")
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    inside = page.locator("#by-time-legend button").evaluate_all(
        """(items) => items.map((item) => {
        const [own, all] = [item, item.closest('figure')].map((part) => part.getBoundingClientRect());
        return own.height > 0 && own.left >= all.left && own.right <= all.right && own.bottom <= all.bottom; })"""
    )
    assert inside == [True] * SETTINGS


def test_a_long_table_keeps_its_headings_in_sight(visit, sweep):
    page = visit(sweep, "phone")
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    for table in ("#leaderboard", "#table-summary"):
        page.locator(f"{table} tbody tr").last.evaluate("(row) => row.scrollIntoView({ block: 'end' })")
        first, head = (page.locator(f"{table} {part}").first.bounding_box() for part in ("tbody tr", "thead"))
        assert first["y"] < head["y"] and 0 <= head["y"] < 700


@pytest.mark.slow
def test_the_digits_follow_the_chosen_data(visit, mixed):
    page = visit(mixed, index="rmse", data=["scene", "photo"])
    assert page.inner_text("h1") == "TJLC leads with 0.01640 RMSE, 0.00240 ahead of TNN."
    assert board(visit(mixed, data="road")) == [["PSTNNa", "20.00"], ["TNN", "31.00"], ["TJLC", "42.00"]]


@pytest.mark.parametrize("kind", ["desktop", "no script"])
def test_rounding_makes_no_tie_in_any_column(visit, mixed, kind):
    page = visit(mixed, kind)
    assert page.inner_text("h1") == "TJLC leads with 30.003 dB PSNR, 0.002 dB ahead of TNN."
    bold = page.locator("#leaderboard td :is(b, strong)").all_inner_texts()
    assert [text for text in bold if text not in ("0.900", "50.0")] == ["30.003", "0.9004"]


def test_tiny_values_keep_their_digits_and_equal_ones_tie(visit, mixed):
    page = visit(mixed, index="rse")
    assert page.inner_text("h1") == "TJLC leads with 1.2341e-09 RSE, 3.0000e-13 ahead of TNN."
    assert visit(mixed, index="ergas").inner_text("h1") == "TNN and PSTNN tie at 50.0 ERGAS."


def test_traffic_is_never_averaged_with_pictures(visit, mixed):
    page = visit(mixed, index="rmse")
    box(page, "Traffic").check()
    assert page.inner_text("h1") == "PSTNN leads with 20.00 RMSE, 11.00 ahead of TNN."
    assert not box(page, "scene").is_checked() and "other indices: photo, scan, scene." in page.inner_text("#caveats")
    box(page, "scene").check()
    page.get_by_role("button", name="All: Datasets").click()
    assert box(page, "photo").is_checked() and not box(page, "road").is_checked()

    page = visit(mixed, index="rmse", data=["road", "scene"])
    assert board(page)[0] == ["TJLC", "0.01640"] and "judged by other indices: road." in copied(page)[0]


def test_errors_in_the_datas_units_are_averaged_on_one_scale_only(visit, mixed):
    page = visit(mixed, index="rmse")
    assert board(page)[0] == ["TJLC", "0.01640"] and "they have another scale: scan." in page.inner_text("#caveats")
    page = visit(mixed, show=["psnr", "rmse"])
    assert board(page, 5)[0][-1] == "–" and "these datasets differ in scale" in page.inner_text("#leaderboard-notes")


@pytest.mark.slow
def test_a_report_by_rmse_opens_on_one_family_and_scale(visit, mixed, tmp_path):
    folder = Folder(mixed.parent)
    runs = frame(folder.read_all(), shown=["rmse"])
    (tmp_path / "index.html").write_text(to_page([], runs, standings(runs), folder, []), encoding="utf-8")
    scripted, plain = (visit(tmp_path / "index.html", kind).inner_text("header") for kind in ("desktop", "no script"))
    assert set(scripted.splitlines()) == set(plain.splitlines()) and "TJLC leads with 0.01640 RMSE" in plain


def test_a_curve_against_the_rate_has_several_rates_or_is_not_shown(visit, mixed):
    page = visit(mixed)
    assert drawn(page, "by-rate", "x") == [[70, 90]] * 3
    page.select_option("#over", label="scene")
    assert drawn(page, "by-rate", "x") == [[90, 95, 99]] * 3
    assert not visit(mixed, rate=0.9).get_by_text("Quality against missing rate").is_visible()


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "scrolled"), [("desktop", 0), ("desktop", 600), ("phone", 0), ("phone", 300)])
def test_the_controls_stay_under_the_pointer_and_an_empty_choice_is_explained(visit, study, kind, scrolled):
    page = visit(study, kind)
    page.evaluate("document.querySelectorAll('#controls details')[1].open = true")
    page.set_viewport_size({"width": page.viewport_size["width"] + 1, "height": 900})  # The header forgets its height.
    page.set_viewport_size(BROWSERS[kind]["viewport"])
    page.evaluate(f"scrollTo(0, {scrolled})")
    none = page.get_by_role("button", name="None: Methods")
    for control in (box(page, "PSTNN"), box(page, "TJLC"), none):
        control.scroll_into_view_if_needed()
        before = place(control)
        page.mouse.click(before[0] + 5, before[1] + 5)
        assert place(control) == pytest.approx(before, abs=1)
    assert any(map(is_in_sight, page.get_by_text("No run fits these choices.").all()))


def test_copies_name_the_order_that_the_rows_have(visit, mixed):
    page = visit(mixed, index="ssim")
    page.click("#sort-time")
    latex, rows = copied(page)
    assert r"\caption{Methods sorted by CPU time. Mean" in latex and "Behind and Wins are in SSIM" in latex
    assert [row["Method"] for row in rows] == ["PSTNN", "TNN", "TJLC"] and rows[0]["Ranked by"] == "CPU time"
    assert page.inner_text("#leaderboard caption") == "Methods sorted by CPU time"
    assert "Methods ranked by SSIM, in reverse." in copied(visit(mixed, index="ssim", order="reversed"))[0]


@pytest.mark.parametrize(
    ("plot", "title", "name"),
    [
        ("convergence", f"{TWO}, 95%, seed 0", "two-Č-95-seed-0.svg"),
        ("by-rate", f"{TWO}, one", "two-Č-one.svg"),
        ("by-time", f"Mean of 4 cases: {TWO}, one, at 90%, 95% missing.", "at-90-95-missing.svg"),
    ],
)
def test_a_saved_plot_names_what_it_shows(visit, study, plot, title, name):
    page = visit(study, case=f"{TWO},0.95")
    with page.expect_download() as saving:
        page.locator(f"#{plot} [data-title='Save as SVG']").dispatch_event("click")
    assert title in "".join(ElementTree.parse(saving.value.path()).getroot().itertext())
    assert saving.value.suggested_filename.endswith(name)


@pytest.mark.slow
def test_arrow_keys_do_not_fill_the_history(visit, mixed):
    page = visit(mixed, method="TNN")
    page.select_option("#index", "psnr")
    for control, key in (("#index", "ArrowDown"), ("#viewer-wipe", "ArrowLeft")):
        for _ in range(3):
            page.press(control, key)
    assert "wipe=47" in page.url and "index=ergas" in page.url
    page.go_back()
    assert page.url.endswith("#method=TNN&index=psnr")


def test_changing_one_of_the_viewers_menus_changes_no_other(visit, mixed):
    page = visit(mixed, picture="scene")

    def menus():
        return [page.input_value(f"#viewer-{name}") for name in ("data", "rate", "left", "right")]

    assert menus() == ["scene", "0.9", "method:TJLC", "method:TNN"]
    page.select_option("#viewer-rate", "0.99")
    assert menus() == ["scene", "0.99", "method:TJLC", "method:TNN"]
    visit(mixed, picture="scene").select_option("#viewer-data", "photo")
    assert menus() == ["photo", "0.9", "method:TJLC", "method:TNN"]


@pytest.mark.slow
def test_a_shared_link_opens_at_what_was_last_chosen(visit, mixed):
    page = visit(mixed, index="ssim")
    page.select_option("#viewer-right", "original")
    link = page.url
    page.goto("about:blank")
    page.goto(link)
    sides(page, "Right: Original")
    assert is_in_sight(page.locator("#viewer-canvas")) and is_in_sight(page.locator("#viewer-left"))
    page.goto(f"{link}&case=scene,0.95")
    assert is_in_sight(page.locator("#convergence"))


@pytest.mark.slow
def test_a_tensor_that_was_run_under_two_names_counts_once(visit, tmp_path):
    scores = {"a": (30.0, 20.0), "a again": (30.0, 20.0), "b": (20.0, 34.0)}
    made = [
        run(data, "msi", name, 0.9, x) for data in scores for name, x in zip(("tnn", "tjlc"), scores[data], strict=True)
    ]
    for each in made:
        each["dataset"]["sha256"] = each["dataset"]["name"][0] * 64
    path = reported(stored(tmp_path, made))
    for kind in ("desktop", "no script"):
        page = visit(path, kind)
        assert board(page) == [["TJLC", "27.00"], ["TNN", "25.00"]] and "counts once" in page.inner_text("#caveats")
