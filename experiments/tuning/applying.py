"""`--tuned`: give the methods of a study the presets that `tjlc tune` has written."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from tjlc.base.errors import TjlcWarning
from tjlc.base.user_code.loading import Loader
from tjlc.conf.tuned import PresetFile
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run.configured_method import identify, penalty_of
from tjlc.experiments.tuning.search import origin, with_parameters


def with_tuned_presets(configs: Sequence[Config], folder: Path, typed: Collection[str]) -> list[Config]:
    """Give each method its presets from a tuning folder. Only the parameters `typed` in the command override them."""
    stored, loader = {(each.name, each.origin): each for each in PresetFile.read(folder).methods}, Loader()
    by_protocol = all(preset.scaling for each in stored.values() for preset in each.by_kind.values())
    result, doubts = [], {}
    for config in configs:
        method = config.method
        if not method.is_imported:
            name, penalty = identify(method, loader)[0], penalty_of(method, loader)
            tuned = stored.get((name, origin(method, penalty)))
            namesakes = [each for each in stored.values() if each.name == name]
            if tuned is None and penalty.keys() - method.parameters.keys() and len(namesakes) == 1:
                (tuned,) = namesakes  # No penalty is named, and only one was tuned.
                penalty = {key: each.parameters[key] for each in tuned.by_kind.values() for key in penalty}
                config = with_parameters(config, penalty)
                method = config.method
            known_as = frozenset(tuned.revisions() if tuned else ())
            name, revision, _ = identify(config.with_method(stored_revisions=known_as).method, loader)
            if tuned is None:
                title = " with ".join([name, *penalty.values()])
                if not (by_protocol and isinstance(revision, int)):  # A built-in method has been tuned alike already.
                    doubts[title] = f"{folder} has no presets for {title}, so it runs as usual. Add it to `tjlc tune`."
            else:
                if known_as != {revision}:
                    doubts[name] = f"{name} has changed since it was tuned. Give the `tjlc tune` command again."
                beaten = {key for each in tuned.by_kind.values() for key in each.parameters} - {*typed, *penalty}
                method = method.with_parameters(
                    {key: value for key, value in method.parameters.items() if key not in beaten}
                )
                method = method.model_copy(update={"tuned": tuned})
        result.append(config.model_copy(update={"method": method}))
    for doubt in doubts.values():
        warnings.warn(doubt, TjlcWarning, stacklevel=1)
    return result
