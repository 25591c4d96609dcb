"""From configs to checked runs, each with the key that says whether it is already done."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tjlc.errors import TjlcError
from tjlc.experiments.config.compose import Config, is_imported
from tjlc.experiments.run import entrant as choice
from tjlc.experiments.run import exchange
from tjlc.experiments.run.case import Problems
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods import Method

_KEYS = {"method", "dataset", "missing_rate", "seed", "mask", "noise", "precision", "threads", "export", "out"}


@dataclass(frozen=True)
class Run:
    config: Config
    method: Method | None
    """None for an estimate made elsewhere."""
    head: Record
    """As much of the record as is known beforehand."""

    @property
    def stem(self) -> str:
        return records.stem(self.head)

    @property
    def title(self) -> str:
        head = self.head
        words = [head["method"]["name"], head["dataset"]["name"], f"{100 * head['mask']['missing_rate']:.4g}%"]
        changes = [f"{key}={value}".replace(" ", "") for key, value in head["method"]["changed"].items()]
        return " ".join([*words, f"seed={head['seed']}", *changes])

    def is_done(self, folder: Folder) -> bool:
        exported = self.config["export"] != "result" or folder.export_path(self.stem).exists()
        return exported and folder.find(self.stem) is not None


def prepare(config: Config, problems: Problems) -> Run:
    _check(config)
    problem = problems.describe(config)
    dataset = problem["dataset"]
    method: Method | None = None
    if is_imported(config["method"]):
        description, stored = exchange.describe(config["method"], dataset)
    else:
        method, description, stored = choice.choose(config["method"], dataset)
    # The named datasets are on 0..1 already, and are taken as they are, as in the paper.
    head: Record = problem | {
        "method": description,
        "precision": config["precision"] if method else None,
        "normalize": config["dataset"]["path"] is not None,
    }
    key = records.digest(
        [
            [dataset[field] for field in ("name", "shape", "data_range", "standin", "sha256")],
            [head["mask"]["sha256"], head["noise"], head["seed"], head["precision"], head["normalize"]],
            [description[field] for field in ("name", "label", "revision", "parameters")],
        ]
    )
    again = {field: config[field] for field in ("missing_rate", "seed", "noise", "precision")} | {
        "method": stored,
        "dataset": config["dataset"] | {"path": config["dataset"]["path"] and dataset["file"]},
        "mask": config["mask"] | {"file": head["mask"]["file"]},
    }
    return Run(config, method, {"format": records.FORMAT, "key": key} | head | {"config": again})


def plan(configs: Iterable[Config], problems: Problems) -> list[Run]:
    """Check every config before any work. Runs come back without repeats, and those on one tensor together."""
    by_dataset: dict[str, list[Config]] = {}
    for config in configs:
        by_dataset.setdefault(records.digest(config["dataset"]), []).append(config)
    runs: dict[str, Run] = {}
    for group in by_dataset.values():
        for config in group:
            run = prepare(config, problems)
            if runs.setdefault(records.slot(run.head) + run.title, run).stem != run.stem:
                raise TjlcError(
                    f"two different runs would both be entered as `{run.title}`. Give different files different "
                    "names, or run them into different folders."
                )
    if len({run.config["out"] for run in runs.values()}) > 1:
        raise TjlcError("`out` must be one folder for all the runs of a command.")
    return list(runs.values())


def folder_of(run: Run) -> Folder:
    return Folder(Path(run.config["out"]).expanduser())


def _check(config: Config) -> None:
    if unknown := set(config) - _KEYS:
        raise TjlcError(f"unknown key {min(unknown)!r}. The keys are: {', '.join(sorted(_KEYS))}.")
    threads = config["threads"]
    for key, fine, wanted in (
        ("precision", config["precision"] in ("single", "double"), "single or double"),
        ("threads", threads is None or (type(threads) is int and threads > 0), "a whole number, 1 or more"),
        ("export", config["export"] in (None, "mask", "result"), "mask or result"),
        ("out", isinstance(config["out"], str), "a folder"),
    ):
        if not fine:
            raise TjlcError(f"{key} must be {wanted}, not {config[key]!r}.")
