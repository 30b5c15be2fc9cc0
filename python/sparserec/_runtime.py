"""The SIMD backend and the thread count, and the environment variables that set them."""

import os
import re
import sys
from pathlib import Path

from sparserec import _core


def backend() -> str:
    """Return the SIMD backend in use: ``"avx512"``, ``"avx2"``, ``"neon"`` or ``"portable"``.

    It is the fastest that the CPU has, unless ``SPARSEREC_BACKEND`` named another when sparserec
    was imported. All give identical results.
    """
    return _core.backend()


def apply_environment() -> None:
    """Apply ``SPARSEREC_BACKEND`` and ``SPARSEREC_THREADS``."""
    for variable, apply in (
        ("SPARSEREC_BACKEND", _core.set_backend),
        ("SPARSEREC_THREADS", lambda text: _core.set_thread_count(int(text))),
    ):
        if text := os.environ.get(variable, "").strip().lower():
            try:
                apply(text)
            except (ValueError, OverflowError) as error:
                message = f"{variable}={text} cannot be used: {error}"
                if _is_the_command():
                    sys.exit(f"Error: {' '.join(message.split())}")
                raise ValueError(message) from None


def _is_the_command() -> bool:
    """Whether this process is ``sparserec`` or ``python -m sparserec``.

    Both import the package before any code of the command runs, so it could catch nothing.
    """
    if sys.argv[:1] == ["-m"]:
        # Python is still looking for the module, whose name comes just before its arguments.
        return bool(re.fullmatch(r"(-\w*m)?sparserec", sys.orig_argv[-len(sys.argv)]))
    return any(Path(script).name in ("sparserec", "sparserec.exe") for script in sys.argv[:1])
