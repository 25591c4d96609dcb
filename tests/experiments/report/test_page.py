"""index.html in a real browser."""

import base64
import csv
import shutil
import urllib.parse
from pathlib import Path

import numpy as np
import pytest
from made_up import record, stored

from tjlc.experiments.report import build
from tjlc.experiments.store import thumbnails

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

HOSTILE = "</script><img src=x onerror=window.hit=1> <b>%{x} & $_"
PSNR = {"one": {"tnn": 20, "tjlc": 30, HOSTILE: 25}, "two": {"tnn": 34, "tjlc": 32, HOSTILE: 25}}
LEVEL = {"tnn": 0.2, "tjlc": 0.6, HOSTILE: 0.9}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    made = [
        record(data, method, rate, psnr - drop, ergas=psnr)
        for data, methods in PSNR.items()
        for method, psnr in methods.items()
        for rate, drop in ((0.9, 0), (0.95, 2))
    ]
    folder = stored(tmp_path_factory.mktemp("page"), [*made, record("one", "tjlc", 0.99, 10.0)])
    truth = np.full((16, 20, 2), 0.6)
    truth[0, 0], truth[-1, -1] = 0, 1
    for each in folder.read_all():
        estimate = np.full(truth.shape, LEVEL[each.method.name])
        thumbnails.save(folder.thumbnails_path(each.stem), None, truth, 0 * truth, estimate, 1.0)
    build.write_report(folder, folder.root, "tjlc report <here>")
    return folder.root


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def visit(browser, report, tmp_path):
    """Open the page, alone in a folder. It may log no error and load nothing."""
    faults, contexts = [], []
    address = Path(shutil.copy(report / "index.html", tmp_path)).as_uri()

    def open_page(**options):
        contexts.append(browser.new_context(permissions=["clipboard-read", "clipboard-write"], **options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith((address, "data:")) or faults.append(asked.url))
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def board(page):
    return [row.locator("td").all_inner_texts()[:2] for row in page.locator("#leaderboard tbody tr").all()]


def test_the_first_screen_answers_and_the_controls_drive_the_table_and_the_curves(visit):
    page = visit()
    assert page.inner_text("h1") == "TJLC leads with 30.00 dB PSNR, 4.00 dB ahead of TNN."
    assert "Too few datasets" in page.inner_text("header") and "tjlc report <here>" in page.inner_text("footer")
    assert board(page) == [["TJLC", "30.00"], ["TNN", "26.00"], [HOSTILE, "24.00"]]
    page.get_by_label("one", exact=True).uncheck()
    page.get_by_label("95%", exact=True).uncheck()
    assert board(page) == [["TNN", "34.00"], ["TJLC", "32.00"], [HOSTILE, "25.00"]]
    assert page.evaluate("byId('by-rate').data.map((line) => line.y)") == [[34], [25], [32]]
    page.select_option("#index", "ERGAS")
    assert board(page)[0] == [HOSTILE, "25.0"]

    page.locator("#by-time").scroll_into_view_if_needed()
    page.locator("#by-time .point").nth(1).hover(force=True)
    assert page.locator("#by-time .hovertext").text_content() == f"{HOSTILE}0.282 s: ERGAS 25.0"
    assert page.evaluate("window.hit") is None
    page.get_by_role("button", name="None: Methods").click()
    assert "No run fits" in page.inner_text("#basis")


def test_sorting_by_keyboard_and_copying(visit, report):
    page = visit()
    page.focus("#sort-psnr")
    page.keyboard.press("Enter")
    assert [name for name, _ in board(page)] == [HOSTILE, "TNN", "TJLC"]
    page.keyboard.press("Enter")
    assert board(page)[0][0] == "TJLC"

    page.click("#copy-leaderboard")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert r"TJLC & \textbf{30.00} & 0.00 & 2" in copied and r"\%\{x\} \& \$\_" in copied
    text = urllib.parse.unquote(page.get_attribute("#leaderboard-csv", "href").partition(",")[2])
    assert [row["Method"] for row in csv.DictReader(text.splitlines())] == ["TJLC", "TNN", HOSTILE]

    page.click("text=All results")
    page.locator("#table-summary + .actions button").click()
    assert page.evaluate("navigator.clipboard.readText()") == (report / "tables" / "summary.tex").read_text()
    for path in ("tables/summary.csv", "figures/psnr_by_time.pdf"):
        link = page.get_attribute(f"a[download='{Path(path).name}']", "href")
        assert base64.b64decode(link.partition(",")[2]) == (report / path).read_bytes()


def test_the_viewer_wipes_between_two_pictures_and_shows_their_errors(visit):
    page = visit()

    def sides(caption):
        page.locator("#viewer-caption", has_text=caption).wait_for()
        return page.evaluate(
            """[0.3, 0.7].map((at) => { const c = byId('viewer-canvas');
            return c.getContext('2d').getImageData(at * c.width, c.height / 2, 1, 1).data[0]; })"""
        )

    page.select_option("#viewer-right", "original")
    page.select_option("#viewer-left", "0")
    assert sides("Left: TNN") == [51, 153]
    page.focus("#viewer-wipe")
    page.keyboard.press("End")
    assert sides("Left: TNN") == [51, 51]
    page.fill("#viewer-wipe", "50")
    page.check("#viewer-error")
    bright, dark = sides("for 102 of 255")
    assert bright > 240 and dark == 0


def test_a_phone_needs_no_sideways_scrolling(visit):
    page = visit(viewport={"width": 360, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_tables_show_without_javascript(visit):
    page = visit(java_script_enabled=False)
    assert board(page) == [["TJLC", "30.00"], ["TNN", "26.00"], [HOSTILE, "24.00"]]
    page.click("text=All results")
    assert page.locator("#table-summary table").is_visible() and not page.locator("#copy-leaderboard").is_visible()
