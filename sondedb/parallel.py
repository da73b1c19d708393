"""How work is spread over processes, without knowing which.

Workers only read and compute. The parent stores their results in the order of the items, so the archive is the same
with any number of workers, and one that dies loses nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Spread(Protocol):
    """A lazy `map`. The function, the items and the results must be picklable."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


def serial(function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
    return map(function, items)
