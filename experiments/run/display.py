"""Show how a list of runs is getting on."""

import math
import sys
from collections.abc import Sequence

from tqdm import tqdm

from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback, Progress


class Display:
    """A bar on a terminal, and a line for each run. The time left comes from each method's pace so far."""

    def __init__(self, runs: Sequence[Run], folder: Folder) -> None:
        self._left = {run.head.request: (run.head, folder.record_path(run.head.stem)) for run in runs}
        self._total = len(runs)
        self._paces: dict[str, list[float]] = {}
        for record in folder.read_all(warn=False):
            self._learn(record)
        self._bar = tqdm(
            total=self._total, disable=None, leave=False, bar_format="{bar:20} {n}/{total} [{elapsed}] {desc}"
        )

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def watcher(self, run: Run) -> Callback:
        text = f"{self._time_left()}{run.title}"

        def show(progress: Progress) -> None:
            self._bar.set_description_str(f"{text}: iteration {progress.iteration}", refresh=False)
            self._bar.update(0)

        return show

    def finish(self, run: Run, record: Record | None, *, elsewhere: bool = False) -> None:
        del self._left[run.head.request]
        parts = ["FAILED"]
        if record is not None:
            self._learn(record)
            parts = [f"{record.indices.psnr:.2f} dB"]
            if record.iterations:
                parts.append(f"{record.iterations} iterations{'' if record.converged else ' (the limit)'}")
            if record.cost.seconds is not None:
                parts.append(f"{record.cost.seconds:.1f} s")
        if elsewhere:
            parts.append("by another process")
        count = f"{self._total - len(self._left)}/{self._total}"
        self._bar.update()
        self._bar.miniters = 0
        self._bar.write(f"[{count}] {run.title}: {', '.join(parts)}  {self._time_left()}".rstrip(), file=sys.stderr)

    def _learn(self, record: Record) -> None:
        if record.cost.seconds is not None:
            pace = record.cost.seconds / math.prod(record.dataset.shape)
            self._paces.setdefault(record.method.name, []).append(pace)

    def _time_left(self) -> str:
        if not self._paces or not self._left:
            return ""
        paces = {name: sum(values) / len(values) for name, values in self._paces.items()}
        typical = sum(paces.values()) / len(paces)
        seconds = sum(
            paces.get(head.method.name, typical) * math.prod(head.dataset.shape)
            for head, path in self._left.values()
            if not path.exists()
        )
        return f"(about {tqdm.format_interval(seconds)} left) "
