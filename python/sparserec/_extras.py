"""Optional dependencies."""

import importlib
from typing import Any


def need(module: str, extra: str) -> Any:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f'this needs {module.partition(".")[0]}, which is in the extra "{extra}". '
            f'Install it with: pip install "sparserec[{extra}]"',
            name=error.name,
        ) from None
