"""The designs of this package that the planner may choose from."""

from collections.abc import Iterator

from sparserec.designs._design import Design
from sparserec.designs._request import Request


def offers(request: Request) -> Iterator[Design]:
    """Yield designs that keep the promise of `request`, whatever their pool sizes and splits."""
    yield from ()
