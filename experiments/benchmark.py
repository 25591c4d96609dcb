"""`tjlc.benchmark` runs a study from a script or notebook. It keeps records and resumes as `tjlc run` does."""

import functools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.experiments.config.compose import Composer, Plain, composer, made_up
from tjlc.experiments.config.overrides import literal
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.study import Study, describe_failures
from tjlc.experiments.report import tidy, write_report
from tjlc.experiments.review.rescoring import Rescorer
from tjlc.experiments.run.configured_method import BUILT_IN
from tjlc.methods import METHODS, Method


def benchmark(
    methods: Any,
    datasets: Any = "demo",
    missing_rates: float | Iterable[float] = 0.95,
    seeds: int | Iterable[int] = 0,
    out: str | os.PathLike[str] = "outputs/benchmark",
    *,
    settings: Mapping[str, Any] | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    rerun: bool = False,
    report: bool = True,
) -> pd.DataFrame:
    """Run every method on every dataset, rate and seed. Runs that `out` already holds are not repeated.

    Args:
        methods: A list of names, functions, `Method` objects or "file.py:name". Each may be paired with a dict of its
            parameters. To name your own methods, give a dict from names to methods in place of the list.
        datasets: A list of names, suites, paths or patterns, or a dict from names to arrays or paths. An entry that is
            NaN has no known truth, and is neither observed nor scored.
        missing_rates: The shares of entries to hide.
        seeds: The seeds, each of which draws one mask.
        out: The folder for the records and the report.
        settings: Any other keys of `tjlc run`, as in `{"mask.pattern": "stripes", "noise": 0.01, "trace": True}`.
        config_dir: A folder with your own method/, dataset/ or suite/ configs.
        rerun: Whether to repeat the finished runs too.
        report: Whether to write the folder's tables, figures and interactive page.

    Returns:
        A DataFrame with one row per run, and with the columns of runs.csv and times.csv.

    Examples:
        >>> cube = tjlc.load("demo")[:12, :12, :6]
        >>> runs = tjlc.benchmark(["cp", "spline"], {"cube": cube}, missing_rates=0.5, out="study", report=False)
        2 runs: 0 done, 2 to do, in study
        >>> runs["method"].tolist()
        ['cp', 'spline']
    """
    shared = {_override_key(key): literal(_plain_value(value)) for key, value in (settings or {}).items()}
    rates, masks = _listed(missing_rates, "missing_rates"), _listed(seeds, "seeds")
    with composer(None if config_dir is None else Path(config_dir)) as composing:
        entered = [_method(composing, name, method) for name, method in _named(methods, "methods")]
        grid = [(method, dataset) for dataset in _datasets(composing, datasets) for method in entered]
        bases = composing.plain_configs([shared | {"method": m[0], "dataset": d[0]} for m, d in grid])
    configs = []
    for ((_, method), (_, dataset)), base in zip(grid, bases, strict=True):
        base |= {"method": base["method"] | method, "dataset": base["dataset"] | dataset, "out": os.fspath(out)}
        for rate in rates:
            for seed in masks:
                configs.append(Config.checked(base | {"missing_rate": _plain_value(rate), "seed": _plain_value(seed)}))

    study = Study(configs, rerun=rerun, report=report)
    failures = study.do(study.remaining(), in_process=True)
    finished = study.records()
    if report and finished:
        print(write_report(study.folder, study.folder.root, "tjlc.benchmark(...)", Rescorer(study.folder, []).runs()))
    if failures:
        raise TjlcError(describe_failures(failures))
    return tidy(finished)


def _override_key(key: str) -> str:
    if key in ("method", "dataset", "missing_rate", "seed", "out", "export"):
        raise TjlcError(f"settings cannot hold {key!r}. Use the arguments of `benchmark`, or `tjlc run` to export.")
    return f"++{key}" if key.startswith("method.") else key


def _plain_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain_value(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _listed(values: Any, what: str) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str) and not _is_pair(values)
    items = list(values) if several else [values]
    if not items:
        raise TjlcError(f"{what} is empty. Give at least one.")
    return items


def _is_pair(value: Any) -> bool:
    """Return whether the value is a method paired with a dict of its parameters."""
    return isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], Mapping)


def _named(values: Any, what: str) -> list[tuple[str | None, Any]]:
    if isinstance(values, Mapping):
        return [(str(name), values[name]) for name in _listed(values, what)]
    return [(None, value) for value in _listed(values, what)]


def _method(composing: Composer, name: str | None, method: Any) -> tuple[str, Plain]:
    """Return the name of the method's config, and the values to add to that config."""
    method, parameters = method if _is_pair(method) else (method, {})
    if isinstance(method, functools.partial) and not method.args:
        method, parameters = method.func, method.keywords | dict(parameters)
    if isinstance(method, Method):
        method, parameters = type(method), method.explicit_parameters() | dict(parameters)
    if isinstance(method, type) and method in BUILT_IN.values():
        method = vars(method)["name"]
    if isinstance(method, str) and method in METHODS and method not in composing.options("method"):
        method = METHODS[method]
    added = {key: value.item() if isinstance(value, np.generic) else value for key, value in parameters.items()}
    if name is not None and name != method:
        is_built_in = isinstance(method, str) and method in BUILT_IN
        if is_built_in and not BUILT_IN[method].function_parameters:
            raise TjlcError(f"{method} keeps its own name, and cannot be entered as {name!r}.")
        added |= {"label": name} if is_built_in else {"name": name, "label": name}
    if isinstance(method, str):
        return composing.names("method", [method])[0], added
    if not callable(method):
        raise TjlcError(f"{method!r} is not a method. Give a name, a function or a `Method`.")
    return made_up("method", {}), added | {"_given_": method}


def _datasets(composing: Composer, datasets: Any) -> list[tuple[str, Plain]]:
    """Return the name of each dataset's config, with the values to add to that config."""
    items = [(None, datasets)] if hasattr(datasets, "shape") else _named(datasets, "datasets")
    words, found = [], []
    for name, value in items:
        is_word = isinstance(value, str | os.PathLike)
        if is_word and name in (None, value):
            words.append(os.fspath(value))
        elif is_word and os.path.exists(os.path.expanduser(value)):
            found.append(("file", {"name": name, "path": os.fspath(value)}))
        elif is_word:
            raise TjlcError(f"{value} is not a file, so it cannot be entered as {name!r}. List it without a name.")
        elif name is None:
            raise TjlcError('an array needs a name for the tables. Write datasets={"mine": array}.')
        else:
            found.append(("file", {"name": name, "array": value}))
    return [(name, {}) for name in composing.names("dataset", words)] + found
