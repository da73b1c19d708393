"""What has gone stale, and making it current with its stored settings."""

import pandas as pd
import streamlit as st

from sondedb import formatting
from sondedb.archive import Archive
from sondedb.dashboard import messages, products, versions, widgets
from sondedb.dashboard.navigation import Group, Page
from sondedb.dashboard.session import cached
from sondedb.figures import labels

_WIDTHS = (3, 7, 2)
"""Of a row's name, its words and its button."""
_ROWS_SHOWN = 40


def render() -> None:
    totals = cached(Archive.status)
    if not totals["datasets"]:
        st.info("There is no dataset or product yet. Curate files on Load and curate.")
        return
    due, warnings = cached(_due)
    if due.empty and not warnings:
        names = [formatting.count(totals["datasets"], "dataset"), formatting.count(totals["products"], "product")]
        st.success(f"Everything is current: {formatting.listed(names)}.")
        widgets.next_step("report", "download the report")
    else:
        _show_due(due, warnings)
    st.caption(
        "A dataset or product is stale when a later load, check or review, or a corrected method, would change it. "
        "It keeps its numbers. Making it current adds a new version with the same settings, and does the same for "
        "what it needs and what is made from it."
    )
    outcomes = st.session_state.get(versions.LAST_REFRESH)
    if outcomes is not None and len(outcomes):
        _show_outcomes(outcomes)


def _due(opened: Archive) -> tuple[pd.DataFrame, list[str]]:
    with messages.collecting() as warnings:
        due = opened.refresh(dry_run=True)
    return due, warnings


def _show_due(due: pd.DataFrame, warnings: list[str]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        counts = [formatting.count(count, str(kind)) for kind, count in due["kind"].value_counts(sort=False).items()]
        st.warning(f"Stale: {formatting.listed(counts) or 'nothing so far'}.")
        chosen: list[str] | None = [] if widgets.write_button("Make all current", type="primary") else None
    messages.say_all("info", warnings)
    progress = st.container()
    for row in due[:_ROWS_SHOWN].to_dict("records"):
        name, reasons, action = st.columns(_WIDTHS, vertical_alignment="center")
        with name:
            products.link(row["old"])
        reasons.markdown(messages.literal(messages.in_page_terms(versions.summarised(row["reasons"]) + ".")))
        with action:
            if widgets.write_button("Make current", key=f"_refresh_{row['old']}"):
                chosen = [row["name"]]
    if len(due) > _ROWS_SHOWN:
        st.caption(f"And {len(due) - _ROWS_SHOWN:,} more.")
    if chosen is not None:
        with progress:
            versions.make_current(chosen)


def _show_outcomes(outcomes: pd.DataFrame) -> None:
    st.subheader("What was last made current", anchor=False)
    for row in outcomes[:_ROWS_SHOWN].to_dict("records"):
        name, words, comparison = st.columns(_WIDTHS, vertical_alignment="center")
        with name:
            products.link(row["new"] or row["old"])
        if row["error"]:
            words.markdown(messages.literal(f"Not made: {messages.reworded(row['error'])}."))
        elif row["outcome"] == "unchanged":
            words.markdown("It came out the same, so it has no new version.")
        elif row["kind"] == "dataset":
            words.markdown(messages.literal(f"Since {row['old']}: {row['moved']}."))
            with comparison:
                widgets.link("datasets", "Compare", view="compare", dataset=row["new"], earlier=row["old"])
        else:
            words.markdown(messages.literal(f"Since {row['old']}: {labels.nested_keys(row['moved'])}."))
            with comparison:
                widgets.link("provenance", "Compare", view="what-moved", of=row["new"])


PAGE = Page("Make current", "current", 82, render, Group.SHARE)
