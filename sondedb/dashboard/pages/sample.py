"""Flags drawn at random, a verdict on each in turn, and the share of them that is false."""

from typing import Any

import pandas as pd
import streamlit as st

from sondedb import formatting
from sondedb.archive import Archive
from sondedb.dashboard import address, filters, launches, messages, widgets
from sondedb.dashboard.navigation import Group, Page
from sondedb.dashboard.pages import _evidence, _records, _reviewing
from sondedb.dashboard.session import archive, cached
from sondedb.figures.observations.false_flags import readable
from sondedb.figures.observations.flags import check_in_words, part_in_words
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import KINDS, SOUNDING, Kind
from sondedb.qc.review.overturns import Outcome

_USUAL_SAMPLE = 30
_JUDGE, _SHARE, _DRAW = "Judge the next flag", "Share of false flags", "Draw flags"
_BUTTONS = {"accept": "False: accept the values", "reject": "Right: reject the values"}


def render() -> None:
    kinds = cached(Archive.flagged_kinds)
    if not kinds:
        st.info("No check has raised a flag, so there is none to draw.")
        return
    _reviewing.style_buttons()
    widgets.next_step("reviews", "look over all reviews")
    with st.container(horizontal=True, vertical_alignment="center"):
        kind = KINDS[address.choice("Flags on", kinds, "kind", shown=_plural, width=220, label_visibility="collapsed")]
        drawn = cached(Archive.drawn_flags, kind=kind.name)
        awaiting = drawn[drawn["outcome"] == Outcome.AWAITING]
        due = _JUDGE if len(awaiting) else _SHARE
        if drawn.empty:
            due = _DRAW
        view = address.view(_DRAW, _JUDGE, _SHARE, default=due)
        if len(drawn):
            st.caption(f"{formatting.count(len(drawn), 'flag')} drawn, {len(awaiting):,} awaiting review")

    if view == _DRAW:
        _draw_form(kind)
    elif drawn.empty:
        st.info(f"No flag has been drawn yet. Go to “{_DRAW}”.")
    elif view == _JUDGE and len(awaiting):
        _show_next(kind, awaiting.iloc[0])
    else:
        _show_share(kind, drawn)


def _plural(kind: str) -> str:
    return KINDS[kind].plural.capitalize()


def _draw_form(kind: Kind) -> None:
    st.markdown(
        "The queue puts the worst first, so its reviews cannot tell how many flags are false. Flags that are drawn at "
        "random can, once each has a verdict. A **bad** flag masks its values, and a **suspect** one only warns."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        size = st.number_input("Flags", min_value=1, value=_USUAL_SAMPLE, width=130)
        seed = st.number_input("Seed", min_value=0, value=0, width=130, help="The same seed draws the same flags.")
        severities = address.several("Severities", [severity.value for severity in Severity], "severity")
        limits: dict[str, Any] = {"severity": severities}
        if kind is SOUNDING:
            checks = list(cached(Archive.flag_counts)["check_name"].unique())
            limits["check"] = address.several("Checks", checks, "check", shown=check_in_words)
            limits |= filters.selection("station")
        is_pressed = widgets.write_button("Draw", type="primary")
    if is_pressed:
        with messages.writing("Drawing"):
            if archive().sample_flags(size, seed=seed, kind=kind.name, **limits).empty:
                messages.tell("info", "No flag matches.")
            else:
                st.query_params.pop("view", None)


def _show_next(kind: Kind, flag: pd.Series) -> None:
    """The form is bound to the flag that it was drawn for."""
    record_id = int(flag["id"])
    key = f"_drawn_{kind.name}_{record_id}_{flag['check_name']}_{flag['variable']}_{flag['bottom_hpa']}"
    extent = _reviewing.extent_of_flag(kind, flag["variable"], flag["bottom_hpa"], flag["top_hpa"])

    def decide(verdict: str) -> None:
        with messages.calling_back():
            _reviewing.give(kind, flag.to_dict(), verdict, extent, _reviewing.reason_given(key))

    heading = st.container(horizontal=True, vertical_alignment="center")
    st.text(
        f"{flag['severity']} · {check_in_words(flag['check_name'])}: {flag['message']}"
        f" Your verdict is on {part_in_words(*extent)}."
    )
    _reviewing.reason_and_buttons(key, _BUTTONS, decide)
    _reviewing.recent_reasons_and_last(kind, key)
    if kind is SOUNDING:
        sounding = cached(Archive.audit, record_id)
        with heading:
            launches.show_heading(sounding)
        _evidence.show_figure(sounding)
        _evidence.show_details(sounding)
    else:
        record = cached(Archive.audit_record, kind.name, record_id)
        with heading:
            _records.show_heading(record)
        _records.show_figure(kind, record)
        _records.show_details(record)


def _show_share(kind: Kind, drawn: pd.DataFrame) -> None:
    _reviewing.show_last(kind)
    estimates = cached(Archive.false_flags, kind=kind.name)
    estimates = estimates.assign(check=estimates["check"].map(check_in_words))
    table = readable(estimates, ["station", "check", "among"])
    for row in table[table["check"] == "all"].itertuples():
        st.markdown(f"**{messages.literal(f'False flags at {row.station}, among {row.among}: {row.share_false}')}**")
    st.caption("A flag is false if its values were accepted, and right if they were rejected or repaired.")
    drawn = drawn.drop(columns=["if_false", "if_right"])
    with st.container(horizontal=True):
        widgets.download_table("Download the shares", f"false-flags-{kind.name}.csv", estimates)
        widgets.download_table("Download the drawn flags", f"drawn-flags-{kind.name}.csv", drawn)
    widgets.wrapped_table(table)
    st.subheader("The drawn flags", anchor=False)
    drawn = drawn.assign(check_name=drawn["check_name"].map(check_in_words))
    widgets.wrapped_table(drawn[["outcome", "station", "time", "severity", "check_name", "message"]])


PAGE = Page("Random sample", "sample", 22, render, Group.AUDIT)
