"""Observations of any kind, less the values that have a `bad` flag."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.observations.masks import VARIABLES
from sondedb.store import Connection, records, runs

MASK_COLUMNS = ["record_id", "variable", "first_level", "last_level"]


def bad_flags(connection: Connection, batch: Batch) -> pd.DataFrame:
    """The current `bad` flags of a batch's records, with `MASK_COLUMNS`."""
    flags = runs.flags(connection, batch.kind, station_ids=batch.records["station_id"].unique().tolist())
    return flags.loc[(flags["severity"] == "bad") & flags["record_id"].isin(batch.records["id"]), MASK_COLUMNS]


def without_bad_values(batch: Batch, flags: pd.DataFrame) -> Batch:
    """Mask what the flags name: a field, an array's layer, or for `record` every measured field and array."""
    if flags.empty:
        return batch
    kind, fields, arrays = batch.kind, batch.records.copy(), dict(batch.arrays)
    measured = [
        name for name in kind.fields if name not in ("instrument", "stream", "satellite", "band", "channel", "mode")
    ]
    flags = flags.assign(row=pd.Index(fields["id"]).get_indexer(flags["record_id"]))
    for variable, alike in flags.groupby("variable"):
        names = (
            VARIABLES.get(variable, ())
            if kind is SOUNDING
            else [*measured, *kind.arrays]
            if variable == "record"
            else [variable]
        )
        rows = alike["row"].to_numpy()
        starts, ends = batch.ragged.offsets[rows], batch.ragged.offsets[rows + 1]
        first, last = (alike[name].to_numpy(float, na_value=np.nan) for name in ("first_level", "last_level"))
        layers = list(
            zip(starts + np.nan_to_num(first).astype(int), np.fmin(starts + last + 1, ends).astype(int), strict=True)
        )
        for name in names:
            if name in arrays:
                arrays[name] = arrays[name].copy()
                for start, end in layers:
                    arrays[name][start:end] = np.nan
            elif name in fields:
                fields[name] = fields[name].mask(fields.index.isin(rows))
    return replace(batch, records=fields, arrays=arrays)


def usable(connection: Connection, kind: Kind, scope: records.Scope) -> Batch:
    """The records in a scope of a kind other than soundings, with their bad values masked."""
    batch = records.read(connection, kind, scope)
    return without_bad_values(batch, bad_flags(connection, batch))
