"""How work is spread over processes, without knowing which.

Workers only read and compute. The parent stores their results in the order of the items, so the archive is the same
with any number of workers, and one that dies loses nothing.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Protocol, TypeVar

A = TypeVar("A")
T = TypeVar("T")
R = TypeVar("R")


class Spread(Protocol):
    """A lazy `map`. The function, the items and the results must be picklable."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


def serial(function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
    return map(function, items)


def paired(
    spread: Spread, function: Callable[[A], R], items: Iterable[T], argument: Callable[[T], A | None]
) -> Iterator[tuple[T, R | None]]:
    """Each item with `function(argument(item))`, or with None if it has no argument. Only the argument travels."""
    sent: deque[T] = deque()

    def arguments() -> Iterator[A | None]:
        for item in items:
            sent.append(item)
            yield argument(item)

    return ((sent.popleft(), result) for result in spread(partial(_unless_none, function), arguments()))


def _unless_none(function: Callable[[A], R], argument: A | None) -> R | None:
    return None if argument is None else function(argument)
