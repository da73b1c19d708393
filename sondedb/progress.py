"""How long work tells its caller where it is, without knowing who is watching."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

T = TypeVar("T")


class Progress(Protocol):
    """Wraps the items of a loop, as `rich.progress.track` and `tqdm` do."""

    def __call__(self, items: Sequence[T], description: str, /) -> Iterable[T]: ...


def silent(items: Sequence[T], description: str, /) -> Iterable[T]:
    return items


def counted(progress: Progress, results: Iterable[T], total: int, description: str) -> Iterator[T]:
    """Report on a known number of results that are made as they are asked for."""
    return (result for _, result in zip(progress(range(total), description), results, strict=True))
