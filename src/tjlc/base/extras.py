"""Import a library that only some users need."""

from importlib import import_module
from types import ModuleType

from tjlc.base.errors import TjlcError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which of tjlc's extras brings it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise TjlcError(
            f"{purpose} needs {package}, which comes with the extra tjlc[{extra}]: run `pip install {package}`."
        ) from error
    except ImportError as error:
        raise TjlcError(
            f"{purpose} needs {package}, which is installed but does not load ({error}). Raise any limit on memory, "
            f"or run `pip install --force-reinstall {package}`."
        ) from error
