"""Where a report may be written, and writing it there. Unlike `html`, this is quick to import."""

from collections.abc import Iterable
from pathlib import Path

from sondedb.errors import UsageError
from sondedb.figures import printing
from sondedb.files import atomic_write, check_writable
from sondedb.store import Database
from sondedb.store.outputs import check_output

_OTHER_FORMATS = ".csv .doc .docx .eps .jpeg .jpg .json .md .nc .odt .parquet .png .ps .rtf .svg .tex .txt .xlsx"
"""Suffixes that promise something which a report is not."""


def is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf"


def check_report(database: Database, path: Path, inputs: Iterable[str] = ()) -> None:
    """A slip of the hand or of a shell's pattern must not write a report over an archive or a raw file.

    `inputs` are the paths of the files that the job is yet to load.
    """
    check_writable(path)
    suffix = path.suffix.lower()
    if is_pdf(path):
        printing.check_installed("a report as PDF", "give a name that ends in .html")
    elif path.exists() and suffix not in (".html", ".htm"):
        raise UsageError(f"{path} exists and is not a report: give a name that ends in .html")
    elif suffix in _OTHER_FORMATS.split():
        raise UsageError(f"a report cannot be written as {suffix}: give a name that ends in .html or .pdf")
    check_output(database, path, inputs)


def save_report(database: Database, path: Path, content: bytes) -> None:
    """Whole or not at all. The path is checked again, as much can have happened while the report was composed."""
    check_report(database, path)
    with atomic_write(path) as draft:
        draft.write_bytes(content)
