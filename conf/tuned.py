"""The file presets.json, which `tjlc tune` writes. The one in this folder has the presets of the built-in methods."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from tjlc.base.atomic import write_text
from tjlc.base.errors import TjlcError
from tjlc.base.numeric import rounded

_FILE = "presets.json"
ANY_KIND = "any"
"""Stands for the kind of tuning data that has no `dataset.kind`."""
DIGITS = 3
"""A tuned number has this many significant digits, so that it can be printed in a paper."""


class Tuning(BaseModel):
    """How a method's presets were chosen by `tjlc tune`. Records hold it too."""

    model_config = ConfigDict(frozen=True, extra="allow")

    trials: int
    """The number of settings that each method was allowed to try."""
    datasets: dict[str, str]
    """The SHA-256 of each tensor that it was tuned on, by name."""
    missing_rates: list[float]
    searched: bool = True
    """False for a method that had no parameter to search."""
    index: str = "PSNR"
    """The label of the index by which the settings were judged."""


class Scaling(BaseModel):
    """How parameters that were tuned on a crop carry over to a tensor of another size."""

    model_config = ConfigDict(frozen=True)

    entries: int
    """The number of entries in the crop."""
    powers: dict[str, float] = {}
    """Each of these parameters is proportional to this power of the number of entries."""

    def carry(self, parameters: dict[str, Any], shape: Sequence[int]) -> dict[str, Any]:
        """Return the parameters for a tensor of this shape."""
        ratio, carried = math.prod(shape) / self.entries, dict(parameters)
        for name in parameters.keys() & self.powers.keys() if ratio != 1 else ():
            carried[name] = rounded(parameters[name] * ratio ** self.powers[name], DIGITS)
        return carried


class Preset(BaseModel):
    """The best parameters of one method on one kind of data."""

    model_config = ConfigDict(frozen=True)

    parameters: dict[str, Any]
    psnr: float | None
    """Their mean PSNR on the tuning data, or None if that is infinite."""
    score: float | None = None
    """Their mean of the index that they were chosen by, which `tuning` names, or None if that is infinite."""
    tuning: Tuning
    revision: int | str | None = None
    """The method's revision when these were chosen, if that is not the one that its other presets have."""
    scaling: Scaling | None = None
    """Only a preset of the protocol has this. It was tuned from the defaults, and so replaces any other presets."""
    trials: dict[str, float | None] = {}
    """The score of each setting that was tried, in order."""
    check: dict[str, float | None] = {}
    """The scores of the defaults and of the winner on the protocol's second tensor."""

    def parameters_for(self, shape: Sequence[int]) -> dict[str, Any]:
        """Return the parameters for a tensor of this shape."""
        return self.scaling.carry(self.parameters, shape) if self.scaling else self.parameters


class TunedPresets(BaseModel):
    """The presets of one method."""

    model_config = ConfigDict(frozen=True)

    name: str
    origin: str
    """The module of a user's method, which tells two of one name apart, and any penalty."""
    revision: int | str
    by_kind: dict[str, Preset]
    """A key is a kind of data. In the protocol, the missing rate follows it, as in "msi 99%"."""

    def revisions(self) -> set[int | str]:
        """Return the revisions of the method with which the presets were chosen."""
        return {preset.revision or self.revision for preset in self.by_kind.values()}

    def key_for(self, kind: str | None, observed_share: float) -> str | None:
        """Return the key of the kind's preset whose observed share is nearest to this one, by their ratio."""

        def distance(key: str) -> float:
            return abs(math.log((1 - self.by_kind[key].tuning.missing_rates[0]) / max(observed_share, 1e-9)))

        return min((key for key in self.by_kind if _kind_in(key) == kind), key=distance, default=None)

    def preset(self, kind: str | None, observed_share: float) -> Preset | None:
        """Return the preset that `--tuned` applies. If the method was tuned on only one kind, that serves for all."""
        kinds = set(map(_kind_in, self.by_kind))
        chosen = min(kinds) if len(kinds) == 1 else kind if kind in kinds else ANY_KIND
        return self.by_kind.get(self.key_for(chosen, observed_share) or "")


def _kind_in(key: str) -> str:
    return key.partition(" ")[0]


class PresetFile(BaseModel):
    """The file presets.json in a tuning folder."""

    format: Literal[1] = 1
    methods: list[TunedPresets] = []

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read the folder's file, or say how to make it."""
        path = folder / _FILE
        try:
            return cls.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            fault = "is damaged" if path.is_file() else "does not exist"
            raise TjlcError(f"{path} {fault}. Make it with `tjlc tune ... --out {folder}`.") from None

    @classmethod
    def read_if_any(cls, folder: Path) -> Self:
        """Read the folder's file. If it has none yet, there are no presets."""
        return cls.read(folder) if (folder / _FILE).exists() else cls()

    def write(self, folder: Path) -> Path:
        """Write the file into the folder, and return its path."""
        write_text(path := folder / _FILE, self.model_dump_json(indent=1) + "\n")
        return path


@cache
def built_in_presets() -> dict[str, TunedPresets]:
    """Return the presets that come with tjlc, by their method's name."""
    return {each.name: each for each in PresetFile.read(Path(__file__).parent).methods}
