"""The archive that the dashboard serves, and a cache of what pages read from it."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import streamlit as st

from sondedb.archive import Archive

T = TypeVar("T")

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def archive() -> Archive:
    """The archive of `SONDEDB_URL`. It is read-only if asked, or if other machines can reach the server."""
    private = st.get_option("server.address") in LOOPBACK
    return _open(os.environ.get("SONDEDB_URL"), bool(os.environ.get("SONDEDB_READ_ONLY")) or not private)


def cached(read: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """`read(archive, ...)`, remembered until anything writes to the archive: `cached(Archive.product, name)`.

    `read` is a method of `Archive` or a module's own function, and the arguments are plain values. All visitors
    share the result, so do not change it.
    """
    return _until_changed(archive().revision, read, *args, **kwargs)


def cached_between_loads(read: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """As `cached`, for counts of observations, which are slow in a large archive and which no verdict changes."""
    return _until_changed(cached(_state_of_loads), read, *args, **kwargs)


def _state_of_loads(opened: Archive) -> str:
    return f"loads {hash(tuple(opened.loads()[['id', 'state', 'created_at']].itertuples(index=False, name=None)))}"


def _until_changed(state: object, read: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    opened = archive()
    key = (opened.location, state, read.__module__, read.__qualname__, repr(args), repr(kwargs))
    return cast(T, _remembered(key, lambda: read(opened, *args, **kwargs)))


@st.cache_resource(show_spinner=False, on_release=Archive.close, max_entries=4)
def _open(location: str | None, read_only: bool) -> Archive:
    return Archive(location, read_only=read_only)


@st.cache_resource(show_spinner=False, max_entries=128)
def _remembered(key: tuple[Any, ...], _compute: Callable[[], Any]) -> Any:
    return _compute()
