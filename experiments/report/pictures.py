"""Picture grids: the original, what was observed, and what each method made of it."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tjlc.experiments.report import escape
from tjlc.experiments.report.drawing import Image, finish
from tjlc.experiments.report.runs import GROUP_LABELS, GROUPS, HIGH_RATES, in_table_order, percent, where
from tjlc.experiments.store import records
from tjlc.experiments.store import thumbnails as slices
from tjlc.experiments.store.folder import Folder

# Each tensor's missing rate and 1-based slice in the paper's grids.
_PAPER_ROWS = {
    "mri": (("mri", 0.95, 50), ("mri", 0.9, 100)),
    "msi": (("clay", 0.95, 15), ("chart_and_stuffed_toy", 0.95, 20), ("balloons", 0.9, 25), ("cd", 0.9, 30)),
    "video": (
        *(("akiyo", 0.95, 5), ("hall", 0.95, 15), ("foreman", 0.95, 20)),
        *(("news", 0.9, 40), ("highway", 0.9, 30), ("container", 0.9, 45)),
    ),
}
_HIGH_MISSING_SLICES = {"mri": (80, 100, 120), "msi": (5, 15, 25), "video": (5, 20, 35)}
_SLICE_WORDS = {"msi": "band", "video": "frame"}
_TILE = 1.15


@dataclass(frozen=True)
class Strip:
    """One row of a grid: runs on one tensor, and the slice to show. The first run gives the "Observed" picture."""

    title: str
    runs: pd.DataFrame
    number: int | None


@dataclass(frozen=True)
class Grid:
    name: str
    caption: str
    across: str
    """The column of the runs that tells the pictures of a row apart."""
    strips: Sequence[Strip]


def _first_seed(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["seed"] == runs["seed"].min()]


def grids(runs: pd.DataFrame, cells: pd.DataFrame, beyond: pd.DataFrame) -> list[Grid]:
    """The paper's grids and those beyond it, then one for each dataset that they do not show."""
    planned = [*_paper_grids(_first_seed(cells)), *_beyond_grids(_first_seed(beyond))]
    shown = {data for grid in planned for strip in grid.strips for data in strip.runs["data"]}
    for data, own in runs[~runs["data"].isin(shown)].groupby("data", sort=False):
        strips = [Strip(f"{percent(rate)} missing", _first_seed(at), None) for rate, at in own.groupby("rate")]
        name = records.slug(data)
        name += f"_{records.digest(data)[:4]}" * (name != data)
        planned.append(Grid(f"recovered_{name}", f"Recovery of {data}", "method", strips))
    kept = (Grid(g.name, g.caption, g.across, [strip for strip in g.strips if not strip.runs.empty]) for g in planned)
    return [grid for grid in kept if grid.strips]


def _paper_grids(cells: pd.DataFrame) -> Iterator[Grid]:
    for group, rows in _PAPER_ROWS.items():
        strips = [Strip(f"{name}, {percent(rate)}", where(cells, dataset=name, rate=rate), n) for name, rate, n in rows]
        yield Grid(group, f"{GROUP_LABELS[group]}: each method's recovery", "method", strips)
    high = where(cells, rate=HIGH_RATES)
    for n in range(3):
        strips = [
            Strip(name, where(high, dataset=name), _HIGH_MISSING_SLICES[group][n])
            for group, tensors in GROUPS.items()
            for name in tensors
        ]
        caption = f"TJLC at high missing rates, slice {n + 1} of 3; Observed is at the lowest of the rates"
        yield Grid(f"high_missing_{n + 1}", caption, "rate", strips)


def _beyond_grids(runs: pd.DataFrame) -> Iterator[Grid]:
    for rate, at in runs.groupby("rate"):
        strips = [
            Strip(name, where(at, dataset=name), _HIGH_MISSING_SLICES[group][1])
            for group, tensors in GROUPS.items()
            for name in tensors
        ]
        yield Grid(f"beyond_{100 * rate:.0f}", f"Beyond the paper, at {percent(rate)} missing", "method", strips)


def draw(grid: Grid, folder: Folder) -> Image | None:
    """None if no slice is stored. A tile without one says so."""
    runs = pd.concat(strip.runs for strip in grid.strips)
    if grid.across == "rate":
        titles = {rate: f"TJLC, {percent(rate)}" for rate in sorted(set(runs["rate"]))}
    else:
        labels = dict(zip(runs["method"], runs["label"], strict=True))
        titles = {method: labels[method] for method in in_table_order(labels)}
    rows: list[tuple[str, list[Any]]] = []
    for strip in grid.strips:
        paths = {
            getattr(run, grid.across): folder.slices_path(records.stem(run.record)) for run in strip.runs.itertuples()
        }
        stored = {key: found for key, path in paths.items() if (found := slices.load(path, strip.number))}
        if stored:
            number, first = next(iter(stored.values()))
            word = _SLICE_WORDS.get(strip.runs["record"].iloc[0]["dataset"]["kind"], "slice")
            estimates = [stored[key][1]["estimate"] if key in stored else None for key in titles]
            rows.append(
                (f"{_wrapped(strip.title, 22)}\n{word} {number}", [first["original"], first["observed"], *estimates])
            )
    if not rows:
        return None

    # One axes in inches: sixty axes of their own take longer than all else in the report.
    left, top, gap = 1.3, 0.36, 0.04
    heights = [_TILE * min(max(tiles[0].shape[0] / tiles[0].shape[1], 0.25), 2) for _, tiles in rows]
    width, height = left + (len(titles) + 2) * (_TILE + gap), top + sum(heights) + gap * len(rows)
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    sheet = figure.add_axes((0, 0, 1, 1))
    lefts = [left + column * (_TILE + gap) for column in range(len(titles) + 2)]
    for x, heading in zip(lefts, ["Original", "Observed", *titles.values()], strict=True):
        sheet.text(x + _TILE / 2, top - gap, _wrapped(heading), ha="center", va="bottom")
    y = top
    for (title, tiles), tall in zip(rows, heights, strict=True):
        sheet.text(left - gap, y + tall / 2, title, ha="right", va="center", fontsize=7)
        for x, tile in zip(lefts, tiles, strict=True):
            if tile is None:
                sheet.text(x + _TILE / 2, y + tall / 2, "no picture", ha="center", va="center", color="grey")
            else:
                extent = (x, x + _TILE, y + tall, y)
                sheet.imshow(tile, cmap="gray", vmin=0, vmax=255, interpolation="none", extent=extent, aspect="auto")
        y += tall + gap
    sheet.set(xlim=(0, width), ylim=(height, 0))
    sheet.set_axis_off()
    return finish(figure, grid.name, grid.caption, folder="pictures")


def _wrapped(text: str, width: int = 17) -> str:
    return "\n".join(map(escape.matplotlib, textwrap.wrap(text, width)))
