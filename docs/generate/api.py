"""The reference pages that are made from the docstrings."""

import dataclasses
import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from docstring_parser import google

import tjlc
from tjlc import methods
from tjlc.experiments.report.style import in_table_order
from tjlc.methods.core.resolving import built_in_methods

_SHAPES = {
    "a scene": (256, 256, 31),
    "a volume": (181, 217, 181),
    "a clip": (144, 176, 3, 50),
    "a photograph": (256, 256, 3),
}


def _defaults(method: str) -> dict[str, str]:
    """Return a sentence on each of a method's defaults, unless the default depends on more than the shape."""
    shapes_by_value: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for kind, shape in _SHAPES.items():
        resolved = methods.resolve(method, shape)
        for field in dataclasses.fields(resolved):
            if (value := getattr(resolved, field.name)) is not None:
                shapes_by_value[field.name][_spelled(value)].append(kind)
    sentences = {}
    for name, found in shapes_by_value.items():
        parts = [
            f"`{value}` for {' or '.join(kinds)}" if len(found) > 1 else f"`{value}`" for value, kinds in found.items()
        ]
        sentences[name] = f"The default is {'; '.join(parts)}."
    return sentences


def _spelled(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


def _call(name: str, function: Callable[..., Any]) -> str:
    """Return the function's signature without its annotations, which the parameters' descriptions say in words."""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    text = f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return textwrap.fill(text, 100, subsequent_indent="    ")


def _prose(text: str | None) -> str:
    """Return part of a docstring as Markdown. Outside backticks, the signs of a formula must not become emphasis."""
    return re.sub(r"`[^`]*`|([_*<])", lambda found: f"\\{found[1]}" if found[1] else found[0], text or "")


def _bullets(described: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"- `{name}`: {' '.join(_prose(text).split())}" for name, text in described)


def _members(kind: type) -> Iterator[tuple[str, str]]:
    """Yield each public function or property that the class defines, with its docstring."""
    for name, member in vars(kind).items():
        if not name.startswith("_") and inspect.isfunction(getattr(member, "__func__", member)):
            arguments = [each for each in inspect.signature(getattr(kind, name)).parameters if each != "self"]
            yield f"{name}({', '.join(arguments)})", inspect.getdoc(getattr(kind, name)) or ""
        elif not name.startswith("_") and isinstance(member, property):
            yield name, member.__doc__ or ""


def _section(name: str, item: Any, defaults: Mapping[str, str] | None = None) -> str:
    """Describe a function or a class. A method has its `defaults` in place of its members and its example."""
    doc, parts = google.parse(inspect.cleandoc(item.__doc__)), [f"## `{name}`"]
    if inspect.isfunction(item):
        parts.append(f"```python\n{_call(name, item)}\n```")
    parts += [_prose(doc.short_description), _prose(doc.long_description)]
    described = [
        (each.arg_name, f"{each.description} {(defaults or {}).get(each.arg_name, '')}") for each in doc.params
    ]
    if defaults is None and isinstance(item, type):
        described += _members(item)
    parts.append(_bullets(described))
    if doc.returns:
        parts.append(" ".join(f"**Returns.** {_prose(doc.returns.description)}".split()))
    if defaults is None:
        parts += [f"```pycon\n{example.description}\n```" for example in doc.examples]
    return "\n\n".join(filter(None, parts))


def public_names() -> str:
    """Describe every public function and class once, under its shortest name."""
    names = {f"tjlc.{name}": getattr(tjlc, name) for name in tjlc.__all__}
    names |= {f"tjlc.methods.{name}": getattr(methods, name) for name in methods.__all__ if name not in tjlc.__all__}
    order = sorted(names, key=lambda name: (name.count("."), isinstance(names[name], type), name))
    return "\n\n".join(_section(name, names[name]) for name in order if callable(names[name]))


def parameters() -> str:
    """Describe every built-in method, in the order of the tables."""
    found = built_in_methods()
    return "\n\n".join(_section(name, found[name], _defaults(name)) for name in in_table_order(found))


BLOCKS: dict[str, Callable[[], str]] = {"public_names": public_names, "parameters": parameters}
