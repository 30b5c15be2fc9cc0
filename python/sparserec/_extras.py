"""Optional dependencies."""

import importlib
import re
import sys
from typing import Any


def need(module: str, extra: str) -> Any:
    """Import `module`, or say which extra has it and how to install that."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        # We are not on PyPI, so the command names the extra's packages. It names this Python too,
        # since an environment need not be active to be in use.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        wanted = " ".join(f'"{name}"' for name in _requirements(extra) or [package])
        raise ModuleNotFoundError(
            f'this needs {package}, which is in the extra "{extra}". '
            f"Install it with: {python} -m pip install {wanted}",
            name=error.name,
        ) from None


def _requirements(extra: str) -> list[str]:
    """Return what an extra installs, or nothing if sparserec runs without being installed."""
    from importlib import metadata  # It is slow to import.

    try:
        declared = "\n".join(metadata.requires("sparserec") or [])
    except metadata.PackageNotFoundError:
        return []
    return re.findall(rf"^(.+?) *; *extra == .{extra}.$", declared, re.MULTILINE)
