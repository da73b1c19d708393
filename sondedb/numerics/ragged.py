"""Work on many rows of unequal length at once, held end to end in one flat array."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondedb.numerics.types import Bools, Floats, Index, Ints


@dataclass(frozen=True, eq=False)
class Ragged:
    """The layout of a flat array: row `i` is `flat[offsets[i]:offsets[i + 1]]`. Rows may be empty.

    Methods that find elements return indices into the flat array, with -1 for none; `pick` reads them.
    """

    offsets: Ints

    @classmethod
    def of_lengths(cls, lengths: ArrayLike) -> Ragged:
        return cls(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def size(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> Ints:
        """The row of each element."""
        return self.spread(np.arange(len(self)))

    @cached_property
    def position(self) -> Ints:
        """The place of each element within its row."""
        return np.arange(self.size) - np.repeat(self.offsets[:-1], self.lengths)

    def row(self, index: Index) -> slice:
        return slice(int(self.offsets[index]), int(self.offsets[index + 1]))

    def spread(self, per_row: ArrayLike) -> NDArray[Any]:
        """Repeat one value per row over the row's elements."""
        return np.repeat(per_row, self.lengths)

    def take(self, rows: Ints) -> tuple[Ragged, Ints]:
        """The layout of the given rows, and the flat indices of their elements."""
        taken = Ragged.of_lengths(self.lengths[rows])
        return taken, taken.spread(self.offsets[rows]) + taken.position

    def where(self, keep: Bools) -> Ragged:
        """The layout of `flat[keep]`."""
        return Ragged.of_lengths(self.count(keep))

    def count(self, mask: Bools) -> Ints:
        return self._reduce(np.add, mask, 0)

    def any(self, mask: Bools) -> Bools:
        return self._reduce(np.logical_or, mask, False)

    def sum(self, values: Floats) -> Floats:
        """Row sums, in which NaN counts as nothing."""
        return self._reduce(np.add, np.where(np.isnan(values), 0.0, values), 0.0)

    def min(self, values: Floats) -> Floats:
        return self._reduce(np.fmin, values, np.nan)

    def max(self, values: Floats) -> Floats:
        return self._reduce(np.fmax, values, np.nan)

    def first(self, mask: Bools) -> Ints:
        """The first true element of each row."""
        found = np.append(np.flatnonzero(mask), self.size)
        index = found[np.searchsorted(found, self.offsets[:-1])]
        return np.where(index < self.offsets[1:], index, -1)

    def last(self, mask: Bools) -> Ints:
        """The last true element of each row."""
        found = np.append(-1, np.flatnonzero(mask))
        index = found[np.searchsorted(found, self.offsets[1:]) - 1]
        return np.where(index >= self.offsets[:-1], index, -1)

    def previous(self, mask: Bools) -> Ints:
        """For each element, the nearest true element before it in its row."""
        index = np.full(self.size, -1)
        index[1:] = np.maximum.accumulate(np.where(mask, np.arange(self.size), -1))[:-1]
        return np.where(index >= self.spread(self.offsets[:-1]), index, -1)

    def following(self, mask: Bools) -> Ints:
        """For each element, the nearest true element after it in its row."""
        index = np.full(self.size, self.size)
        index[:-1] = np.minimum.accumulate(np.where(mask, np.arange(self.size), self.size)[::-1])[::-1][1:]
        return np.where(index < self.spread(self.offsets[1:]), index, -1)

    def pairs(self, mask: Bools) -> tuple[Ints, Ints]:
        """The earlier and the later index of every two successive true elements of a row."""
        index = np.flatnonzero(mask)
        owner = self.owner[index]
        together = owner[:-1] == owner[1:]
        return index[:-1][together], index[1:][together]

    def runs(self, mask: Bools) -> tuple[Ints, Ints]:
        """The first and the last index of every stretch of true elements within a row."""
        joined = np.zeros(self.size + 1, bool)
        joined[1:-1] = mask[:-1] & mask[1:]
        joined[self.offsets] = False
        return np.flatnonzero(mask & ~joined[:-1]), np.flatnonzero(mask & ~joined[1:])

    def cumsum(self, values: Floats) -> Floats:
        """Running sums within each row, in which NaN and infinities count as nothing."""
        total = np.concatenate([[0.0], np.cumsum(np.where(np.isfinite(values), values, 0.0))])
        return np.asarray(total[1:] - self.spread(total[self.offsets[:-1]]))

    def rising(self, values: Floats) -> Bools:
        """True where a value exceeds every earlier one in its row. NaN is skipped."""
        # NumPy orders complex numbers by their real part first, so this maximum starts afresh in each row.
        key = keyed(self.owner, np.where(np.isnan(values), -np.inf, values))
        rises = np.isfinite(values)
        rises[1:] &= key[1:] > np.maximum.accumulate(key)[:-1]
        return rises

    def _reduce(self, operation: np.ufunc, values: NDArray[Any], empty: float) -> NDArray[Any]:
        result = np.full(len(self), empty)
        filled = self.lengths > 0
        result[filled] = operation.reduceat(values, self.offsets[:-1][filled], dtype=result.dtype)
        return result


def pick(values: Floats, index: Ints) -> Floats:
    """`values[index]`, with NaN where the index is -1."""
    if not len(values):
        return np.full(index.shape, np.nan)
    return np.where(index >= 0, values[index], np.nan)


def keyed(rows: NDArray[Any], values: Floats) -> NDArray[np.complex128]:
    """Keys that sort by row, then by value, with no loss of precision."""
    key = np.empty(np.broadcast_shapes(rows.shape, values.shape), np.complex128)
    key.real, key.imag = rows, values
    return key
