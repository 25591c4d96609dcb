"""Tune every combination of the target `factors` alike, and write the winners into its file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_type_hints

from generate import ROOT
from tjlc.base.atomic import write_text
from tjlc.cli import main
from tjlc.conf.tuned import PresetFile
from tjlc.datasets.catalog import entry
from tjlc.methods.core.shapes import mode_pairs
from tjlc.methods.kernel.transforms import TRANSFORMS
from tjlc.methods.lrtc import LRTC
from tjlc.methods.lrtc_penalties import PENALTIES

_TRIALS = 6
_SHAPE = entry("balloons").shape  # All four scenes have this shape.
_UNFOLDINGS = get_args(get_type_hints(LRTC)["unfoldings"])
_HEAD = f"""# `python tasks.py factors` writes this file. Each variant is the winner of {_TRIALS} trials.
about: what makes TJLC good, from every penalty on every set of unfoldings with every transform
folder: factors
grids:
  - {{method: [tjlc], dataset: [cave], missing_rate: [0.95]}}
"""


def _winners(method: str, folder: str, fixed: list[str]) -> Iterator[dict[str, Any]]:
    """Tune a method, or go on with that, and yield the parameters that each of its penalties gets on a scene."""
    out = Path(ROOT, "outputs", "factors-tuning", folder)
    words = [f"method={method}", *(f"method.{each}" for each in fixed), f"--trials={_TRIALS}", f"--out={out}"]
    if status := main(["tune", "--protocol", "dataset.kind=msi", "missing_rate=0.95", *words]):
        raise SystemExit(status)
    for tuned in PresetFile.read(out).methods:
        parameters = tuned.by_kind["msi 95%"].parameters_for(_SHAPE)
        yield {"presets": False} | {name: value for name, value in parameters.items() if value is not None}


def _lrtc_variants() -> Iterator[tuple[str, dict[str, Any]]]:
    for unfoldings in _UNFOLDINGS:
        for transform in ["dft"] if unfoldings == "modes" else TRANSFORMS:  # A mode's term has no transform.
            fixed = [f"penalty={','.join(PENALTIES)}", f"unfoldings={unfoldings}", f"transform={transform}"]
            for winner in _winners("lrtc", f"{unfoldings}-{transform}", [*fixed, "alpha=null"]):
                yield f"{winner['penalty']} on {unfoldings} with {transform}", winner


def _lc_variants() -> Iterator[tuple[str, dict[str, Any]]]:
    """The LC norm is not among the penalties of `lrtc`, so these are TJLC with the weights that `lrtc` has."""
    for unfoldings in _UNFOLDINGS:
        model = LRTC(unfoldings=unfoldings)
        weights = dict(zip(model.pairs_of_terms(_SHAPE), model.defaults(_SHAPE)["alpha"], strict=True))
        alpha = [weights.get(pair, 0) for pair in mode_pairs(len(_SHAPE), diagonal=True)]
        for winner in _winners("tjlc", f"{unfoldings}-lc", [f"alpha={json.dumps(alpha, separators=(',', ':'))}"]):
            yield f"LC on {unfoldings} with dft", winner


def write_target() -> None:
    """Write conf/experiment/factors.yaml."""
    text = _HEAD
    for method, variants in (("lrtc", _lrtc_variants()), ("tjlc", _lc_variants())):
        text += f"  - method: [{method}]\n    dataset: [cave]\n    missing_rate: [0.95]\n    variants:\n"
        for name, parameters in variants:
            values = ", ".join(f"{key}: {json.dumps(value)}" for key, value in parameters.items())
            text += f"      {name}: {{{values}}}\n".replace('"', "")
    write_text(ROOT / "conf" / "experiment" / "factors.yaml", text)
