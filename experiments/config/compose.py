"""From overrides to typed configs, through Hydra."""

import copy
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from tjlc import conf
from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.limits import check_depth
from tjlc.base.user_code.loading import split_target
from tjlc.experiments.config import overrides, suites
from tjlc.experiments.config.overrides import key_of, literal
from tjlc.experiments.config.schema import Config, MethodConfig, unknown_key
from tjlc.experiments.store import records

Plain = dict[str, Any]
"""A config as YAML holds it, before it is checked."""

CONF = Path(conf.__file__).parent
_LATE = ("missing_rate", "seed")
_MADE_UP = "own_config_"
"""Starts the name of a config that has no file, such as the one that `dataset=cube.mat` stands for."""


class Composer:
    """Hydra over conf/, with the user's config folder, if any, in front."""

    def __init__(self, hydra: Hydra) -> None:
        self.hydra = hydra
        self._known: dict[tuple[tuple[str, str], ...], Plain] = {}
        self.options = cache(hydra.config_loader.get_group_options)
        # Hydra only reads its sources, but would copy them for every config.
        for source in hydra.config_loader.get_sources():
            vars(source)["__deepcopy__"] = lambda _, itself=source: itself

    def words(self, typed: Sequence[str]) -> list[str]:
        """Overrides that Hydra can take: each file, pattern, suite and function has become the name of a config."""
        spelled = []
        for word in typed:
            key, _, text = word.partition("=")
            if key in ("method", "dataset") and text and not text.startswith("glob("):
                word = f"{key}={','.join(self.names(key, overrides.texts(text)))}"
            spelled.append(word)
        return overrides.normalize(spelled)

    def names(self, group: str, items: Sequence[Any]) -> list[str]:
        """The names of the configs that methods or datasets, as a user writes them, stand for."""
        if group == "dataset":
            found = suites.members(items, self.options(group), self._suite)
        else:
            found = [item if item in self.options(group) or "." not in item else {"_target_": item} for item in items]
        return [item if isinstance(item, str) else made_up(group, item) for item in found]

    def compose(self, setting: dict[str, str]) -> DictConfig:
        """The whole config, Hydra's part included, for one value of each override."""
        with _explained():
            return self.hydra.compose_config("config", [f"{k}={v}" for k, v in setting.items()], RunMode.RUN)

    def configs(self, settings: Sequence[dict[str, str]]) -> list[Config]:
        return [Config.checked(values) for values in self.plain_configs(settings)]

    def plain_configs(self, settings: Sequence[dict[str, str]]) -> list[Plain]:
        """The config of each setting.

        Composing takes Hydra a sixth of a second. So the missing rate and the seed are filled in afterwards, and in a
        grid each method and each dataset is composed once.
        """
        grid = all(len({setting.get(group) for setting in settings}) > 1 for group in ("method", "dataset"))
        result = []
        for setting in settings:
            late = {key: overrides.value_of(f"{key}={value}") for key, value in setting.items() if key in _LATE}
            early = {key: value for key, value in setting.items() if key not in _LATE}
            config = copy.deepcopy(self._by_parts(early) if grid else self._unresolved(early)) | late
            has_references = re.search(r"\$\{|\?\?\?", str(config))
            result.append(plain(OmegaConf.create(config)) if has_references else config)
        return result

    def _unresolved(self, setting: dict[str, str]) -> Plain:
        which = tuple(setting.items())
        if which not in self._known:
            self._known[which] = cast(Plain, OmegaConf.to_container(self.compose(setting)))
            del self._known[which]["hydra"]
        return self._known[which]

    def _by_parts(self, setting: dict[str, str]) -> Plain:
        def without(*groups: str) -> Plain:
            return self._unresolved({k: v for k, v in setting.items() if key_of(k).split(".")[0] not in groups})

        common, method, dataset = without("method", "dataset"), without("dataset"), without("method")
        if method | {"method": common["method"]} == common == dataset | {"dataset": common["dataset"]}:
            return method | {"dataset": dataset["dataset"]}
        return self._unresolved(setting)  # one of the two configs reaches outside its own group

    def experiment(self, name: str) -> Plain:
        known = self.options("experiment")
        if name not in known:
            raise TjlcError(f"unknown target {name!r}.{did_you_mean(name, known)} Choose from: {', '.join(known)}.")
        return self._read(f"experiment/{name}.yaml")

    def _suite(self, name: str) -> list[suites.Member] | None:
        if name not in self.options("suite"):
            return None
        listed = self._read(f"suite/{name}.yaml").get("datasets")
        if not (listed and isinstance(listed, list) and all(isinstance(item, str | dict) for item in listed)):
            raise TjlcError(
                f"suite/{name}.yaml needs a list of names, files or patterns: `datasets: [cd, mats/*.mat]`."
            )
        return listed

    def _read(self, path: str) -> Plain:
        source = next(source for source in self.hydra.config_loader.get_sources() if source.is_config(path))
        with _explained():
            return plain(source.load_config(path).config)

    def recall(self, found: records.Record, given: Sequence[str] = ()) -> list[str]:
        """Overrides that give a record's run again, with its method and dataset named so that presets stay in play.

        Where `given` names another method or dataset, the record's own is left out.
        """
        stored, source = found.config.model_dump(exclude_unset=True), found.config.dataset
        keys = set(map(key_of, given))
        words = []
        if "method" in keys:
            del stored["method"]
        else:
            words.append(f"method={self._recalled_method(MethodConfig.model_validate(stored['method']))}")
            stored["method"] |= _left_out_parameters(stored["method"])
            for key, function in found.method.functions.items():
                if not split_target(function)[1] and f"method.{key}" not in keys:
                    raise TjlcError(
                        f"the {key} of {found.stem} was given by a script. Run the script again, or add "
                        f"method.{key}=FILE.py:NAME."
                    )
        if "dataset" in keys:
            del stored["dataset"]["name"], stored["dataset"]["path"]
        elif source.path:
            words.append("dataset=file")
        elif not found.dataset.file:
            raise TjlcError(
                f"{found.stem} was made from an array in a script. Run the script again, or add dataset=FILE."
            )
        else:
            words.append(f"dataset={stored['dataset'].pop('name')}")
        for key, value in stored.items():
            if isinstance(value, dict):
                words += [f"{key}.{inner}={literal(item)}" for inner, item in value.items()]
            else:
                words.append(f"{key}={literal(value)}")
        return words

    def _recalled_method(self, method: MethodConfig) -> str:
        if method.is_imported:
            return "imported"
        if method.target is not None:
            return made_up("method", {})
        if method.name not in self.options("method"):
            raise TjlcError(f"{method.name} was given by a script. Run the script again, or add method=FILE.py:NAME.")
        return str(method.name)


