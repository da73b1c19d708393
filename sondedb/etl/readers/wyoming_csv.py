"""University of Wyoming soundings as CSV: a plain table whose times are those of the launch or of each level.

The file has neither the station nor the nominal time. Both are taken from its name if they are there, as in
2026072112-03808.csv.

Siphon parses this CSV only as it downloads it, not from a file. The reader of plain tables does the work here.
"""

import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from sondedb.etl.parsing import naming, text
from sondedb.etl.reading import Notice, Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING

_HEADER = re.compile(r"^(?=.*geopotential height.m)(?=.*pressure.hPa)(?=.*ice point).*\btime\b", re.I | re.MULTILINE)
_DERIVED = ("ice point", "humidity wrt ice")
_NEAR_LAUNCH = np.timedelta64(3, "h")


def detect(source: Source) -> bool:
    return text.mentions(source, "ice point") and bool(_HEADER.search(text.head(source)))


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    from sondedb.etl.readers.table import gathering, records, rows

    table = gathering.gather(rows.of_text(source), options, expected=_DERIVED)
    yield from table.strays
    if len(table):
        for item in records.profiles(table, SOUNDING, records.decoded(table, source.name, options), options):
            yield _with_nominal(item, options.time or naming.time_in(source.name)) if isinstance(item, Batch) else item
    yield from map(Notice, table.notices)


def _with_nominal(soundings: Batch, nominal: datetime | None) -> Batch:
    if nominal is None or nominal.minute or nominal.second:
        return soundings
    hour = np.datetime64(nominal, "s")
    meant = np.abs(soundings.times("launch_time") - hour) <= _NEAR_LAUNCH
    return soundings.with_fields(
        **{name: np.where(meant, hour, soundings.times(name)) for name in ("time", "nominal_time")}
    )


READER = Reader("wyoming-csv", "University of Wyoming CSV", 3, detect, read, uses_name=True)
