"""The parts that pages are made of."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from sondedb import formatting
from sondedb.dashboard import navigation
from sondedb.dashboard.messages import literal
from sondedb.dashboard.session import archive
from sondedb.export.spreadsheet import csv_text
from sondedb.figures import labels, style

STATUS_MEANINGS = {
    "good": "no flag stands",
    "suspect": "it has warnings, and keeps every value",
    "partial": "its bad values are masked, and the rest is used",
    "rejected": "it is left out of datasets",
    "unchecked": "no check has seen it yet",
}
_ROW_PX = 30
_COUNTS = ("records", "other_records", "soundings", "members", "read", "loaded", "duplicate", "refused")


def chart(figure: go.Figure, *, key: str | None = None, file_stem: str = "figure", **options: Any) -> Any:
    """A figure in the report's own look. Give a `key` if a page may draw the same figure twice."""
    config = {**style.CONFIG, "toImageButtonOptions": {"filename": file_stem}}
    return st.plotly_chart(figure, theme=None, config=config, key=key, **options)


def table(rows: Any, *, columns: Mapping[str, Any] | None = None, most_rows: int = 10, **options: Any) -> Any:
    """A sortable DataFrame or Styler. `columns` takes Streamlit's settings; the others are headed by their name."""
    frame = rows if isinstance(rows, pd.DataFrame) else rows.data
    settings = {str(name): _column(str(name), frame[name]) for name in frame} | dict(columns or {})
    height = "content" if len(frame) <= most_rows else round(_ROW_PX * (most_rows + 1.6))  # part of a row shows
    options = {"height": height, "row_height": _ROW_PX} | options
    return st.dataframe(rows, hide_index=True, column_config=settings, placeholder="", **options)


def time_column(label: str) -> Any:
    """For the `columns` of `table`."""
    return st.column_config.DatetimeColumn(label, format="YYYY-MM-DD HH:mm")


def wrapped_table(rows: pd.DataFrame) -> None:
    """A short table whose sentences must be read in full."""
    st.html(f'<div class="wrapped">{labels.html_table(rows)}</div>')


def metrics(figures: Mapping[str, object]) -> None:
    """A row of headline figures."""
    with st.container(horizontal=True):
        for label, value in figures.items():
            st.metric(literal(label), literal(f"{value:,}" if isinstance(value, int) else value), border=True)


def facts(named: Mapping[str, object]) -> None:
    """Labelled values, as text. Those that are None or empty are left out."""
    rows = [(name, formatting.as_text(value, name)) for name, value in named.items()]
    cells = "".join(f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in rows if value)
    st.html(f'<dl class="facts">{cells}</dl>')


def link(path: str, label: str, **parameters: object) -> None:
    """To another page: `link("audit", "Audit it", sounding=12)`."""
    query = navigation.as_query(parameters)
    st.page_link(navigation.target(path), label=f"{literal(label)} →", query_params=query)


def next_step(path: str, label: str, **parameters: object) -> None:
    """Offer the job that follows, beside the page's title: `next_step("audit", "Audit the flagged soundings")`.

    It may be called from anywhere in the page. A later call takes the place of an earlier one.
    """
    with st.session_state["_next_step"]:
        link(path, f"Next: {label}", **parameters)


def explain_statuses(statuses: Iterable[str] = STATUS_MEANINGS) -> None:
    """A line on what these statuses of a sounding mean, for where a page first shows them."""
    shown = set(statuses)
    meanings = [f"**{name.capitalize()}**: {meaning}." for name, meaning in STATUS_MEANINGS.items() if name in shown]
    st.caption(" ".join(meanings))


def write_button(label: str, *, submit: bool = False, disabled: bool = False, **options: Any) -> bool:
    """A button that changes the archive, or with `submit` a form's. It is never true when the archive is read-only.

    `if write_button("Fit"):` is followed by `with messages.writing("Fitting"):`.
    """
    locked = archive().read_only
    options |= {"help": "This dashboard is read-only."} if locked else {}
    button = st.form_submit_button if submit else st.button
    return button(label, disabled=disabled or locked, **options) and not locked


def download(label: str, file_name: str, write: Callable[[Path], object], **options: Any) -> None:
    """A button for the file that `write` makes at the path it is given. That runs on the click, and on another
    thread: it must not call Streamlit or `archive()`."""

    def content() -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"download{Path(file_name).suffix}")
            write(path)
            return path.read_bytes()

    key = f"_download_{label}_{file_name}"
    st.download_button(literal(label), content, file_name, on_click="ignore", key=key, **options)


def download_table(label: str, file_name: str, rows: pd.DataFrame) -> None:
    """As CSV whose text a spreadsheet does not run."""
    download(label, file_name, lambda path: path.write_text(csv_text(rows), encoding="utf-8"))


def _column(name: str, values: pd.Series) -> Any:
    label = labels.heading(name)
    if values.dtype.kind == "M":
        return time_column(label)
    if name in _COUNTS and values.dtype.kind == "i":
        return st.column_config.NumberColumn(label, format="%,d")
    return st.column_config.Column(label)
