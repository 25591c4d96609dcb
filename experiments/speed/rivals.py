"""The same solve by several installations of tjlc. They take turns by the iteration, and so meet the same machine."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tjlc.base.errors import TjlcError

_RUNNER = Path(__file__).with_name("runner.py")


class Finish(NamedTuple):
    tensor: np.ndarray
    seconds: float
    """Processor time."""
    iterations: int
    peak_mib: int = 0
    """The peak memory of the whole process."""


def race(
    pythons: Sequence[str], observed: np.ndarray, mask: np.ndarray, method: str, parameters: dict[str, Any]
) -> list[Finish]:
    """What the tjlc of each interpreter makes of the problem, on one thread."""
    with ExitStack() as stack:
        running = {}
        for index, python in enumerate(pythons):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            np.save(folder / "observed.npy", observed)
            np.save(folder / "mask.npy", mask)
            command = [python, "-P", str(_RUNNER), str(folder), method, json.dumps(parameters)]
            log = stack.enter_context((folder / "log").open("w"))
            running[index] = stack.enter_context(_start(command, log)), folder
        finishes, started = {}, False
        while running:
            for index, (process, folder) in list(running.items()):
                if said := _turn(process, pythons[index], folder, started):
                    finishes[index] = Finish(np.load(folder / "result.npy"), **said)
                    del running[index]
            started = True
        return [finishes[index] for index in range(len(pythons))]


def _start(command: list[str], log: Any) -> subprocess.Popen:
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, bufsize=0)
    except OSError as error:
        raise TjlcError(f"cannot run {command[0]}: {error.strerror}. Name the Python of another tjlc.") from None


def _turn(process: subprocess.Popen, python: str, folder: Path, started: bool) -> dict[str, Any]:
    """Let the process make one iteration, or get ready. Returns its result, which is empty until the last."""
    assert process.stdin and process.stdout
    try:
        if started:
            process.stdin.write(b"\n")
        said: dict[str, Any] = json.loads(process.stdout.readline())
    except (OSError, ValueError):
        reason = ["no reason given", *(folder / "log").read_text(errors="replace").splitlines()][-1]
        raise TjlcError(f"the solve under {python} failed ({reason}). Check that it has tjlc installed.") from None
    return said
