"""A curated, reproducible archive of upper-air observations. `Archive` is the whole public API."""

from typing import TYPE_CHECKING, Any

from sondedb.errors import SondeError, UsageError
from sondedb.version import __version__

if TYPE_CHECKING:
    from sondedb.archive import Archive

__all__ = ["Archive", "SondeError", "UsageError", "__version__"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `sondedb --help` does not wait for pandas.
    if name == "Archive":
        from sondedb.archive import Archive

        return Archive
    raise AttributeError(f"module 'sondedb' has no attribute {name!r}")
