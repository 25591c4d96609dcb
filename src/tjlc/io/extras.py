"""Import a library that only some users need."""

from importlib import import_module
from types import ModuleType

from tjlc.errors import TjlcError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which of tjlc's extras brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise TjlcError(
            f"{purpose} needs {package}, which comes with the extra tjlc[{extra}]: run `pip install {package}`."
        ) from error
