"""A record's identity: a hash of its reported values, whatever file, station code or database it is in."""

import struct
from datetime import datetime
from hashlib import sha256

import numpy as np
import pandas as pd

from sondedb.observations.batch import Batch


def digests(batch: Batch) -> list[str]:
    """128 bits of SHA-256 per record, in hex.

    Datasets' hashes are built on these, so the encoding must never change. A missing field or array adds nothing to
    it, which lets a kind gain fields later.
    """
    parts = [_field_bytes(batch, name, type_) for name, type_ in sorted(batch.kind.reported.items())]
    parts += [_array_bytes(batch, name) for name in sorted(batch.kind.arrays) if name in batch.arrays]
    return [sha256(b"".join(pieces)).hexdigest()[:32] for pieces in zip(*filter(None, parts), strict=True)]


def _field_bytes(batch: Batch, name: str, type_: type) -> list[bytes]:
    if name not in batch.records:
        return []
    codes, distinct = pd.factorize(batch.values(name, type_))
    if type_ is str:
        encoded = [str(value).encode() for value in distinct]
    else:
        numbers = distinct.astype(np.int64) if type_ is datetime else distinct
        encoded = [struct.pack("<d", number + 0.0) for number in numbers.tolist()]
    labelled = [*(_labelled(name, value) for value in encoded), b""]  # a missing value's code is -1
    return [labelled[code] for code in codes.tolist()]


def _array_bytes(batch: Batch, name: str) -> list[bytes]:
    values = batch[name]
    missing = np.isnan(values)
    # One spelling each for NaN and for zero.
    data = (np.where(missing, np.nan, values).astype("<f4") + np.float32(0)).tobytes()
    ends = (4 * batch.ragged.offsets).tolist()
    present = batch.ragged.any(~missing).tolist()
    return [_labelled(name, data[ends[row] : ends[row + 1]]) if some else b"" for row, some in enumerate(present)]


def _labelled(name: str, data: bytes) -> bytes:
    return b"%s:%d:%s" % (name.encode(), len(data), data)
