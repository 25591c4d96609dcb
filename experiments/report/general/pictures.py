"""Picture grids: the original, what was observed, what each method made of it, and its error."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tjlc.experiments.report.frame import distinct, each_run, percent, row_names
from tjlc.experiments.report.render import sheet
from tjlc.experiments.report.render.drawing import Image, finish
from tjlc.experiments.report.render.insets import Window, telling_window
from tjlc.experiments.report.render.sheet import Tile
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import digest, slug
from tjlc.experiments.store.thumbnails import Thumbnail


@dataclass(frozen=True)
class Strip:
    """Runs on one tensor and mask seed, and the slice to show."""

    title: str
    runs: pd.DataFrame
    number: int | None = None


@dataclass(frozen=True)
class Grid:
    name: str
    caption: str
    strips: Sequence[Strip]
    by_rate: bool = False
    """Whether a strip shows one method at several rates, rather than several methods at one."""


def first_seed(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["seed"] == runs["seed"].min()]


def grids(runs: pd.DataFrame) -> Iterator[Grid]:
    """A grid for each dataset, with a strip for each rate."""
    for data, own in runs.groupby("data", sort=False):
        strips = [Strip(f"{percent(rate)} missing", first_seed(at)) for rate, at in own.groupby("rate")]
        name = data if slug(data) == data else f"{slug(data)}_{digest(data)[:4]}"
        yield Grid(f"recovered_{name}", f"Recovery of {data}", strips)


def draw(grid: Grid, folder: Folder) -> Image | None:
    """None if no slice is stored. A tile without one says so."""
    runs = pd.concat(strip.runs for strip in grid.strips)
    across = "rate" if grid.by_rate else "row_name"
    keys: list[Any] = sorted(distinct(runs, "rate")) if grid.by_rate else row_names(runs)
    rows = []
    for strip in grid.strips:
        stored = {}
        for run in each_run(strip.runs):
            if thumbnail := thumbnails.load(folder.thumbnails_path(run.stem), strip.number):
                stored[getattr(run, across)] = thumbnail
        if stored:
            word = kind_style(strip.runs["kind"].iloc[0]).slice
            title = f"{strip.title}\n{word} {next(iter(stored.values())).number}"
            layout = _beside_observed if grid.by_rate else _over_errors
            rows += layout(title, [stored.get(key) for key in keys])
    if not rows:
        return None
    headings = ["Original", "Observed", *keys]
    if grid.by_rate:
        parts = ("Observed", runs["label"].iloc[0], "Error")
        headings = ["Original", *(f"{part}, {percent(rate)}" for rate in keys for part in parts), ""]
    caption = f"{grid.caption}. Each tile has its own PSNR in dB; errors are absolute, in grey levels of 255"
    return finish(sheet.draw(headings, rows), grid.name, caption, folder="pictures")


def _window_and_scale(present: Sequence[Thumbnail]) -> tuple[Window, float]:
    errors = [each.error for each in present]
    return telling_window(present[0].original, errors), max(math.ceil(sheet.error_scale(errors)), 2)


def _over_errors(title: str, found: Sequence[Thumbnail | None]) -> list[sheet.Row]:
    present = [each for each in found if each]
    window, top = _window_and_scale(present)
    first = [Tile(present[0].original, window), Tile(present[0].observed, window)]
    estimates = [Tile(each.estimate, window, each.psnr) if each else None for each in found]
    errors = [Tile(each.error, top=top) if each else None for each in found]
    return [(title, [*first, *estimates]), ("", [sheet.BLANK, sheet.Scale(top), *errors])]


def _beside_observed(title: str, found: Sequence[Thumbnail | None]) -> list[sheet.Row]:
    present = [each for each in found if each]
    window, top = _window_and_scale(present)
    tiles: list[sheet.Item] = [Tile(present[0].original, window)]
    for each in found:
        if each is None:
            tiles += [None] * 3
        else:
            tiles += [Tile(each.observed), Tile(each.estimate, window, each.psnr), Tile(each.error, top=top)]
    return [(title, [*tiles, sheet.Scale(top)])]
