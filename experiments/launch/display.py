"""Show how a list of runs is getting on."""

import math
import sys
import time
from collections.abc import Sequence

from tqdm import tqdm

from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback
from tjlc.metrics import usual_for


class Display:
    """Shows a bar on a terminal, and a line for each run. A run counts for as much as its tensor has entries."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._count, self._ended, self._start = len(runs), 0, time.monotonic()
        self._total, self._done = sum(run.entries for run in runs), 0
        layout = "{bar:20} [{elapsed}<{remaining}] {desc}"
        self._bar = tqdm(total=self._total, disable=None, leave=False, smoothing=0, miniters=0, bar_format=layout)

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def watcher(self, run: Run) -> Callback:
        """Return a callback that shows the iterations of a run in this process."""
        return lambda progress: self.show(f"{run.title}: iteration {progress.iteration}")

    def show(self, text: str) -> None:
        """Say beside the bar what is going on."""
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(0)

    def finish(self, run: Run, record: Record | None, *, elsewhere: bool = False) -> None:
        """Print the line for a run that has ended. It has no record if it failed."""
        parts = ["FAILED"]
        if record is not None:
            index = usual_for(record.dataset.kind)[0]
            parts = [index.spell(getattr(record.indices, index.name, math.nan))]
            if record.iterations:
                parts.append(f"{record.iterations} iterations{'' if record.converged else ' (the limit)'}")
            if record.cost.seconds is not None:
                parts.append(f"{record.cost.seconds:.1f} s")
        if elsewhere:
            parts.append("by another process")
        self._ended, self._done = self._ended + 1, self._done + run.entries
        self._bar.update(run.entries)
        layout = "  (about {remaining} left)" if self._ended < self._count else " "
        left = tqdm.format_meter(self._done, self._total, time.monotonic() - self._start, bar_format=layout).rstrip()
        self._bar.write(f"[{self._ended}/{self._count}] {run.title}: {', '.join(parts)}{left}", file=sys.stderr)
