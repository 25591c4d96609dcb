"""Turn the blend into a safe answer, and say in the notes what was done and how large the error should be."""

from functools import reduce

import numpy as np

from tjlc.methods.blend.evidence import HeldBack, Variables, is_clear
from tjlc.methods.blend.plain import Fallback, fallbacks
from tjlc.methods.blend.scaled import ROUNDING, Scaled
from tjlc.methods.blend.stacking import Stacking
from tjlc.methods.blend.uncertainty import uncertainty
from tjlc.methods.core.units import Units
from tjlc.methods.diagnostics.advice import listed

# A fill may leave its variable's observed range by this share of that range, times the variable's standard deviation
# over the fill's standard error. So only a fill that the hold-back shows to be accurate can go far.
_OVERSHOOT = 0.05
_LARGEST_SHORTFALL = 0.1  # If the fills fall short of the expected total by more than this share, they are scaled up.


def guarded(stacking: Stacking, held: HeldBack, data: Scaled, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the estimate and its standard errors, on the members' scale."""
    whole, truth = data.whole, held.at(data.whole.observed)
    tried = np.maximum(stacking.held_back_blend(), held.at(data.floor))
    shift = _lacking(tried[held.trusted], truth[held.trusted], data.floor)
    x, tried = stacking.predict() + shift, tried + shift

    plain = fallbacks(whole, Variables.of(whole, data.variable_axes), held, tried)
    for fallback in plain:
        x = np.where(fallback.variables, fallback.fill(whole), x)
        tried = np.where(held.at(fallback.variables), fallback.held, tried)

    variables = Variables.of(data.clean, data.variable_axes)
    in_one_unit = variables if variables.axes == data.units.axes else Variables.of(data.clean, data.units.axes)
    std, trust, hardness = uncertainty(stacking, held, whole, variables, tried)
    if (trust < 1).any():
        x = variables.mean + trust * (x - variables.mean)
    least, greatest = in_one_unit.least, in_one_unit.greatest
    margin = _OVERSHOOT * (greatest - least) * in_one_unit.deviation / np.maximum(std, ROUNDING)

    notes.extend(_on_the_blend(stacking, plain))
    notes.append(_on_the_error(hardness * (tried - truth), held, in_one_unit, data.units))
    return np.clip(x, least - margin, greatest + margin), std


def _lacking(tried: np.ndarray, truth: np.ndarray, floor: np.ndarray) -> float:
    """Return by how much the fills are too low on average, if they clearly hold too little of some amount.

    The weights tone down large errors, so on data such as rain they favour the members that fill too little.
    """
    if floor.size > 1 or np.isinf(floor).any():
        return 0.0
    lacking = truth - tried
    is_notable = lacking.mean() > _LARGEST_SHORTFALL * (truth.mean() - floor.item())
    return float(lacking.mean()) if is_notable and is_clear(lacking) else 0.0


def _on_the_blend(stacking: Stacking, plain: list[Fallback]) -> list[str]:
    notes = []
    if not plain or not reduce(np.logical_or, (fallback.variables for fallback in plain)).all():
        shares = sorted(stacking.shares().items(), key=lambda item: -item[1])
        notes.append(f"Weights: {', '.join(f'{m.name} {share:.2f}' for m, share in shares if share >= 0.005)}.")
    for fallback in plain:
        numbers = listed(np.flatnonzero(fallback.variables))
        gaps = "the gaps" if fallback.variables.all() else f"the gaps of variable {numbers} (counting from 0)"
        notes.append(
            f"The blend did not clearly beat a plain fill on held-back entries, so {gaps} hold {fallback.name}."
        )
    return notes


def _on_the_error(errors: np.ndarray, held: HeldBack, variables: Variables, units: Units) -> str:
    """Say what the RMSE in the gaps should be. No one figure has the units of several variables."""
    errors = errors / held.at(variables.deviation) if units.axes else errors * units.spread.item()
    unit = " standard deviations" if units.axes else ""
    usual, with_outliers = (np.sqrt(np.mean(part**2)) for part in (errors[held.trusted], errors))
    note = f"Estimated error: RMSE {usual:.3g}{unit}, based on {held.trusted.sum():,} held-back entries."
    return note if held.trusted.all() else f"{note} If the gaps hold outliers too, it is {with_outliers:.3g}."
