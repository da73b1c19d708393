"""A station's climatology: the whole of it, one variable at a time, or the breaks in its record."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st
import xarray as xr

from sondedb import formatting
from sondedb.analysis.climatology.breaks import is_wind
from sondedb.analysis.climatology.fit import vertical_of, whole_period
from sondedb.analysis.climatology.variables import COLUMNS, QUANTITIES
from sondedb.archive import Archive
from sondedb.dashboard import address, answers, fitting, opening, products, widgets
from sondedb.dashboard.answers import Answer
from sondedb.dashboard.navigation import Group, Page
from sondedb.dashboard.session import cached
from sondedb.figures import labels
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.products import climatology
from sondedb.figures.products import climatology_support as support

_METHODS = ["climatology"]


def render() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = opening.view("Overview", "One variable", "Breaks", methods=_METHODS, form=fitting.VIEW, keep=["group"])
        name = None if view == fitting.VIEW else opening.pick_product(*_METHODS, label="Climatology", form=fitting.VIEW)
        group = products.pick_group(name) if name and view != "Breaks" else "all"
    if view == fitting.VIEW:
        fitting.fit_form(_METHODS, then="Overview")
    if name is None:
        return

    product = cached(Archive.product, name)
    summary = product["summary"]
    data = cached(Archive.product_data, name)
    dataset = opening.dataset_of(product)
    widgets.next_step("normals", "normals and trends", dataset=dataset)
    with products.frame(name, group):
        if view == "Overview":
            answers.show(_answers(data.sel(group=group), summary))
            products.show_exhibits(cached(products.exhibits_of, name, group), of=products.file_stem(name, group))
        elif view == "One variable":
            _one_variable(name, data.sel(group=group))
        elif exhibits := cached(_break_exhibits, name):
            if any(not is_wind(found["variable"]) for found in summary["breaks"]):
                widgets.next_step("breaks", "homogenise across the break", dataset=dataset)
            answers.show(_break_answers(summary))
            products.show_exhibits(exhibits, of=name)
        else:
            st.info("The record could not be tested for breaks: the search needs three years of monthly values.")


def _answers(model: xr.Dataset, summary: dict[str, Any]) -> list[Answer]:
    whole = model.sel(period=whole_period(model))
    months = climatology.covers(model)
    years = "-".join(dict.fromkeys(np.datetime_as_string(model["month"].values[[0, -1]], "Y")))
    soundings = f"{summary['groups'][model['group'].item()]:,}"
    shown = [Answer("Soundings", soundings, f"{years}, {'all months' if months == 'year' else months}")]
    means = [_mean(whole, name) for name in (climatology.main_variables(model)[0], "precipitable_water")]
    return [*shown, *means, _mean(whole, "tropopause_height"), _break_answers(summary)[0]]


def _mean(whole: xr.Dataset, name: str) -> Answer:
    """Of a profile, at the level nearest the middle of the troposphere that has a mean."""
    label = labels.capitalised(QUANTITIES[name.removeprefix("combined_")].long_name)
    if name not in COLUMNS:
        wanted = support.MID_TROPOSPHERE[vertical_of(whole)]
        unit = "hPa" if vertical_of(whole) == "pressure" else "m"
        levels = support.levels(whole)
        has_mean = np.isfinite(whole[f"{name}_mean"].values)
        nearest = int(np.lexsort((np.abs(levels - wanted), ~has_mean))[0])
        whole = whole.isel({vertical_of(whole): nearest})
        label += f", {levels[nearest]:g} {unit}"
    mean = whole[f"{name}_mean"].item()
    soundings = formatting.count(int(whole[f"{name}_count"].item()), "sounding")
    value = answers.quantity(mean, QUANTITIES[name].written_units, decimals=0 if name == "tropopause_height" else 1)
    return Answer(label, value, soundings if np.isfinite(mean) else f"{soundings}, with thin months")


def _break_answers(summary: dict[str, Any]) -> list[Answer]:
    """How many were found, and then each."""
    if not summary["searched_for_breaks"]:
        return [Answer("Breaks found", "not tested", "needs three years")]
    found = summary["breaks"]
    if not found:
        return [Answer("Breaks found", "none", "a small step can be missed")]
    shown = [Answer("Breaks found", str(len(found)), "can pass for a trend", is_doubtful=True)]
    for step in found:
        shown.append(Answer("Break by", step["after"], f"in {step['variable'].replace('_', ' ')}"))
    return shown


def _break_exhibits(opened: Archive, name: str) -> list[Exhibit]:
    """Those of a variable that has a break come first."""
    exhibits = support.record_breaks(cached(Archive.product_data, name), cached(Archive.product, name)["summary"])
    return sorted(exhibits, key=lambda exhibit: exhibit.role is Role.LISTING)


def _one_variable(name: str, model: xr.Dataset) -> None:
    variables = [variable for variable in support.TITLES if f"{variable}_mean" in model]
    period = whole_period(model)
    with st.container(horizontal=True):
        main = climatology.main_variables(model)[0]
        variable = address.choice("Variable", variables, "variable", default=main, shown=support.TITLES.__getitem__)
        if variable not in COLUMNS:
            periods = list(dict.fromkeys([period, *model["period"].values.tolist()]))
            period = address.choice("Period", periods, "period", shown=partial(climatology.period_label, model))

    exhibits = [] if variable in COLUMNS else [climatology.profiles(model, (variable,), period)]
    exhibits += climatology.annual_cycle(model, variable)
    exhibits.append(_statistics(model, variable, period))
    exhibits += support.trends(model, (variable,))
    exhibits += support.accounts(model, (variable,))
    products.show_exhibits(exhibits, of=products.file_stem(name, model["group"].item(), variable))


def _statistics(model: xr.Dataset, variable: str, period: str) -> Exhibit:
    """Its title and headings say enough for the file to stand alone."""
    table = climatology.statistics(model, variable, period)
    unit = QUANTITIES[variable].written_units
    headings = {"count": "soundings", "mean": f"mean ({unit})", "sd": f"standard deviation ({unit})"}
    headings |= {f"{share:g} %": f"percentile {share:g} ({unit})" for share in model["percentile"].values}
    headings[vertical_of(model)] = support.level_heading(model)
    soundings = labels.group(model["group"].item())
    title = "Statistics" if variable in COLUMNS else f"Statistics: {climatology.period_label(model, period)}"
    caption = f"The {QUANTITIES[variable].long_name} of {soundings}. A cell is empty where a month has too few values."
    return Exhibit(title, caption, table.rename(columns=headings))


PAGE = Page("Climatology", "climatology", 50, render, Group.CLIMATOLOGY, controls=fitting.controls(_METHODS))
