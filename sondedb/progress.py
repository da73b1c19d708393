"""How long work tells its caller where it is, without knowing who is watching."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

T = TypeVar("T")


class Progress(Protocol):
    """Wraps the items of a loop, as `rich.progress.track` and `tqdm` do."""

    def __call__(self, items: Sequence[T], description: str, /) -> Iterable[T]: ...


def silent(items: Sequence[T], description: str, /) -> Iterable[T]:
    return items
