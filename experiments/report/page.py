"""Make index.html, one file that opens offline. The runs are embedded for its script to filter, sort and draw."""

import base64
import io
import json
import math
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import PIL.Image
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from plotly.offline import get_plotlyjs

from tjlc.experiments.report.frame import distinct, percent, row_names
from tjlc.experiments.report.general.standings import (
    IN_DATA_UNITS,
    Standings,
    families,
    remarks,
    scales,
    shown_indices,
    study_notes,
    unit_of,
)
from tjlc.experiments.report.indices import indices_in
from tjlc.experiments.report.notes import time_notes
from tjlc.experiments.report.paper import selection, verdict
from tjlc.experiments.report.render import escape, markup
from tjlc.experiments.report.render.documents import TABLE_FORMATS, Section, template
from tjlc.experiments.report.render.drawing import Image
from tjlc.experiments.report.render.sheet import ERROR_COLOURS
from tjlc.experiments.report.style import KindStyle, kind_style, looks
from tjlc.experiments.report.table import TINY
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.folder import Folder

_LONGEST_SIDE, _WIDEST_PREVIEW = 512, 1600  # pixels
_LARGEST_PDF = 500_000  # bytes
# The scripts run in this order. The viewer's comes later, after the pictures.
_SCRIPTS = ("common", "digits", "address", "comparison", "controls", "export", "leaderboard", "plot", "curves", "start")
_SPARE_COLOURS = np.array(
    [
        colour
        for name in ("tab10", "Dark2", "Set1", "tab20b", "tab20c")
        for colour in colormaps[name](range(colormaps[name].N))[:, :3]
        if colour @ (0.3, 0.59, 0.11) < 0.68  # A lighter one is hard to see on white.
    ]
)
# These are Plotly's names for matplotlib's markers, with the clearest shapes first.
_SYMBOLS = {
    **{"o": "circle", "s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down", "P": "cross", "X": "x"},
    **{"*": "star", "<": "triangle-left", ">": "triangle-right", "d": "diamond-tall", "p": "pentagon"},
    **{"+": "cross-thin", "x": "x-thin", "1": "y-down", "2": "y-up", "3": "y-left", "4": "y-right"},
    **{"h": "hexagon", "H": "hexagon2", "8": "octagon", "|": "line-ns", "_": "line-ew"},
}
_SVG_STEPS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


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
        replication=verdict.replication(selection.cells(selection.on_paper_tensors(runs))),
        tables=[table.name for section in sections for table in section.tables],
        made=made,
        data=_data(runs, standings),
        pictures=_pictures(runs, folder),
        style=Markup(template("page.css")),
        plotly=Markup(get_plotlyjs()),
        scripts=[Markup(template(f"{name}.js")) for name in _SCRIPTS],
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
    return float(value) if math.isfinite(value) else "Infinity" if value > 0 else "-Infinity"


def _data(runs: pd.DataFrame, opening: Standings) -> dict[str, Any]:
    """Collect the runs for the script. A run refers to other things by their positions in the lists beside it.

    Whatever the reader can choose has a `name` to show, and a `key` that stands for it in the address.
    """
    indices, own_remarks = indices_in(runs), remarks(runs)
    methods, data = _positions(row_names(runs)), _positions(runs["data"])
    rates, machines = _positions(sorted(runs["rate"])), _positions(map(_timing_of, runs.itertuples()))
    noted = _positions(remark for own in own_remarks for remark in own)
    rows = []
    values = runs[[index.name for index in indices]].to_numpy(float)
    for run, own_values, own in zip(runs.itertuples(), values, own_remarks, strict=True):
        trace = run.record.trace
        rows.append(
            {
                "method": methods[run.row_name],
                "data": data[run.data],
                "rate": rates[run.rate],
                "seed": run.seed,
                "tested": run.Index in opening.runs,
                "values": list(map(_number, own_values)),
                "cpu_seconds": _number(run.cpu_seconds),
                "machine": None if math.isnan(run.seconds) else machines[_timing_of(run)],
                "remarks": [noted[remark] for remark in own],
                "change": run.record.history.change,
                "trace": trace and {"seconds": trace.seconds, "psnr": list(map(_number, trace.psnr))},
            }
        )
    judged: dict[str, dict[str, Any]] = {}
    for family, alike in enumerate(families(runs)):
        usual = list(map(indices.index, shown_indices(alike, indices)))
        judged |= {name: {"family": family, "scale": scale, "indices": usual} for name, scale in scales(alike).items()}
    kinds, styles = dict(zip(runs["data"], runs["kind"], strict=True)), _row_looks(runs)
    listings = {
        "methods": [
            {"key": name, "name": name, "usual": name in opening.row_names, **styles[name]} for name in methods
        ],
        "data": [
            {
                "key": name,
                "name": name,
                "usual": name in opening.data,
                "kind": "Other data" if kind_style(kinds[name]) == KindStyle() else kind_style(kinds[name]).label,
                **judged[name],
            }
            for name in data
        ],
        "rates": [{"key": f"{rate:.12g}", "name": percent(rate)} for rate in rates],
        "indices": [
            {
                "key": index.name,
                "name": index.label,
                "axis": index.axis_label,
                "unit": unit_of(index),
                "digits": index.digits,
                "fit_digits": index.fit_digits,
                "in_data_units": index.name in IN_DATA_UNITS,
                "lower_is_better": index.lower_is_better,
                "test": opening.tests[index.name],
            }
            for index in indices
        ],
        "remarks": [remark._asdict() for remark in noted],
        "tiny": TINY,
        "notes": study_notes(runs),
        "time_notes": time_notes(runs),
    }
    return {**listings, "latex": _latex_of_characters(json.dumps(listings, ensure_ascii=False)), "runs": rows}


