"""Show how a list of runs is getting on."""

import math
import sys
import time
from collections import Counter
from collections.abc import Sequence

from tqdm import tqdm

from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback
from tjlc.metrics import usual_for


class Display:
    """Shows a bar on a terminal, and a line for each run. The time left is estimated from each method's pace so far."""

    def __init__(self, runs: Sequence[Run], folder: Folder, at_once: int = 1) -> None:
        self._at_once = at_once
        self._left = {run.head.request: (run, folder.record_path(run.head.stem)) for run in runs}
        self._total = len(runs)
        self._paces: dict[str, float] = {}
        self._timed: Counter[str] = Counter()
        self._estimated_at = -math.inf
        for record in folder.read_all(warn=False):
            self._learn(record)
        self._left_text = self._time_left()
        self._bar = tqdm(
            total=self._total, disable=None, leave=False, bar_format="{bar:20} {n}/{total} [{elapsed}] {desc}"
        )

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def watcher(self, run: Run) -> Callback:
        """Return a callback that shows the iterations of a run in this process."""
        return lambda progress: self.show(f"{run.title}: iteration {progress.iteration}")

    def show(self, text: str) -> None:
        """Say beside the bar what is going on."""
        self._bar.set_description_str(f"{self._left_text}{text}", refresh=False)
        self._bar.update(0)

    def expected_seconds(self, run: Run) -> float:
        """Estimate a run's time from its method's pace, or else the others'. With none, only the ratios are right."""
        typical = sum(self._paces.values()) / len(self._paces) if self._paces else 1.0
        return self._paces.get(run.head.method.name, typical) * math.prod(run.head.dataset.shape)

    def finish(self, run: Run, record: Record | None, *, elsewhere: bool = False) -> None:
        """Print the line for a run that has ended. It has no record if it failed."""
        del self._left[run.head.request]
        parts = ["FAILED"]
        if record is not None:
            self._learn(record)
            index = usual_for(record.dataset.kind)[0]
            parts = [index.spell(getattr(record.indices, index.name, math.nan))]
            if record.iterations:
                parts.append(f"{record.iterations} iterations{'' if record.converged else ' (the limit)'}")
            if record.cost.seconds is not None:
                parts.append(f"{record.cost.seconds:.1f} s")
        if elsewhere:
            parts.append("by another process")
        self._left_text = self._time_left()
        count = f"{self._total - len(self._left)}/{self._total}"
        self._bar.update()
        self._bar.miniters = 0
        self._bar.write(f"[{count}] {run.title}: {', '.join(parts)}  {self._left_text}".rstrip(), file=sys.stderr)

    def _learn(self, record: Record) -> None:
        if record.cost.seconds is not None:
            pace = record.cost.seconds / math.prod(record.dataset.shape)
            name, mean = record.method.name, self._paces.get(record.method.name, 0.0)
            self._timed[name] += 1
            self._paces[name] = mean + (pace - mean) / self._timed[name]

    def _time_left(self) -> str:
        if not self._paces or not self._left:
            return ""
        # The estimate looks for every record, which would slow tiny runs down. So it is made at most once a second.
        if time.monotonic() - self._estimated_at < 1:
            return self._left_text
        self._estimated_at = time.monotonic()
        left = [self.expected_seconds(run) for run, path in self._left.values() if not path.exists()]
        seconds = max([sum(left) / self._at_once, *left])
        return f"(about {tqdm.format_interval(seconds)} left) "
