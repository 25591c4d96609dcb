"""The footnotes that keep a table honest."""

from collections.abc import Iterable, Sequence

import pandas as pd

from tjlc.experiments.report.frame import counted, distinct, joined
from tjlc.experiments.report.style import PRESETS_TUNED_ON
from tjlc.experiments.report.table import Cell
from tjlc.experiments.report.wording import PLAIN, Wording
from tjlc.metrics import STANDARD_INDICES, Index

RANK_MARKS = "Best in bold, second underlined"


def rank_note(indices: Iterable[Index]) -> str:
    """Say how a table marks the best values, and for which of its indices those are the lowest."""
    lower = ", ".join(index.label for index in indices if index.lower_is_better)
    return f"{RANK_MARKS}; lower is better for {lower}." if lower else f"{RANK_MARKS}."


RANK_NOTE = rank_note(STANDARD_INDICES)


def caveats(runs: pd.DataFrame, column: str = "caveats") -> tuple[str, ...]:
    """Return each of the runs' caveats once."""
    return tuple(dict.fromkeys(note for notes in runs[column] for note in notes))


def row_name_cell(runs: pd.DataFrame, text: str | None = None) -> Cell:
    """A method's name with its changed parameters, or `text`, and all that a reader must know about these runs."""
    return Cell(text or runs["row_name"].iloc[0], notes=caveats(runs))


def method_cell(runs: pd.DataFrame) -> Cell:
    """A method's bare label. Its changed parameters go in a footnote."""
    changes = filter(None, map(joined, runs["variant"], runs["stopping_rule"]))
    return row_name_cell(runs, runs["label"].iloc[0]).noting(*(f"Run with {change}." for change in changes))


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def seed_note(runs: pd.DataFrame, seeds: Sequence[int], spread: bool = True) -> str:
    """Say which masks a table's cells are the means over, and whether they show their `spread`."""
    mean = "Mean ± standard deviation" if spread else "Mean"
    fixed = runs["has_fixed_mask"].all()
    if len(seeds) == 1:
        return "The mask comes from a file." if fixed else f"Mask seed {seeds[0]}."
    if fixed:
        return f"{mean} over seeds {listed(seeds)}, which all have the same mask from a file."
    note = f"{mean} over mask seeds {listed(seeds)}."
    return f"{note} A mask from a file is the same for every seed." if runs["has_fixed_mask"].any() else note


def time_notes(runs: pd.DataFrame) -> list[str]:
    """A warning, if the times of these runs were not taken alike."""
    if len(runs.dropna(subset="seconds").drop_duplicates(["machine", "threads"])) < 2:
        return []
    return ["The runs differ in their processor, threads or version of the kernel, so their times are not comparable."]


def data_notes(runs: pd.DataFrame, wording: Wording = PLAIN) -> list[str]:
    """Say which data is not the official files or has other names, any peak but 1, and what was used for tuning."""
    notes = standin_notes(runs)
    for run in runs[runs["aliases"].astype(bool)].drop_duplicates("dataset").itertuples():
        notes.append(f"{run.dataset} was also run as {listed(run.aliases)}. It is one tensor, and counts once.")
    if (runs["data_range"] != 1).any():
        by_peak = {peak: distinct(own, "dataset") for peak, own in runs.groupby("data_range", sort=False)}
        if len(by_peak) == 1:
            peaks = f"{next(iter(by_peak)):.6g}"
        elif len(by_peak) <= 6:
            peaks = "; ".join(f"{peak:.6g} for {listed(names)}" for peak, names in by_peak.items())
        else:
            peaks = f"each dataset's own, from {min(by_peak):.6g} to {max(by_peak):.6g}; runs.csv has them"
        notes.append(f"Peak value for the indices and any noise: {peaks}.")
    if seen := [PRESETS_TUNED_ON[name] for name in distinct(runs, "dataset") if name in PRESETS_TUNED_ON]:
        notes.append(f"The built-in presets were tuned on {', and on '.join(seen)}.")
    return notes + tuning_notes(runs, wording)


def standin_notes(runs: pd.DataFrame) -> list[str]:
    """Say which data is not the official files."""
    standins = distinct(runs[runs["standin"]], "dataset")
    return [f"Stand-in data, not the official files: {listed(standins)}."] if standins else []


def tuning_notes(runs: pd.DataFrame, wording: Wording = PLAIN) -> list[str]:
    """Say on what and how much the methods were tuned, which were not, and whether any tuning data is reported."""
    tuned: dict[str, dict[str, None]] = {}
    for label, record in zip(runs["label"], runs["record"], strict=True):
        how = "With their own presets" if record.method.presets else "Not tuned"
        if tuning := record.tuned:
            rates = wording.phrase(*tuning.missing_rates)
            data = listed(wording.names(dict.fromkeys(tuning.datasets, True)).values())
            how = f"Tuned with {counted(tuning.trials, 'trial')} each on {data} at {rates}"
            how += "" if tuning.index == "PSNR" else f", for {tuning.index}"
            how = how if tuning.searched else "Nothing to tune"
        tuned.setdefault(how, {})[label] = None
    if not any(record.tuned for record in runs["record"]):
        return []
    notes = [f"{how}: {listed(labels)}." for how, labels in tuned.items()]
    if reported := distinct(runs[[record.is_on_tuning_data for record in runs["record"]]], "dataset"):
        notes.append(
            f"Warning: the tuning data is also reported here ({listed(reported)}), which flatters the results."
        )
    return notes
