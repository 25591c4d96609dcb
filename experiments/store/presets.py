"""The presets that `tjlc tune` writes and `--tuned` applies."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from tjlc.base.atomic import write_text
from tjlc.base.errors import TjlcError
from tjlc.experiments.store.records import Tuning

_FILE = "presets.json"
ANY_KIND = "any"
"""Stands for the kind of tuning data that has no `dataset.kind`."""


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


class TunedPresets(BaseModel):
    """The presets of one method."""

    model_config = ConfigDict(frozen=True)

    name: str
    origin: str
    """The module of a user's method, which tells two of one name apart."""
    revision: int | str
    by_kind: dict[str, Preset]

    def revisions(self) -> set[int | str]:
        """Return the revisions of the method with which the presets were chosen."""
        return {preset.revision or self.revision for preset in self.by_kind.values()}

    def preset(self, kind: str | None) -> Preset | None:
        """Return the preset for a kind of data. If the method was tuned on only one kind, that serves for all."""
        if len(self.by_kind) == 1:
            return next(iter(self.by_kind.values()))
        return self.by_kind.get(kind or ANY_KIND) or self.by_kind.get(ANY_KIND)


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
