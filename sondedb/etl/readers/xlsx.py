"""Plain tables in an Excel workbook. Every sheet with a row of column names is read; a line number is a row's."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from sondedb.errors import FileRefused
from sondedb.etl.reading import Notice, Options, Reader, ReaderOutput, Refusal
from sondedb.etl.sources import Source

_LAST_ROW = 2**20
"""Excel's own."""
_MOST_COLUMNS = 1000
"""In which column names are looked for."""
_MARGIN_COLUMNS = 10
"""So many are read beyond the last name, to notice rows that have slipped. openpyxl makes a cell for each empty one
that it passes, so a note in a far column would slow every row."""


def detect(source: Source) -> bool:
    if not source.head.startswith(b"PK\x03\x04"):
        return False
    with source.open() as stream:
        return "xl/workbook.xml" in zipfile.ZipFile(stream).namelist()


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    import openpyxl

    from sondedb.etl.readers.table import gathering, header, records

    content, passed_over = io.BytesIO(source.read()), []
    with _explained():
        pages = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
    for page in pages:
        top = [gathering.trimmed(cells) for _, cells in _rows(page, _MOST_COLUMNS, header.TOP_ROWS)]
        place = header.find(top)
        if place is None:
            if top:
                passed_over.append(page.title)
            continue
        rows = _rows(page, len(top[place]) + _MARGIN_COLUMNS)
        try:
            for item in records.items(gathering.gather(rows, options), source.name, options):
                yield replace(item, reason=f"sheet {page.title}: {item.reason}") if isinstance(item, Refusal) else item
        except FileRefused as refusal:
            raise FileRefused(f"sheet {page.title}: {refusal}") from None
    if len(passed_over) == len(pages):
        raise FileRefused(header.NOT_FOUND)
    if passed_over:
        yield Notice(f"sheets not read, as they have no row of known column names: {', '.join(passed_over)}")


def _rows(page: Any, width: int, last_row: int = _LAST_ROW) -> Iterator[tuple[int, list[str]]]:
    """The first `width` cells of each row that has any of them filled."""
    page.reset_dimensions()  # some programs state them wrongly
    rows = enumerate(islice(page.iter_rows(max_col=width), last_row), 1)
    while True:
        with _explained():
            some = [(number, [_text(cell) for cell in cells]) for number, cells in islice(rows, 1000)]
        if not some:
            return
        yield from ((number, cells) for number, cells in some if any(cells))


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.12g}%"
    return str(cell.value)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except Exception as error:  # openpyxl passes on whatever its zip and XML libraries raise
        raise FileRefused(f"it cannot be read as a workbook: {error}") from None


READER = Reader("xlsx", "Plain table in an Excel workbook", 3, detect, read, text=False, uses_name=True)
