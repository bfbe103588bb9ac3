"""Optional dependencies."""

import importlib
from types import ModuleType

from socpcli.formats.errors import SocpError


class MissingExtra(SocpError, ImportError):
    pass


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtra(f'{module} is not installed: in a clone of socp, run pip install ".[{extra}]"') from None