def _left_out_parameters(method: Plain) -> Plain:
    """Return the `later_parameters` that a built-in method's record leaves out, lest a newer preset replace them."""
    from tjlc.methods.core.resolving import built_in_methods

    later = getattr(built_in_methods().get(method.get("name", "")), "later_parameters", {})
    return {key: value for key, value in later.items() if key not in method}


def made_up(group: str, values: Plain) -> str:
    """Register a config that has no file, and return its name."""
    name = _MADE_UP + records.digest(values)[:12]
    ConfigStore.instance().store(group=group, name=name, node=values)
    return name


@contextmanager
def _with_every_built_in_method(hydra: Hydra) -> Iterator[None]:
    """Within this block, a built-in method that has no YAML file has a config that holds only its name."""
    # This is imported only here, so that `--help` does not wait for the solvers.
    from tjlc.methods.core.resolving import built_in_methods

    store, lacking = (
        ConfigStore.instance(),
        set(built_in_methods()) - set(hydra.config_loader.get_group_options("method")),
    )
    for name in lacking:
        store.store(group="method", name=name, node={"name": name})
    try:
        yield
    finally:  # A later command in this process may have a file of that name, which Hydra would check against ours.
        for name in lacking:
            del store.repo["method"][f"{name}.yaml"]


def plain(config: Any) -> Plain:
    with _explained():
        return cast(Plain, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _check_yaml_depth(path: Path) -> None:
    depth = 0
    with suppress(YAMLError, OSError), path.open("rb") as file:  # Hydra reports other faults, if the file is used.
        for event in yaml.parse(file):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            check_depth(depth, str(path))


def import_from(config_dir: Path | None) -> None:
    """Let `_target_` name a module in the config folder or the working folder."""
    for folder in (Path.cwd(), config_dir):
        if folder is not None and str(folder) not in sys.path:
            sys.path.append(str(folder))


@contextmanager
def composer(config_dir: Path | None = None) -> Iterator[Composer]:
    search_path = create_config_search_path(f"file://{CONF}")
    if config_dir is not None:
        if not config_dir.is_dir():
            raise TjlcError(f"--config-dir {config_dir} is not a folder. Name the one that holds your method/ folder.")
        for group in ("method", "dataset", "suite", "experiment"):
            for path in config_dir.glob(f"{group}/*.yaml"):
                _check_yaml_depth(path)
        search_path.prepend("command-line", f"file://{config_dir.resolve()}", SearchPathQuery(provider="main"))
    import_from(config_dir and config_dir.resolve())
    version.setbase("1.3")
    shared = GlobalHydra.instance()
    callers, shared.hydra = shared.hydra, None  # a script that calls `benchmark` may use Hydra itself
    try:
        hydra = Hydra.create_main_hydra2("tjlc", search_path)
        with _with_every_built_in_method(hydra):
            yield Composer(hydra)
    finally:
        GlobalHydra.instance().hydra = callers


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        known = [option for option in error.options or [] if not option.startswith(_MADE_UP)]
        cure = f"Choose from: {', '.join(known)}." if known else "Check its name and --config-dir."
        if group == "method":
            cure += " A function of your own is method=FILE.py:NAME."
        if group.startswith("hydra/"):
            cure += ' The plug-ins are extras: pip install ".[joblib]", ".[slurm]" or ".[optuna]" in the checkout.'
        raise TjlcError(f"unknown {group or 'config'} {name!r}.{did_you_mean(name, known)} {cure}") from None
    except MissingMandatoryValue as error:
        raise TjlcError(f"{error.full_key} has no value. Add {error.full_key}=... to the command.") from None
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        if unknown := re.match(r"Could not override '(.+)'", str(error)):
            raise TjlcError(unknown_key(unknown[1])) from None
        first = str(error).split("\nTo append")[0].split("\n    full_key")[0]
        raise TjlcError(
            f"bad config: {' '.join(first.split()).rstrip('.')}. `tjlc run --cfg` prints the keys there are."
        ) from None
