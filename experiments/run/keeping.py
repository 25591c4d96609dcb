"""Decide whether a run's estimate is kept, and keep it with the slices for the report's pictures."""

import warnings
from collections.abc import Sequence

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.experiments.cases.case import Case, Cases
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store import estimates, thumbnails
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record

_CURE = "keep_estimates=true keeps them all, and keep_estimates=false keeps none."


def is_kept(run: Run, folder: Folder) -> bool:
    """Return whether the run's estimate is to be kept. If it is not, for lack of room, warn."""
    if run.config.keep_estimates is not None:
        return run.config.keep_estimates
    if estimates.size_of(run.head.dataset.shape) <= estimates.room_in(folder.estimates):
        return True
    message = f"further estimates are not kept, because the folder's would pass {estimates.LIMIT / 1e9:g} GB. {_CURE}"
    warnings.warn(message, TjlcWarning, stacklevel=1)
    return False


def forecast(runs: Sequence[Run], folder: Folder) -> str:
    """Return a note for the user if some of these runs' estimates will not be kept, and else nothing."""
    needed = sum(estimates.size_of(run.head.dataset.shape) for run in runs if run.config.keep_estimates is None)
    if not needed or needed <= estimates.room_in(folder.estimates):
        return ""
    return (
        f"The estimates would take {needed / 1e9:.1f} GB, and are kept only until the folder's reach "
        f"{estimates.LIMIT / 1e9:g} GB. `tjlc figure` and indices that you add later need them. {_CURE}"
    )


def keep(run: Run, case: Case, estimate: np.ndarray, folder: Folder) -> None:
    """Store what is kept of a new estimate."""
    _save_slices(run, case, estimate, folder, run.head.stem)
    path = folder.estimate_path(run.head.stem)
    path.unlink(missing_ok=True)  # An earlier solve's estimate must not stand beside the new record.
    if is_kept(run, folder):
        if run.config.dataset.array is not None and estimates.load_truth(folder.truth_path(run.head)) is None:
            estimates.save(folder.truth_path(run.head), truth=case.truth)
        estimates.save(path, estimate=estimate, mask=case.mask)


def lacks_slices(run: Run, record: Record, folder: Folder) -> bool:
    """Return whether `dataset.slices` asks for other slices than those that were kept of a finished run."""
    if not run.config.dataset.slices:
        return False
    shape, stored = record.dataset.shape, thumbnails.numbers_in(folder.thumbnails_path(record.stem))
    stored = stored or thumbnails.chosen(record.config.dataset.slices, shape)
    return stored != thumbnails.chosen(run.config.dataset.slices, shape)


def renew_slices(run: Run, record: Record, cases: Cases, folder: Folder) -> None:
    """Cut the slices that `dataset.slices` asks for from a finished run's estimate, or say why that cannot be done."""
    if stored := estimates.load(folder.estimate_path(record.stem), record):
        _save_slices(run, cases.build(run.config), stored[0], folder, record.stem)
        return
    message = (
        "dataset.slices has no effect on finished runs whose estimates were not kept. To solve those again, add "
        "keep_estimates=true."
    )
    warnings.warn(message, TjlcWarning, stacklevel=1)


def _save_slices(run: Run, case: Case, estimate: np.ndarray, folder: Folder, stem: str) -> None:
    path, peak = folder.thumbnails_path(stem), case.info.dataset.data_range
    thumbnails.save(path, run.config.dataset.slices, case.truth, case.observed(), estimate, peak)
