"""Hydra's launchers only supply settings. The runs themselves go through the one loop of `loop.py`."""

import warnings
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.compose import plain
from tjlc.experiments.launch.workers import share_cores
from tjlc.experiments.store.folder import Folder
from tjlc.methods import available_cores

_KNOWN = ("hydra._internal.", "joblib", "submitit", "optuna")


def launcher_settings(composed: DictConfig, folder: Folder) -> dict[str, Any]:
    """Return the arguments of `Study.do` that the config's launcher stands for. Hydra's own launcher has none."""
    launcher = composed.hydra.launcher
    for target in (launcher._target_, composed.hydra.sweeper._target_):
        if not any(name in target for name in _KNOWN):
            raise TjlcError(f"tjlc cannot use {target}. Of Hydra's plug-ins, it takes joblib, submitit and Optuna.")
    if "submitit" in launcher._target_:
        settings = cast(dict[str, Any], OmegaConf.to_container(launcher))
        logs = folder.root.resolve() / "hydra" / ".submitit" / "%j"
        for key, ours in (("name", "tjlc"), ("submitit_folder", str(logs))):
            if "${hydra." in settings[key]:
                settings[key] = ours
        return {"slurm": plain(OmegaConf.create(settings))}
    if "joblib" not in launcher._target_:
        return {}
    workers, threads = share_cores(launcher.n_jobs, composed.threads, available_cores())
    if launcher.n_jobs > workers or (composed.threads or 0) > threads:
        message = f"there are {available_cores()} cores, so the sweep uses {workers} workers of {threads} threads."
        warnings.warn(message, TjlcWarning, stacklevel=2)
    return {"jobs": workers, "threads": threads}
