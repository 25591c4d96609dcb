"""Every public name and every method has a docstring that explains each parameter, with an example that works."""

import dataclasses
import doctest
import inspect
import re

import numpy as np
import pytest

import tjlc
from tjlc import methods
from tjlc.methods.core.neural import Neural
from tjlc.methods.core.resolving import built_in_methods
from tjlc.methods.diagnostics.holdback import hold_back

NAMES = {name: getattr(module, name) for module in (tjlc, methods) for name in module.__all__}
PUBLIC = {name: item for name, item in NAMES.items() if callable(item)}
PUBLIC |= {kind.__name__: kind for kind in built_in_methods().values()}


def parameters(item):
    if dataclasses.is_dataclass(item):  # `lrtc` keeps its penalty's arguments in a field that is no parameter.
        return [field.name for field in dataclasses.fields(item) if field.name != "arguments"]
    return [] if isinstance(item, type) and issubclass(item, Exception) else list(inspect.signature(item).parameters)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_explained(name):
    explained = re.findall(r"^    \**(\w+): \S", inspect.cleandoc(PUBLIC[name].__doc__), re.MULTILINE)
    assert sorted(explained) == sorted(parameters(PUBLIC[name]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")
@pytest.mark.parametrize("item", [*PUBLIC.values(), hold_back], ids=lambda item: item.__name__)
def test_the_example_works(item, tmp_path, monkeypatch):
    if isinstance(item, type) and issubclass(item, Neural):
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    scope = vars(inspect.getmodule(item)) | {"tjlc": tjlc, "np": np}
    example = doctest.DocTestParser().get_doctest(
        item.__doc__, scope | {"__name__": "__main__"}, item.__name__, None, 0
    )
    registered = dict(methods.METHODS)
    try:
        failed, attempted = doctest.DocTestRunner().run(example)
    finally:
        methods.METHODS.clear()
        methods.METHODS.update(registered)
    assert (failed, attempted > 0) == (0, True)