def _positions(items: Iterable[Hashable]) -> dict[Any, int]:
    return {item: position for position, item in enumerate(dict.fromkeys(items))}


def _timing_of(run: Any) -> str:
    """Return a text that is the same for two runs if their times may be compared."""
    return f"{run.machine} {run.threads}"


def _latex_of_characters(text: str) -> dict[str, str]:
    """Return the LaTeX of each character that needs it, in ASCII and in this text. The script escapes text with it."""
    characters = sorted({*map(chr, range(128)), *unicodedata.normalize("NFC", text)})
    return {each: escape.latex(each) for each in characters if escape.latex(each) != each}


def _row_looks(runs: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Give each row a colour and a marker. A method's first setting has the look that the figures give the method.

    Its further settings get the colours that are farthest from those in use, and the markers that are used least.
    """
    methods, of_method = dict(zip(runs["row_name"], runs["method"], strict=True)), looks(runs["method"])
    taken: dict[str, tuple[str, str]] = {}
    for name in row_names(runs):
        look = (to_hex(of_method[methods[name]]["color"]), of_method[methods[name]]["marker"])
        if look not in taken.values():
            taken[name] = look
    for name in row_names(runs):
        if name not in taken:
            colours, markers = zip(*taken.values(), strict=True)
            gaps = np.linalg.norm(_SPARE_COLOURS[:, None] - to_rgba_array(colours)[:, :3], axis=2)
            # Once every spare colour is in use, the one that is used least comes next.
            colour = to_hex(_SPARE_COLOURS[np.argmax(gaps.min(axis=1) - (gaps < 0.01).sum(axis=1))])
            rarest = sorted(_SYMBOLS, key=markers.count)
            taken[name] = colour, next((each for each in rarest if (colour, each) not in taken.values()), rarest[0])
    return {name: {"colour": colour, **_marker(marker)} for name, (colour, marker) in taken.items()}


def _marker(marker: str) -> dict[str, Any]:
    """Return Plotly's name for one of matplotlib's markers, and its outline as an SVG path for the legends."""
    style = MarkerStyle(marker if marker in _SYMBOLS else "o")
    path = style.get_path().transformed(style.get_transform())
    outline = ""
    for points, code in path.iter_segments(simplify=False):
        places = " ".join(f"{x:.2f} {-y:.2f}" for x, y in points.reshape(-1, 2))
        outline += "Z" if code == Path.CLOSEPOLY else _SVG_STEPS[code] + places
    return {"symbol": _SYMBOLS.get(marker, "circle"), "outline": outline, "filled": style.is_filled()}


def _pictures(runs: pd.DataFrame, folder: Folder) -> dict[str, Any] | None:
    """Collect one slice of each run on the lowest seed of its data and rate. Equal pictures are stored once."""
    names, data, rates = row_names(runs), distinct(runs, "data"), sorted(distinct(runs, "rate"))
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
            {"method": names.index(run.row_name), "file": place(found.estimate), "psnr": _number(found.psnr)}
            for run, found in stored
            if (run.seed, found.number) == (first_run.seed, first.number)
        ]
        is_whole = list(first.original.shape) == first_run.record.dataset.shape
        cases.append(
            {
                "data": data.index(name),
                "rate": rates.index(rate),
                "seed": first_run.seed,
                "slice": "" if is_whole else f"{kind_style(first_run.kind).slice} {first.number}",
                "original": place(first.original),
                "observed": place(first.observed),
                "estimates": estimates,
            }
        )
    colours = colormaps[ERROR_COLOURS](np.arange(256), bytes=True)[:, :3].tolist()
    return {"cases": cases, "files": files, "colours": colours} if cases else None
