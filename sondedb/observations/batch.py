"""The batch: many records of one kind, with their levels end to end in flat arrays."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.errors import SondeError, UnknownName
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Bools, Floats, Ints, Times
from sondedb.observations.kinds import Kind

_STORAGE: dict[type, tuple[np.dtype[Any], Any]] = {
    float: (np.dtype(float), np.nan),
    int: (np.dtype(float), np.nan),
    datetime: (np.dtype("datetime64[s]"), np.datetime64("NaT", "s")),
    str: (np.dtype(object), None),
}


class MalformedBatch(SondeError):
    """The rows given for a batch have arrays of unequal length, or arrays that are not of numbers, or no kind."""


@dataclass(frozen=True, eq=False)
class Batch:
    """`records` has a row per record, indexed from 0; `batch[name]` is a level array laid out by `ragged`.

    A field or array of the kind that the source lacks may be left out: it reads as missing. A name that neither the
    batch nor its kind has is an error. A series is a batch with no levels.

    Two soundings of three and two levels have two `records`, and `batch["pressure_hpa"]` is
    `[1000, 850, 700, 1005, 850]`. `batch.ragged.row(1)` is then `slice(3, 5)`.
    """

    kind: Kind
    records: pd.DataFrame
    ragged: Ragged
    arrays: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.arrays:
            if name not in self.kind.arrays:
                raise self._unknown("array", name, self.kind.arrays)

    @classmethod
    def series(cls, kind: Kind, records: pd.DataFrame | Mapping[str, Any]) -> Batch:
        """From a table with a row per record, for records that have no levels."""
        frame = pd.DataFrame(records).reset_index(drop=True)
        return cls(kind, frame, Ragged(np.zeros(len(frame) + 1, np.int64)))

    @classmethod
    def from_rows(cls, kind: Kind, rows: Iterable[Mapping[str, Any]]) -> Batch:
        """From a mapping per record, with a value for each field and a sequence of numbers for each array.

        A record's arrays must be of one length, with NaN, None or a mask for a missing value. What a record leaves
        out altogether is missing too.
        """
        if not isinstance(kind, Kind):
            raise MalformedBatch(f"a batch's kind is a constant such as SOUNDING or WATER, not {reprlib.repr(kind)}")
        rows = list(rows)
        names = set().union(*rows)
        array_names = [name for name in kind.arrays if name in names]
        field_names = sorted(names - set(array_names))

        lengths = [_count_levels(row, array_names) for row in rows]
        ragged = Ragged.of_lengths(lengths)
        arrays = {name: np.full(ragged.size, np.nan) for name in array_names}
        for index in np.flatnonzero(lengths).tolist():
            row = rows[index]
            levels = ragged.row(index)
            for name in array_names:
                values = row.get(name, np.nan)
                try:
                    if isinstance(values, np.ma.MaskedArray):  # as netCDF4 gives, with a fill value under the mask
                        values = np.ma.filled(values.astype(float), np.nan)
                    arrays[name][levels] = values
                except (TypeError, ValueError) as error:
                    raise _not_numbers(row, name) from error
        return cls(kind, pd.DataFrame(rows, columns=field_names), ragged, arrays)

    @classmethod
    def concat(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        names = dict.fromkeys(name for batch in batches for name in batch.arrays)
        return cls(
            batches[0].kind,
            pd.concat([batch.records for batch in batches], ignore_index=True),
            Ragged.of_lengths(np.concatenate([batch.ragged.lengths for batch in batches])),
            {name: np.concatenate([batch[name] for batch in batches]) for name in names},
        )

    def __len__(self) -> int:
        return len(self.ragged)

    def __getitem__(self, name: str) -> Floats:
        if name in self.arrays:
            return self.arrays[name]
        if name not in self.kind.arrays:
            raise self._unknown("array", name, self.kind.arrays)
        return np.full(self.ragged.size, np.nan)

    def numbers(self, name: str) -> Floats:
        """A numeric field, with NaN where it is missing."""
        return self.values(name, float)

    def times(self, name: str = "time") -> Times:
        """A time field in whole seconds, with NaT where it is missing."""
        return self.values(name, datetime)

    def texts(self, name: str) -> NDArray[np.object_]:
        """A text field, with None where it is missing."""
        return self.values(name, str)

    def values(self, name: str, type_: type) -> NDArray[Any]:
        """A field whose type is given as `Kind.fields` gives it."""
        dtype, missing = _STORAGE[type_]
        if name not in self._field_cache:
            if name not in self.records and name not in self.kind.stored:
                raise self._unknown("field", name, [*self.kind.stored, *self.records])
            # Kept, as a field is read far more often than pandas can afford for a small batch.
            self._field_cache[name] = (
                self.records[name].to_numpy() if name in self.records else np.full(len(self), None)
            )
        column = self._field_cache[name]
        if column.dtype == dtype and type_ is not str:  # NaN and NaT already mark what is missing
            return column.copy()
        absent = pd.isna(column)
        values = np.full(len(self), missing, dtype)
        if not absent.all():
            values[~absent] = column[~absent]
        return values

    @cached_property
    def _field_cache(self) -> dict[str, NDArray[Any]]:
        return {}

    def require_fields(self, allowed: Sequence[str]) -> None:
        """Fail if the records have any other field, such as an array whose name is misspelt in `from_rows`."""
        for name in self.records:
            if name not in allowed:
                raise self._unknown("field or array", name, [*allowed, *self.kind.arrays])

    def _unknown(self, what: str, name: str, known: Sequence[str]) -> UnknownName:
        names = list(dict.fromkeys(known))
        if closest := get_close_matches(name, names, n=1):
            return UnknownName(f"{self.kind.plural} have no {what} {name!r}: did you mean {closest[0]}?")
        return UnknownName(f"{self.kind.plural} have no {what} {name!r}: they have {', '.join(names) or 'none'}")

    def take(self, rows: Ints | Bools | Sequence[int]) -> Batch:
        """The records in these rows, with their levels."""
        index = np.arange(len(self))[rows]
        ragged, flat = self.ragged.take(index)
        records = self.records.take(index).reset_index(drop=True)
        return Batch(self.kind, records, ragged, {name: values[flat] for name, values in self.arrays.items()})

    def with_fields(self, **fields: Any) -> Batch:
        """A copy with these fields added or replaced. Each has a value per record."""
        return replace(self, records=self.records.assign(**fields))

    def with_arrays(self, **arrays: Floats) -> Batch:
        """A copy with these flat arrays added or replaced."""
        return replace(self, arrays={**self.arrays, **arrays})

    def levels(self, row: int) -> pd.DataFrame:
        """One record's levels, as a table."""
        span = self.ragged.row(row)
        return pd.DataFrame({name: values[span] for name, values in self.arrays.items()}).rename_axis("level")


def _count_levels(row: Mapping[str, Any], array_names: Sequence[str]) -> int:
    """The length that a record's arrays share."""
    lengths = {}
    for name in array_names:
        if name not in row:
            continue
        if isinstance(row[name], str):
            raise _not_numbers(row, name)
        try:
            lengths[name] = len(row[name])
        except TypeError:
            raise _not_numbers(row, name) from None
    distinct = set(lengths.values())
    if len(distinct) > 1:
        each_length = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise MalformedBatch(
            f"the arrays of {_record_label(row)} must be of one length, with NaN for a missing value, but {each_length}"
        )
    return distinct.pop() if distinct else 0


def _not_numbers(row: Mapping[str, Any], name: str) -> MalformedBatch:
    return MalformedBatch(
        f"the array {name} of {_record_label(row)} must be a sequence of numbers, but is {reprlib.repr(row[name])}"
    )


def _record_label(row: Mapping[str, Any]) -> str:
    return f"the record at line {row['line']}" if "line" in row else "a record"
