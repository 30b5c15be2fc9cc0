"""A `TypeVar` that takes a default, which Python's own does only from 3.13."""

import typing

if typing.TYPE_CHECKING:
    from typing_extensions import TypeVar
else:

    def TypeVar(name, *, default=None, **options):
        """Return a type variable. Only type checkers read its default."""
        return typing.TypeVar(name, **options)


__all__ = ["TypeVar"]
