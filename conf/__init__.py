"""Hydra's configs. Those of the methods also hold their presets."""

from functools import cache
from pathlib import Path
from typing import Any, Literal, cast

Kind = Literal["mri", "msi", "video", "rgb", "traffic", "lowrank", "other"]
"""The kinds of data. No built-in method has presets for "other"."""
Presets = dict[str, dict[str, Any] | None]
"""A method's parameters, under keys such as `msi`, `msi from 98%` or a dataset's name."""


@cache
def presets_of(method: str) -> Presets | None:
    """Return the presets in a built-in method's config, or None if it lists none."""
    from omegaconf import OmegaConf  # Only here, so that importing tjlc does not wait for it.

    path = Path(__file__).with_name("method") / f"{method}.yaml"
    config = cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(path))) if path.exists() else {}
    return config.get("presets")
