"""Run a user's method from a clean start, and note what it depends on."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tjlc.base.user_code.clean_start import clean_start, without_our_arguments
from tjlc.base.user_code.fingerprint import Reach
from tjlc.base.user_code.fresh_state import on_copies
from tjlc.base.user_code.loading import Loader, leaving_no_bytecode, own_modules_hidden, working_in
from tjlc.base.user_code.named_files import named_files
from tjlc.base.user_code.sources import texts_in
from tjlc.base.user_code.watching import Usage, watching
from tjlc.experiments.cases.case import CaseInfo
from tjlc.experiments.run.configured_method import configure
from tjlc.experiments.run.plan import Run, check_unchanged
from tjlc.methods import Method


@dataclass(frozen=True)
class Started:
    """A user's method that is ready to be called, and what it uses. `usage` is complete when the run has ended."""

    method: Method
    usage: Usage
    working_folder: Path


@contextmanager
def started_afresh(
    run: Run, case: CaseInfo, threads: int, off_the_clock: Callable[[], AbstractContextManager[Any]]
) -> Iterator[Started]:
    """Import the method's file anew, or else copy the variables of its script, and watch all that it then uses."""
    config = run.config
    reach = Reach([config.method.given, *(config.method.parameters[key] for key in run.head.method.functions)])
    with ExitStack() as stack:
        stack.enter_context(own_modules_hidden(but=reach.modules))
        stack.enter_context(clean_start(config.seed, threads, off_the_clock))
        stack.enter_context(leaving_no_bytecode())
        stack.enter_context(without_our_arguments(run.head.method.name))
        usage = stack.enter_context(watching())
        configured = configure(config.method, case, Loader())
        check_unchanged(run.head.method, configured.info)
        assert configured.method and configured.code
        method, working_folder = configured.method, configured.code.working_folder or Path.cwd()
        for path in configured.code.files:
            usage.note(path, even_if_installed=True)
        method = stack.enter_context(on_copies(reach, method))
        usage.modules |= configured.code.modules
        with working_in(working_folder):
            yield Started(method, usage, working_folder)
        for path in named_files({}, texts_in(usage.read), [working_folder, configured.code.folder]):
            usage.note(path)
