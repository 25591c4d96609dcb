"""The search for one method's parameters on one kind of data: its trials, its winner and the preset that it gives."""

import json
import math
from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

from tjlc.conf.tuned import Preset, Scaling, Tuning
from tjlc.experiments.config.schema import Config, MethodConfig
from tjlc.experiments.store.records import origin_of
from tjlc.experiments.tuning import compass
from tjlc.experiments.tuning.compass import Setting, Space
from tjlc.experiments.tuning.protocol import CLEAR_GAIN
from tjlc.metrics import Index


class Trial(NamedTuple):
    """One setting, with its means over the tuning runs. They are NaN if a run failed."""

    parameters: Setting
    score: float
    psnr: float


@dataclass
class Search:
    """One search, with the trials that it has made so far."""

    name: str
    origin: str
    revision: int | str
    key: str
    """The kind of data. In the protocol, the missing rate follows it."""
    space: Space
    typed: Collection[str]
    """The parameters whose values the command has given, and which every trial but the first therefore keeps to."""
    fixed: Setting
    """The parameters that the user has set to one value."""
    standard: Setting | None
    """The method's standard settings. They are None if a searched parameter has no default."""
    index: Index
    """The index by which trials are judged."""
    scaling: Scaling | None
    """It is None outside the protocol."""
    configs: list[Config] = field(default_factory=list)
    """One config for each tuning tensor, missing rate and seed."""
    tried: list[Trial] = field(default_factory=list)
    checked: list[Trial] = field(default_factory=list)
    """The results of the `finalists` on the protocol's second tensor."""

    def settings(self) -> Generator[Setting, None, None]:
        """Yield the parameters of each trial. Its result must be in `tried` before the next is asked for."""
        standard = self.standard or {}
        if self.standard is not None:
            yield self.fixed
        start = {name: standard.get(name) for name in self.space}
        for name in (name for name in self.space if name in self.typed or start[name] is None):
            start[name] = compass.nearest(self.space[name], start[name])
        search, loss = compass.search(self.space, start), None
        while self.space and (setting := _next(search, loss)):
            moved = {name for name, value in setting.items() if name not in standard or value != standard[name]}
            if moved:  # What has not moved is left to its default, which may follow the size and the missing rate.
                yield self.fixed | {name: value for name, value in setting.items() if name in {*moved, *self.typed}}
            loss = self._loss(self.tried[-1 if moved else 0])

    def _loss(self, trial: Trial) -> float:
        return math.inf if math.isnan(trial.score) else trial.score if self.index.lower_is_better else -trial.score

    def _clearly_beats(self, one: Trial, other: Trial) -> bool:
        margin = CLEAR_GAIN * abs(other.score) if math.isfinite(other.score) else 0
        return self._loss(one) < self._loss(other) - margin

    def finalists(self) -> list[Trial]:
        """Return the defaults and the best trial if the protocol is to compare them on its second tensor."""
        best = min(self.tried, key=self._loss)
        is_contest = self.scaling and self.standard is not None and self._clearly_beats(best, self.tried[0])
        return [self.tried[0], best] if is_contest else []

    def winner(self) -> Trial | None:
        """Return the first of the best trials, or None if all have failed. In the protocol, it must pass its check."""
        best = min(self.tried, key=self._loss)
        if self.scaling and self.standard is not None:
            best = best if self.checked and self._clearly_beats(self.checked[1], self.checked[0]) else self.tried[0]
        return None if math.isnan(best.score) else best

    def preset(self, tuning: Tuning) -> Preset | None:
        """Return the winner's preset, if there is a winner."""
        if (winner := self.winner()) is None:
            return None
        return Preset(
            parameters=winner.parameters,
            psnr=_finite(winner.psnr),
            score=_finite(winner.score),
            tuning=tuning,
            scaling=self.scaling,
            trials=self._scores(self.tried),
            check=self._scores(self.checked),
        )

    def _scores(self, trials: Sequence[Trial]) -> dict[str, float | None]:
        return {self.spell(trial.parameters): _finite(trial.score) for trial in trials}

    def spell(self, parameters: Setting) -> str:
        """Return a trial's parameters as a command would give them."""
        words = [f"{name}={json.dumps(value, separators=(',', ':'))}" for name, value in parameters.items()]
        return " ".join(words).replace('"', "") or ("its defaults" if self.scaling else "its standard settings")


def _next(search: Generator[Setting, float, None], loss: float | None) -> Setting | None:
    try:
        return next(search) if loss is None else search.send(loss)
    except StopIteration:
        return None


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def with_parameters(config: Config, parameters: Setting) -> Config:
    """Return the config with these parameters laid over those of its method."""
    return config.model_copy(update={"method": config.method.with_parameters(config.method.parameters | parameters)})


def origin(method: MethodConfig, penalty: Setting) -> str:
    """Return what tells apart the presets of methods of one name: the method's module, and its penalty."""
    return " ".join(filter(None, [origin_of(method.target), *(PurePath(text).name for text in penalty.values())]))
