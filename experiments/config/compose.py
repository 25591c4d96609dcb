"""From command-line overrides to plain configs, through Hydra."""

import copy
import itertools
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from tjlc import conf
from tjlc.errors import TjlcError
from tjlc.experiments.store import records

Config = dict[str, Any]
Choices = dict[str, list[str]]
"""Each override's key, with its values as Hydra would write them."""

CONF = Path(conf.__file__).parent
_LATE = ("missing_rate", "seed")
_FREE_TEXT = {"out", "dataset.path", "dataset.name", "mask.file", "method.file", "method.name", "method.label"}


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def literal(value: Any) -> str:
    """A JSON value in Hydra's override grammar."""
    if isinstance(value, list):
        return "[" + ",".join(map(literal, value)) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str):
        return quoted(value)
    return "null" if value is None else repr(value)


@cache
def parse(word: str) -> Override:
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException as error:
        raise TjlcError(
            f"cannot read the override {word!r}: {str(error).splitlines()[0]}. Write key=value, key=a,b or "
            "key=[1,2], and put quotes round a value with special characters."
        ) from None


def normalize(words: Sequence[str]) -> list[str]:
    """Hydra's own form of the overrides: paths quoted, `dataset=FILE` spelled out, any `method.x` allowed.

    Of two overrides of one key, the later counts.
    """
    result: dict[str, str] = {}
    for word in words:
        key, _, text = word.partition("=")
        if key == "dataset" and key in result:
            result.pop("dataset.path", None)
        if key == "mask":
            raise TjlcError(f"{word}: write mask.pattern=NAME or mask.file=FILE.")
        if key == "dataset" and all("." in name for name in text.split(",")):
            result["dataset"] = "dataset=file"
            key = "dataset.path"
        if key in _FREE_TEXT and text != "null" and not text.startswith(("'", '"')):
            texts = [text] if key == "out" or os.path.exists(text) else text.split(",")
            word = f"{key}={','.join(map(quoted, texts))}"
        # A method's config does not list its parameters: the method itself checks their names.
        if key.lstrip("+").startswith("method."):
            word = "++" + word.lstrip("+")
        result[parse(word).key_or_group] = word
    if result.get("dataset.path", "dataset.path=null") != "dataset.path=null":
        result.setdefault("dataset", "dataset=file")
    return list(result.values())


def choices(words: Sequence[str], *, search: bool = False) -> Choices:
    """The values of each override. With `search`, an interval stands for its two ends."""
    result: Choices = {}
    for word in words:
        override = parse(word)
        key, value = override.get_key_element(), override.value()
        if isinstance(value, IntervalSweep):
            if not search:
                raise TjlcError(f"{word}: an interval needs `tjlc run -m hydra/sweeper=optuna`. Or list the values.")
            result[key] = [str(value.start), str(value.end)]
        elif override.is_sweep_override():
            if override.is_discrete_sweep() and not word.partition("=")[2].startswith("glob"):
                result[key] = list(override.sweep_string_iterator())
            else:
                raise TjlcError(f"{word}: list the values, as in {key}=a,b.")
        else:
            result[key] = [override.get_value_element_as_str()]
    return result


def combinations(options: Choices) -> list[dict[str, str]]:
    return [dict(zip(options, values, strict=True)) for values in itertools.product(*options.values())]


