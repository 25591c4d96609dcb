"""The words of a command line, such as `missing_rate=0.9,0.95`, in Hydra's grammar."""

import itertools
import math
import os
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from tjlc.base.errors import TjlcError
from tjlc.base.limits import check_nesting, check_run_count

Choices = dict[str, list[str]]
"""Each override's key, with its values as Hydra would write them."""

_FREE_TEXT = {
    "out",
    "dataset.path",
    "dataset.name",
    "mask.file",
    "mask.pattern",
    "method.file",
    "method.name",
    "method.label",
}
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_SPAN = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")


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
    check_nesting(word, f"the value of {key_of(word)}")
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException as error:
        raise TjlcError(
            f"cannot read the override {word!r}: {str(error).splitlines()[0]}. Write key=value, key=a,b or "
            "key=[1,2], and put quotes round a value with special characters."
        ) from None


def key_of(word: str) -> str:
    return word.partition("=")[0].lstrip("+~")


def value_of(word: str) -> Any:
    value = parse(word).value()
    return value.text if isinstance(value, QuotedString) else value


def texts(text: str) -> list[str]:
    """The items of a list of names or paths. A comma separates them, unless it is quoted or the whole is a path."""
    if os.path.exists(text):
        return [text]
    if text.startswith(("'", '"', "choice(")):
        return [str(value_of(f"key={item}")) for item in choices([f"key={text}"])["key"]]
    return text.split(",")


def normalize(words: Sequence[str]) -> list[str]:
    """Hydra's own form of the overrides: paths quoted, spans spelled out, any `method.x` allowed.

    Of two overrides of one key, the later counts.
    """
    result: dict[str, str] = {}
    for word in words:
        key, _, text = word.partition("=")
        if key == "dataset" and key in result:
            result.pop("dataset.path", None)
        if key == "mask":
            raise TjlcError(f"{word}: write mask.pattern=NAME or mask.file=FILE.")
        if key in _FREE_TEXT and text != "null" and not text.startswith(("'", '"')):
            word = f"{key}={','.join(map(quoted, [text] if key == 'out' else texts(text)))}"
        elif any(_SPAN.fullmatch(item) for item in text.split(",")):
            word = f"{key}={','.join(value for item in text.split(',') for value in _span(item))}"
        # A method's config does not list its parameters: the method itself checks their names.
        if key.lstrip("+").startswith("method."):
            word = "++" + word.lstrip("+")
        result[parse(word).key_or_group] = word
    if result.get("dataset.path", "dataset.path=null") != "dataset.path=null":
        result.setdefault("dataset", "dataset=file")
    return list(result.values())


def _span(text: str) -> list[str]:
    """The values of FIRST..LAST:STEP, both ends included. The step is by default one of the last digit."""
    match = _SPAN.fullmatch(text)
    if match is None:
        return [text]
    first, last = Decimal(match[1]), Decimal(match[2])
    digits = max(len(end.partition(".")[2]) for end in (match[1], match[2]))
    step = Decimal(match[3]) if match[3] else Decimal(10) ** -digits
    if step <= 0 or last < first:
        raise TjlcError(f"{text} has no value. Write the lower end first and a positive step, as in 0.90..0.99:0.03.")
    check_run_count(float((last - first) / step) + 1, text)
    return [f"{first + n * step:f}" for n in range(int((last - first) / step) + 1)]


def choices(words: Sequence[str], *, search: bool = False) -> Choices:
    """The values of each override. With `search`, an interval stands for its two ends."""
    result: Choices = {}
    for word in words:
        override = parse(word)
        key, value = override.get_key_element(), override.value()
        if isinstance(value, RangeSweep) and value.step:
            check_run_count(((value.stop or 0) - (value.start or 0)) / value.step, word)
        if isinstance(value, IntervalSweep):
            if not search:
                raise TjlcError(f"{word}: an interval needs `tjlc run -m hydra/sweeper=optuna`. Or list the values.")
            result[key] = [str(value.start), str(value.end)]
        elif not override.is_sweep_override():
            result[key] = [override.get_value_element_as_str()]
        elif override.is_discrete_sweep() and not word.partition("=")[2].startswith("glob"):
            result[key] = list(override.sweep_string_iterator())
        else:
            raise TjlcError(f"{word}: list the values, as in {key}=a,b.")
    return result


def combinations(options: Choices) -> list[dict[str, str]]:
    check_run_count(math.prod(map(len, options.values())), "the sweep")
    return [dict(zip(options, values, strict=True)) for values in itertools.product(*options.values())]
