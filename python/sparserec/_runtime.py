"""The SIMD backend and the thread count, and the environment variables that set them."""

import os

from sparserec import _core


def backend() -> str:
    """Return the SIMD backend in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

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
                raise ValueError(f"{variable}={text} cannot be used: {error}") from None
