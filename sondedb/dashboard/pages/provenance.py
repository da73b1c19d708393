"""From any product back to its files."""

import streamlit as st

from sondedb.archive import Archive
from sondedb.dashboard import messages, widgets
from sondedb.dashboard.pages import Page
from sondedb.dashboard.session import archive, cached


def render() -> None:
    name = widgets.pick_product(parameter="of")
    if name is None:
        return
    product = cached(Archive.product, name)
    st.code(product["command"], language=None)
    if st.button("Reproduce"):
        same = archive().reproduce(name)["reproduced"]
        messages.say("success" if same else "error", f"{name} {'reproduces' if same else 'differs'}.")
    if widgets.write_button("Fit again"):
        with messages.writing("Fitting"):
            made = archive().fit(product["method"], product["inputs"][0]["name"], name=product["name"])
            messages.tell("success", f"Stored {made['name']}@{made['version']}.")
    widgets.show_product(name, widgets.pick_group(name))


PAGE = Page("Provenance", "provenance", 90, render)
