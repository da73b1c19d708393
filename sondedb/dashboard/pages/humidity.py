"""Sonde humidity against other instruments, its corrections, and the radiances that it implies."""

from typing import Any

import pandas as pd
import streamlit as st

from sondedb import formatting
from sondedb.archive import Archive
from sondedb.arguments import without_version
from sondedb.dashboard import address, answers, messages, opening, products, widgets
from sondedb.dashboard.answers import Answer
from sondedb.dashboard.navigation import Group, Page
from sondedb.dashboard.pages import _bias, _humidity_forms
from sondedb.dashboard.pages._humidity_forms import COMPARISONS, CORRECTIONS
from sondedb.dashboard.session import cached
from sondedb.figures.exhibits import Exhibit
from sondedb.figures.labels import OTHER
from sondedb.figures.products import radiances
from sondedb.physics.radiance import MAX_ZENITH_DEG

_COMPARE, _CORRECT, _RADIANCES = "New comparison", "New correction", "Radiances"


def render() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        views = (COMPARISONS, _COMPARE, CORRECTIONS, _CORRECT, _RADIANCES)
        view = address.view(*views, default=_first_view(), keep=["product"])
        name = None
        if view == COMPARISONS:
            name = opening.pick_product("comparison", label="Comparison", form=_COMPARE)
        elif view == CORRECTIONS:
            name = opening.pick_product("correction", label="Correction", form=_CORRECT)

    if view == _COMPARE:
        _humidity_forms.compare()
    elif view == _CORRECT:
        _humidity_forms.correct()
    elif view == _RADIANCES:
        _radiances()
    elif name is not None and view == COMPARISONS:
        _comparison(name)
    elif name is not None:
        _correction(name)


def _first_view() -> str:
    made = cached(Archive.products, staleness=False)["method"].tolist()
    if opening.linked_method() == "correction":
        return CORRECTIONS
    if "comparison" in made:
        return COMPARISONS
    return CORRECTIONS if "correction" in made else _COMPARE


def _comparison(name: str) -> None:
    summary = cached(Archive.product, name)["summary"]
    unit = summary["unit"]
    other = OTHER[summary["with"]]
    widgets.next_step("humidity", "correct the humidity", view=address.slug(_CORRECT), dataset=summary["dataset"])

    def download_pairs() -> None:
        pairs = cached(Archive.collocations, name)
        pairs = pairs[pairs["sounding_id"].notna()]  # the rest are the lidar's, some of them in another unit
        headings = {"value": f"sonde ({unit})", "reference": f"{other} ({unit})"}
        widgets.download_table("Download the pairs", f"{name}-pairs.csv", pairs.rename(columns=headings))

    error = summary["standard_error"]
    correlation = summary["correlation"]
    with products.frame(name, downloads=download_pairs):
        answers.show(
            [
                Answer(
                    f"Sonde less {other}",
                    f"{summary['bias']:+.2f} {unit}",
                    summary["quantity"] + ("" if error is None else f", standard error {error:.2f} {unit}"),
                ),
                Answer(
                    "RMS difference", f"{summary['rms']:.2f} {unit}", f"about a mean of {summary['mean']:.1f} {unit}"
                ),
                Answer("Correlation", "too few pairs" if correlation is None else f"{correlation:.3f}"),
                Answer("Pairs", f"{summary['n']:,}", f"of {formatting.count(summary['members'], 'sounding')}"),
            ]
        )
        products.show_exhibits(cached(products.exhibits_of, name, "all"), of=name)


