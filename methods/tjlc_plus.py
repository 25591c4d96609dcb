"""TJLC+: TJLC, then local kriging steered by its estimate, blended as held-back entries advise. Not in the paper."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tjlc.methods.base import Problem, Step
from tjlc.methods.kernel import Kernel
from tjlc.methods.kriging import refine
from tjlc.methods.loop import solve
from tjlc.methods.tjlc import TJLC

_HELD_SHARE, _HELD_LEAST, _HELD_MOST = 0.05, 30, 10_000
_CLEAR_GAIN = 1.0  # dB; more than TJLC loses by not seeing the held-back entries


@dataclass(frozen=True, kw_only=True)
class TJLCPlus(TJLC):
    """Takes TJLC's parameters, for its first stage. The iterations and their history are that stage's."""

    name: ClassVar[str] = "tjlc_plus"
    label: ClassVar[str] = "TJLC+"

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        return super().steps(_training_part(problem), kernel)

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        training = _training_part(problem)
        held = problem.mask & ~training.mask
        if not held.any():
            problem.notes.append("Too few entries are observed to validate the second stage: this is TJLC's result.")
            return x
        trial = refine(x, training.observed, training.mask, kernel.pool)
        share, gain = _blend(x[held] - problem.observed[held], trial[held] - problem.observed[held])
        if gain < _CLEAR_GAIN:
            x = solve(TJLC(**self.parameters()), problem, kernel).tensor
        if share == 0:
            problem.notes.append("The second stage did not help on held-back entries: this is TJLC's result.")
            return x
        problem.notes.append(
            f"The second stage has a share of {share:.2f}; it gained {gain:.1f} dB on held-back entries."
        )
        return x + share * (refine(x, problem.observed, problem.mask, kernel.pool) - x)


def _training_part(problem: Problem) -> Problem:
    """The problem without the entries that are held back."""
    known = np.flatnonzero(problem.mask)
    count = min(int(_HELD_SHARE * known.size), _HELD_MOST)
    mask = problem.mask.copy()
    if count >= _HELD_LEAST:
        mask.put(np.random.default_rng(problem.seed).choice(known, count, replace=False), False)
    return dataclasses.replace(problem, observed=problem.observed * mask, mask=mask)


def _blend(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """From two estimates' errors: the best share of the second, and its gain in dB; zeros if that may be luck.

    The loss is |error|^1.5, because a few hundred squared errors are ruled by two or three highlights.
    """
    shares = np.linspace(0, 1, 21)
    losses = np.abs(first + shares[:, None] * (second - first)) ** 1.5
    best = losses.mean(axis=1).argmin()
    saved = losses[0] - losses[best]
    if saved.mean() <= 2 * saved.std() / np.sqrt(saved.size):
        return 0.0, 0.0
    return float(shares[best]), float(20 / 1.5 * np.log10(losses[0].mean() / max(losses[best].mean(), 1e-30)))
