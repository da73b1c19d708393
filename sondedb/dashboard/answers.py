"""The figures that a product's page opens on, each with what it rests on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import streamlit as st

from sondedb.analysis.normals.summary import ACROSS_BREAK, decimals_of
from sondedb.dashboard.messages import literal

WITHHELD = "withheld"


class Answer(NamedTuple):
    label: str
    value: str
    """With its unit."""
    support: str = ""
    """The count behind it, or why it is withheld."""
    is_doubtful: bool = False
    """Whether the support is a warning."""
    hint: str | None = None


def show(answers: Iterable[Answer]) -> None:
    with st.container(horizontal=True, gap="xsmall", key="answers"):
        for answer in answers:
            st.metric(
                literal(answer.label),
                literal(answer.value),
                literal(answer.support) or None,
                delta_color="orange" if answer.is_doubtful else "off",
                delta_arrow="off",
                help=answer.hint,
                border=True,
                height="stretch",
            )


def quantity(value: float, unit: str, decimals: int = 1) -> str:
    return f"{value:,.{decimals}f} {unit}" if np.isfinite(value) else WITHHELD


def trend(label: str, value: float, error: float, unit: str, *, months: int, breaks: int) -> Answer:
    """Per decade, with the half-width of its 95 % interval. One that spans known `breaks` says so."""
    if not np.isfinite(value):
        return Answer(label, WITHHELD, "too few complete months")
    decimals = decimals_of(error)
    text = f"{value:+.{decimals}f} ± {error:.{decimals}f} {unit}"
    hint = "± is the 95 % interval. A trend whose interval holds zero is no clear change."
    if breaks:
        return Answer(label, text, f"{ACROSS_BREAK}; {months:,} months", is_doubtful=True, hint=hint)
    return Answer(label, text, f"{months:,} months", hint=hint)
