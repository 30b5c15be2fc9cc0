"""The extension module. Arrays passed to it must be contiguous, aligned and of the exact type."""

__all__ = [
    "VERSION",
    "CapacityError",
    "FormatError",
    "backend",
    "in_row",
    "set_backend",
    "set_thread_count",
    "stored_kind",
    "supported_backends",
    "thread_count",
]

VERSION: str

class CapacityError(RuntimeError):
    estimated_k: int

class FormatError(ValueError): ...

def backend() -> str: ...
def supported_backends() -> list[str]: ...
def set_backend(name: str) -> None: ...
def thread_count() -> int: ...
def set_thread_count(count: int) -> None: ...
def stored_kind(data: bytes) -> str: ...
def in_row(error: Exception, row: int) -> Exception: ...
