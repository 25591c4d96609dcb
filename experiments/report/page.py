"""Make index.html, one file that opens offline. The runs are embedded for its script to filter, sort and draw."""

import base64
import io
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import PIL.Image
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib import colormaps
from plotly.offline import get_plotlyjs

from tjlc.experiments.report.frame import distinct, entries, percent, where
from tjlc.experiments.report.general.standings import Standings
from tjlc.experiments.report.notes import caveats
from tjlc.experiments.report.render import escape, markup
from tjlc.experiments.report.render.documents import TABLE_FORMATS, Section, template
from tjlc.experiments.report.render.drawing import Image
from tjlc.experiments.report.render.sheet import ERROR_COLOURS
from tjlc.experiments.report.style import (
    kind_style,
    looks,
)
from tjlc.experiments.report.table import COSTS
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.folder import Folder
from tjlc.metrics import STANDARD_INDICES

_LONGEST_SIDE, _WIDEST_PREVIEW = 512, 1600  # pixels
_LARGEST_PDF = 500_000  # bytes


def to_page(
    sections: Sequence[Section], runs: pd.DataFrame, standings: Standings, folder: Folder, made: Sequence[str]
) -> str:
    """Return the text of the page. `made` holds the sentences that say what made it."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["table"] = lambda table: Markup(markup.to_html(table))
    environment.filters["as"] = lambda table, suffix: TABLE_FORMATS[suffix](table)
    environment.filters["uri"] = _uri
    environment.filters["preview"] = _preview
    environment.filters["pdf"] = _pdf_address
    environment.filters["json"] = _json
    return environment.from_string(template("index.html")).render(
        sections=sections,
        standings=standings,
        made=made,
        data=_data(runs, standings),
        pictures=_pictures(runs, folder),
        style=Markup(template("page.css")),
        plotly=Markup(get_plotlyjs()),
        explore=Markup(template("explore.js")),
        viewer=Markup(template("viewer.js")),
    )


def _json(value: Any) -> Markup:
    """Write JSON in which no text can end the script element that holds it."""
    text = json.dumps(value, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", r"\u003c").replace(">", r"\u003e").replace("&", r"\u0026"))


def _uri(content: bytes | str, kind: str) -> str:
    raw = content.encode() if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(raw).decode()}"


def _encoded(picture: PIL.Image.Image, kind: str, **options: Any) -> str:
    picture.save(buffer := io.BytesIO(), kind, **options)
    return _uri(buffer.getvalue(), f"image/{kind}")


def _preview(image: Image) -> str:
    """Return an image as a data address. A sheet of photographs becomes a small JPEG, while its PDF stays exact."""
    if image.folder != "pictures":
        return _uri(image.files["png"], "image/png")
    sheet = PIL.Image.open(io.BytesIO(image.files["png"])).convert("RGB")
    sheet.thumbnail((_WIDEST_PREVIEW, 2 * _WIDEST_PREVIEW))
    return _encoded(sheet, "jpeg", quality=80)


def _pdf_address(image: Image) -> str:
    """Return the address of an image's PDF. A large one would slow the page down, so it stays in its own file."""
    content = image.files["pdf"]
    return _uri(content, "application/pdf") if len(content) <= _LARGEST_PDF else f"{image.folder}/{image.name}.pdf"


def _number(value: float) -> float | str | None:
    if math.isnan(value):
        return None
    return float(value) if math.isfinite(value) else "Infinity"


def _data(runs: pd.DataFrame, standings: Standings) -> dict[str, Any]:
    """Collect the runs for the script. A run refers to its method and its data by their positions in those lists."""
    names, data, colours = entries(runs), distinct(runs, "data"), looks(runs["method"])
    methods = []
    for name in names:
        own = where(runs, entry=name)
        method = own["method"].iloc[0]
        methods.append(
            {
                "name": name,
                "tex": escape.latex(name),
                "csv": escape.spreadsheet(name),
                "colour": colours[method]["color"],
                "setting": entries(where(runs, method=method)).index(name),
                "caveats": [{"text": note, "tex": escape.latex(note)} for note in caveats(own)],
                "chosen": name in standings.entries,
            }
        )
    rows = []
    for run in runs.itertuples():
        trace = run.record.trace
        rows.append(
            {
                "method": names.index(run.entry),
                "data": data.index(run.data),
                "rate": run.rate,
                "seed": run.seed,
                **{name: _number(getattr(run, name)) for name in (*(i.name for i in STANDARD_INDICES), "cpu_seconds")},
                "change": run.record.history.change,
                "trace": trace and {"seconds": trace.seconds, "psnr": list(map(_number, trace.psnr))},
            }
        )
    kinds = dict(zip(runs["data"], runs["kind"], strict=True))
    return {
        "methods": methods,
        "data": [{"name": name, "slice": kind_style(kinds[name]).slice} for name in data],
        "rates": [{"value": rate, "name": percent(rate)} for rate in sorted(distinct(runs, "rate"))],
        "indices": [
            {key: getattr(index, key) for key in ("name", "label", "lower_is_better")} for index in STANDARD_INDICES
        ],
        "digits": {index.name: index.digits for index in (*STANDARD_INDICES, *COSTS.values())},
        "runs": rows,
    }


def _pictures(runs: pd.DataFrame, folder: Folder) -> dict[str, Any] | None:
    """Collect one slice of each run on the lowest seed of its data and rate. Equal pictures are stored once."""
    names, data = entries(runs), distinct(runs, "data")
    places: dict[tuple[Any, ...], int] = {}
    files: list[str] = []

    def place(pixels: np.ndarray) -> int:
        stride = math.ceil(max(pixels.shape[:2]) / _LONGEST_SIDE)
        pixels = np.ascontiguousarray(pixels[::stride, ::stride])
        key = (pixels.shape, pixels.tobytes())
        if key not in places:
            places[key] = len(files)
            files.append(_encoded(PIL.Image.fromarray(pixels), "png"))
        return places[key]

    cases = []
    for (name, rate), own in runs.groupby(["data", "rate"], sort=False):
        loaded = [(run, thumbnails.load(folder.thumbnails_path(run.stem), None)) for run in own.itertuples()]
        stored = sorted(((run, found) for run, found in loaded if found), key=lambda pair: pair[0].seed)
        if not stored:
            continue
        first_run, first = stored[0]
        estimates = [
            {"method": names.index(run.entry), "file": place(found.estimate), "psnr": _number(found.psnr)}
            for run, found in stored
            if (run.seed, found.number) == (first_run.seed, first.number)
        ]
        shared = {"original": place(first.original), "observed": place(first.observed), "number": first.number}
        cases.append({"data": data.index(name), "rate": rate, **shared, "estimates": estimates})
    colours = colormaps[ERROR_COLOURS](np.arange(256), bytes=True)[:, :3].tolist()
    return {"cases": cases, "files": files, "colours": colours} if cases else None
