"""The bias of the sondes before and after a correction of their humidity."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sondedb import formatting
from sondedb.archive import Archive
from sondedb.archive.results import ProductVersion
from sondedb.arguments import without_version
from sondedb.dashboard import opening
from sondedb.dashboard.answers import Answer
from sondedb.dashboard.session import cached
from sondedb.figures.exhibits import Exhibit
from sondedb.figures.labels import OTHER

DRAWN_TO = {"column": "column", "radiance": "satellite", "radiance-linear": "satellite"}
"""The instrument that a method corrects the sondes to, and which is therefore no independent test of it."""


class Bias(NamedTuple):
    """The mean of the sonde less another instrument, over the same soundings before and after."""

    against: str
    quantity: str
    unit: str
    before: float
    after: float
    pairs: int
    is_independent: bool


def of_correction(opened: Archive, name: str) -> list[Bias]:
    """One for each instrument, those that are an independent test first."""
    correction = cached(Archive.product, name)
    if not correction["summary"]["corrected"]:
        return []
    biases = [*_against_own_reference(opened, name, correction), *_in_comparisons(name, correction)]
    latest = {bias.against: bias for bias in biases}
    return sorted(latest.values(), key=lambda bias: not bias.is_independent)


def corrected_dataset(name: str) -> str:
    """The version that lies under the correction `name`."""
    stem = without_version(name).removesuffix("-correction")
    listing = cached(Archive.datasets, staleness=False)
    for version in listing.loc[listing["name"] == stem, "version"][::-1]:
        layers = cached(Archive.dataset, f"{stem}@{version}")["correction"]
        if layers and layers[-1]["product"] == name:
            return f"{stem}@{version}"
    return stem


def _against_own_reference(opened: Archive, name: str, correction: ProductVersion) -> Iterator[Bias]:
    summary = correction["summary"]
    if "tb_bias_after_k" in summary:
        before, after = summary["tb_bias_before_k"], summary["tb_bias_after_k"]
        yield Bias("satellite", "brightness temperature", "K", before, after, summary["corrected"], False)
    elif summary["method"] == "column":
        record = opened.corrections(name)
        pairs = record[record["left_unchanged"].isna()].merge(opened.collocations(name), on="sounding_id")
        before = (pairs["pw_before_mm"] - pairs["reference"]).mean()
        after = (pairs["pw_after_mm"] - pairs["reference"]).mean()
        yield Bias("column", "precipitable water", "mm", before, after, len(pairs), False)


def _in_comparisons(name: str, correction: ProductVersion) -> Iterator[Bias]:
    """Those that set the corrected dataset beside its parent, oldest first."""
    parent = opening.dataset_of(correction)
    corrected = corrected_dataset(name)
    drawn_to = {DRAWN_TO.get(layer["method"]) for layer in cached(Archive.dataset, corrected)["correction"] or ()}
    made = cached(Archive.products, staleness=False)
    for row in made[made["method"] == "comparison"].itertuples():
        summary = cached(Archive.product, f"{row.name}@{row.version}")["summary"]
        subjects = {summary["dataset"]: summary, **summary["also"]}
        if parent in subjects and corrected in subjects:
            before, after = subjects[parent]["bias"], subjects[corrected]["bias"]
            against = summary["with"]
            is_independent = against not in drawn_to
            yield Bias(against, summary["quantity"], summary["unit"], before, after, summary["n"], is_independent)


def as_answers(biases: Sequence[Bias]) -> list[Answer]:
    """The best test of the correction."""
    if not biases:
        return [Answer("Bias before and after", "not measured", "it takes another instrument")]
    bias = biases[0]
    support = f"{bias.quantity}, {formatting.count(bias.pairs, 'pair')}"
    if not bias.is_independent:
        support = f"no independent test: corrected to it; {formatting.count(bias.pairs, 'pair')}"
    value = f"{bias.before:+.2f} → {bias.after:+.2f} {bias.unit}"
    return [Answer(f"Bias against the {OTHER[bias.against]}, before and after", value, support)]


def as_exhibits(biases: Sequence[Bias]) -> list[Exhibit]:
    if not biases:
        return []
    rows = [
        {
            "against": OTHER[bias.against],
            "quantity": f"{bias.quantity} ({bias.unit})",
            "bias before": round(bias.before, 2),
            "bias after": round(bias.after, 2),
            "pairs": bias.pairs,
            "independent test": "yes" if bias.is_independent else "no",
        }
        for bias in biases
    ]
    caption = (
        "The mean of the sonde less the other instrument, over the same corrected soundings before and after. An "
        "instrument that the sondes were corrected to is no independent test."
    )
    return [Exhibit("Bias before and after", caption, pd.DataFrame(rows))]