def _correction(name: str) -> None:
    product = cached(Archive.product, name)
    summary = product["summary"]
    corrected = without_version(name).removesuffix("-correction")
    biases = cached(_bias.of_correction, name)
    if any(bias.is_independent for bias in biases):
        widgets.next_step("climatology", "its climatology", dataset=corrected)
    else:
        view = address.slug(_COMPARE)
        both = {"dataset": opening.dataset_of(product), "also": _bias.corrected_dataset(name)}
        widgets.next_step("humidity", "test it against another instrument", view=view, **both)

    counts = f"{summary['corrected']:,} of {summary['members']:,}"
    shown = [Answer("Soundings corrected", counts, _humidity_forms.METHODS[summary["method"]].name)]
    if summary["corrected"]:
        change = f"{summary['mean_pw_change_mm']:+.2f} mm" if summary["mean_pw_change_mm"] is not None else "unknown"
        shown.append(Answer("Mean change of precipitable water", change, "in those soundings"))
        shown += _bias.as_answers(biases)
    with products.frame(name, downloads=lambda: widgets.link("datasets", "The corrected dataset", dataset=corrected)):
        answers.show(shown)
        exhibits = [*cached(products.exhibits_of, name, "all"), *_bias.as_exhibits(biases), cached(_record, name)]
        products.show_exhibits(exhibits, of=name)


def _record(opened: Archive, name: str) -> Exhibit:
    record = opened.corrections(name).dropna(axis="columns", how="all").drop(columns="method")
    caption = "What the correction did to each sounding, or why it was left unchanged."
    return Exhibit("Table of the soundings", caption, _rounded(record.rename(columns={"sounding_id": "sounding"})))


def _radiances() -> None:
    with st.container(horizontal=True):
        dataset = _humidity_forms.pick_dataset()
        if dataset is None:
            return
        channels = _humidity_forms.CHANNELS
        geometry: dict[str, Any] = {
            "channel": address.choice("Channel", list(channels), "channel", shown=channels.__getitem__),
            "zenith_deg": address.number("Zenith angle (°)", "zenith", 0.0, MAX_ZENITH_DEG, default=45.0, step=5.0),
        }
    with st.spinner("Simulating the radiances", show_time=True):
        rows = cached(Archive.radiance, dataset, **geometry)
    widgets.next_step("humidity", "compare with another instrument", view=address.slug(_COMPARE), dataset=dataset)
    simulated = rows[rows["tb_k"].notna()]
    exhibits = []
    if len(simulated):
        support = f"{len(simulated):,} of {formatting.count(len(rows), 'sounding')}"
        answers.show(
            [
                Answer("Mean brightness temperature", answers.quantity(simulated["tb_k"].mean(), "K"), support),
                Answer("Mean upper-tropospheric humidity", answers.quantity(simulated["uth_pct"].mean(), "%"), support),
                Answer("Most sensitive at", answers.quantity(simulated["peak_hpa"].median(), "hPa", 0), "the median"),
            ]
        )
        exhibits = cached(_radiance_exhibits, dataset, **geometry)
    else:
        reason = rows["note"].mode()[0]
        messages.say("warning", f"No sounding of {dataset} gives a radiance. Most often, {reason}.")
    stem = products.file_stem(dataset, geometry["channel"], f"{geometry['zenith_deg']:g} degrees")
    table = _radiance_table(rows)
    main, side = st.columns(products.WIDTHS, gap="medium")
    with main:
        products.show_exhibits([*exhibits, table], of=stem)
    with side:
        widgets.download_table("Download CSV", f"{stem}.csv", pd.DataFrame(table.content))


def _radiance_exhibits(opened: Archive, /, dataset: str, **geometry: Any) -> list[Exhibit]:
    return radiances.exhibits(cached(Archive.radiance, dataset, **geometry), opened.jacobian(dataset, **geometry))


def _radiance_table(rows: pd.DataFrame) -> Exhibit:
    headings = {
        "id": "sounding",
        "tb_k": "brightness temperature (K)",
        "uth_pct": "upper-tropospheric humidity (%)",
        "peak_hpa": "most sensitive at (hPa)",
        "p0": "pressure at 240 K over 300 hPa",
        "humidity_top_hpa": "humidity ends at (hPa)",
    }
    table = _rounded(rows.drop(columns=["channel", "model", "uth_stand_in"])).rename(columns=headings)
    caption = "The clear-sky radiance simulated from each sounding. The note says why a value is missing."
    return Exhibit("Table of the soundings", caption, table)


def _rounded(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.round(dict.fromkeys(rows.select_dtypes(float), 3))


PAGE = Page("Humidity", "humidity", 70, render, Group.MODELS, controls=_humidity_forms.CONTROLS)
