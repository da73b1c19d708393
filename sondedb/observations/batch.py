"""The batch: many records of one kind, with their levels end to end in flat arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Bools, Floats, Ints, Times
from sondedb.observations.kinds import Kind


@dataclass(frozen=True, eq=False)
class Batch:
    """`records` has a row per record, indexed from 0; `batch[name]` is a level array laid out by `ragged`.

    A field or array that the source lacks may be left out: it reads as missing. A series is a batch with no levels.
    """

    kind: Kind
    records: pd.DataFrame
    ragged: Ragged
    arrays: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def series(cls, kind: Kind, records: pd.DataFrame | Mapping[str, Any]) -> Batch:
        frame = pd.DataFrame(records).reset_index(drop=True)
        return cls(kind, frame, Ragged(np.zeros(len(frame) + 1, np.int64)))

    @classmethod
    def from_rows(cls, kind: Kind, rows: Sequence[Mapping[str, Any]]) -> Batch:
        """From a mapping per record, in which the kind's arrays are sequences of one length."""
        present = set().union(*rows)
        names = [name for name in kind.arrays if name in present]
        lengths = [max((len(row.get(name, ())) for name in names), default=0) for row in rows]
        ragged = Ragged.of_lengths(lengths)
        arrays = {name: np.full(ragged.size, np.nan) for name in names}
        for index in np.flatnonzero(lengths).tolist():
            for name in names:
                arrays[name][ragged.row(index)] = rows[index].get(name, np.nan)
        return cls(kind, pd.DataFrame(rows, columns=sorted(present - set(names))), ragged, arrays)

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
            raise KeyError(f"{self.kind.plural} have no array {name!r}")
        return np.full(self.ragged.size, np.nan)

    def numbers(self, name: str) -> Floats:
        """A numeric field, with NaN where it is missing."""
        if name not in self.records:
            return np.full(len(self), np.nan)
        return np.asarray(self.records[name].to_numpy(float, na_value=np.nan))

    def times(self, name: str = "time") -> Times:
        """A time field in whole seconds, with NaT where it is missing."""
        if name not in self.records or self.records[name].isna().all():
            return np.full(len(self), "NaT", "datetime64[s]")
        return np.asarray(self.records[name].to_numpy("datetime64[s]", na_value=np.datetime64("NaT")))

    def texts(self, name: str) -> NDArray[np.object_]:
        """A text field, with None where it is missing."""
        if name not in self.records:
            return np.full(len(self), None)
        return np.asarray(self.records[name].to_numpy(object, na_value=None))

    def values(self, name: str, type_: type) -> NDArray[Any]:
        """A field whose type is given as `Kind.fields` gives it."""
        return self.times(name) if type_ is datetime else self.texts(name) if type_ is str else self.numbers(name)

    def take(self, rows: Ints | Bools | Sequence[int]) -> Batch:
        index = np.arange(len(self))[rows]
        ragged, flat = self.ragged.take(index)
        records = self.records.take(index).reset_index(drop=True)
        return Batch(self.kind, records, ragged, {name: values[flat] for name, values in self.arrays.items()})

    def with_fields(self, **fields: Any) -> Batch:
        return replace(self, records=self.records.assign(**fields))

    def with_arrays(self, **arrays: Floats) -> Batch:
        return replace(self, arrays={**self.arrays, **arrays})

    def levels(self, row: int) -> pd.DataFrame:
        """One record's levels, as a table."""
        span = self.ragged.row(row)
        return pd.DataFrame({name: values[span] for name, values in self.arrays.items()}).rename_axis("level")
