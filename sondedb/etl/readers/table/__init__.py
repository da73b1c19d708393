"""Plain tables of any kind of observation, one row per level or report: CSV, TSV, or columns set off by spaces.

`rows` cuts a file into cells, `header` finds what each column holds, and `gathering` puts the columns in a `Sheet`.
`numbers` and `times` decode them, `kinds` and `completing` work out what was observed, and `records` makes the records.
`parts` does all that for a long table a part at a time. They are imported on first use, as most loads hold no table.

`pandas.read_csv` must be told the header's row, the decimal mark and the order of a date, and gives no line numbers to
refuse or audit a row by. Here these are worked out from the file, and what stays ambiguous is refused.
"""

import re
from collections.abc import Iterator

from sondedb.etl.parsing import text
from sondedb.etl.reading import Options, Reader, ReaderOutput
from sondedb.etl.sources import Source

_WIDE_COLUMNS = 8
"""More than a listing of coded reports has, with a station and a date in its parts."""


def detect(source: Source) -> bool:
    from sondedb.etl.readers.table import header, rows

    top = [line for line in text.head(source).split("\n") if line.strip()][: header.TOP_ROWS]
    return rows.find_separator(top) is not None or any(map(header.names_time_and_place, top[:1]))


def is_wide(source: Source) -> bool:
    """Whether the file starts with the names of a time, a place and many other columns."""
    from sondedb.etl.readers.table import header

    first_line = text.head(source).lstrip().partition("\n")[0]
    return len(re.findall(r"[,;|\t]", first_line)) >= _WIDE_COLUMNS and header.names_time_and_place(first_line)


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    from sondedb.etl.readers.table import parts

    yield from parts.items(source, options)


READER = Reader("table", "Plain table (CSV, TSV, aligned text)", 3, detect, read, uses_name=True)
