"""Hydra's configs, and the presets of the built-in methods."""

from typing import Any, Literal

Kind = Literal["mri", "msi", "video", "rgb", "traffic", "lowrank", "other"]
"""The kinds of data. No built-in method has presets for "lowrank" or "other"."""
Presets = dict[str, dict[str, Any] | None]
"""The parameters in a method's config, under keys such as `msi`, `msi from 98%` or a dataset's name."""