class Composer:
    """Hydra over conf/, with the user's config folder, if any, in front."""

    def __init__(self, hydra: Hydra) -> None:
        self.hydra = hydra
        self._known: dict[tuple[tuple[str, str], ...], Config] = {}
        self.options = cache(hydra.config_loader.get_group_options)

    def compose(self, setting: dict[str, str]) -> DictConfig:
        """The whole config, Hydra's part included, for one value of each override."""
        self._register_dataset(setting.get("dataset"))
        with _explained():
            return self.hydra.compose_config("config", [f"{k}={v}" for k, v in setting.items()], RunMode.RUN)

    def configs(self, settings: Sequence[dict[str, str]]) -> list[Config]:
        """The plain config of each setting.

        Composing takes Hydra a sixth of a second. So the missing rate and the seed are filled in afterwards, and in a
        grid each method and each dataset is composed once.
        """
        grid = all(len({setting.get(group) for setting in settings}) > 1 for group in ("method", "dataset"))
        result = []
        for setting in settings:
            late = {key: parse(f"{key}={value}").value() for key, value in setting.items() if key in _LATE}
            early = {key: value for key, value in setting.items() if key not in _LATE}
            config = self._by_parts(early) if grid else self._unresolved(early)
            late = {key: value.text if isinstance(value, QuotedString) else value for key, value in late.items()}
            config = copy.deepcopy(config) | late
            result.append(plain(OmegaConf.create(config)) if re.search(r"\$\{|\?\?\?", str(config)) else config)
        return result

    def _unresolved(self, setting: dict[str, str]) -> Config:
        which = tuple(setting.items())
        if which not in self._known:
            self._known[which] = cast(Config, OmegaConf.to_container(self.compose(setting)))
            del self._known[which]["hydra"]
        return self._known[which]

    def _by_parts(self, setting: dict[str, str]) -> Config:
        def without(*groups: str) -> Config:
            return self._unresolved({k: v for k, v in setting.items() if k.lstrip("+~").split(".")[0] not in groups})

        common, method, dataset = without("method", "dataset"), without("dataset"), without("method")
        if method | {"method": common["method"]} == common == dataset | {"dataset": common["dataset"]}:
            return method | {"dataset": dataset["dataset"]}
        return self._unresolved(setting)  # one of the two configs reaches outside its own group

    def experiment(self, name: str) -> Config:
        if name not in self.options("experiment"):
            raise TjlcError(f"unknown target {name!r}. Choose from: {', '.join(self.options('experiment'))}.")
        path = f"experiment/{name}.yaml"
        source = next(source for source in self.hydra.config_loader.get_sources() if source.is_config(path))
        with _explained():
            return plain(source.load_config(path).config)

    def recall(self, record: Path) -> list[str]:
        """Overrides that give a record's run again. They name its method and dataset, and leave the presets in play."""
        if not record.is_file():
            raise TjlcError(f"{record} is not a file. Name one of the files in an output folder's records/.")
        stored = records.read(record)["config"]
        method, dataset = stored["method"], stored["dataset"]
        group = "imported" if is_imported(method) else method.get("name")
        if "_target_" in method or group not in self.options("method"):
            group = "recalled"
            ConfigStore.instance().store(group="method", name=group, node={})
        words = [f"method={group}", f"dataset={'file' if dataset['path'] else dataset['name']}"]
        if not dataset["path"]:
            del dataset["name"]
        for key, value in stored.items():
            parts = (
                {f"{key}.{inner}": item for inner, item in value.items()} if isinstance(value, dict) else {key: value}
            )
            words += [f"{name}={literal(item)}" for name, item in parts.items()]
        return words

    def _register_dataset(self, name: str | None) -> None:
        """Any CAVE scene or clip can be named without a config of its own."""
        if name is not None and name not in self.options("dataset"):
            from tjlc.datasets import locate

            locate(name)
            ConfigStore.instance().store(group="dataset", name=name, node={"name": name})


def is_imported(method: Config) -> bool:
    return "file" in method and "_target_" not in method


def plain(config: Any) -> Config:
    with _explained():
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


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
        search_path.prepend("command-line", f"file://{config_dir.resolve()}", SearchPathQuery(provider="main"))
    import_from(config_dir and config_dir.resolve())
    version.setbase("1.3")
    try:
        yield Composer(Hydra.create_main_hydra2("tjlc", search_path))
    finally:
        GlobalHydra.instance().clear()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        cure = f"Choose from: {', '.join(error.options)}." if error.options else "Check its name and --config-dir."
        if group.startswith("hydra/"):
            cure += ' The plug-ins are extras: pip install ".[joblib]", ".[slurm]" or ".[optuna]" in the checkout.'
        raise TjlcError(f"unknown {group or 'config'} {name!r}. {cure}") from None
    except MissingMandatoryValue as error:
        raise TjlcError(f"{error.full_key} has no value. Add {error.full_key}=... to the command.") from None
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        first = str(error).split("\nTo append")[0].split("\n    full_key")[0]
        raise TjlcError(
            f"bad config: {' '.join(first.split()).rstrip('.')}. `tjlc run --cfg` prints the keys there are."
        ) from None
