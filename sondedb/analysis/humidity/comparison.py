"""A comparison with another instrument, as a product: the pairs, their statistics and a summary."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis import running
from sondedb.analysis.humidity import collocation, sonde_types
from sondedb.analysis.humidity.comparison_statistics import (
    Statistics,
    breakdowns,
    effective_n,
    group_labels,
    periods,
    serial_order,
)
from sondedb.analysis.humidity.pairing import Pairing, with_column, with_lidar, with_satellite
from sondedb.analysis.humidity.settings import ComparisonParameters, Period, command_options
from sondedb.analysis.method import Method
from sondedb.errors import SondeError, UsageError
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.types import Ints
from sondedb.results import products
from sondedb.results.datasets import Dataset
from sondedb.results.history import changes_attribute
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result
from sondedb.store import Database, results

log = logging.getLogger(__name__)

_PAIR_WITH = {"column": with_column, "lidar": with_lidar, "satellite": with_satellite}
_INSTRUMENT_OF_CORRECTION = {"column": "column", "radiance": "satellite", "radiance-linear": "satellite"}
"""The corrections, and the reference of a homogenisation, that draw the sondes towards another instrument."""
_SUMMARY_DECIMALS = 4


def make(database: Database, subject: str, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Compare the dataset `subject` under the `given` settings, store the product `name`, and return its summary.

    The summary gains `product` and `new`. If the archive cannot be written, `product` is None.
    """
    with database.read() as connection:
        results.newest(connection, name, "product")  # refuses a name that cannot be used, before the work is done
    computed = running.compute(database, METHOD.name, subject, given)
    summary = computed.result.stored_summary()
    try:
        version, new = products.store(database, computed, name)
    except SondeError as refusal:
        log.warning("the comparison is not stored: %s", refusal)
        return summary | {"product": None, "new": False}
    return summary | {"product": str(version), "new": new}


def compare(inputs: Inputs, settings: ComparisonParameters) -> Result:
    """Pair the members with another instrument, and take the statistics of the sonde less that instrument."""
    datasets = [inputs.dataset] + [inputs.other_dataset(name) for name in settings.also]
    names = [str(dataset.version) for dataset in datasets]
    if len(set(names)) < len(names):
        raise UsageError("name each dataset of a comparison once")

    pairing = _PAIR_WITH[settings.against](inputs, datasets, settings)
    pairs = _completed_pairs(pairing, datasets)
    if (pairs["left_out"] != "").all():
        causes = "; ".join(f"{count} as {cause}" for cause, count in _count_left_out(pairs).items())
        raise SondeError(f"of the {len(pairs)} soundings of {names[0]} with a match, none can be compared: {causes}")

    history = inputs.history()
    sondes = sonde_types.families(inputs.dataset, settings.sonde_types, history)
    labels = group_labels(inputs.dataset, pairs, sondes.families, settings)
    statistics = _statistics_table(pairing, pairs, labels, names, settings.period)
    summary = _summary(pairing, pairs, statistics, len(inputs.dataset.members), settings.against)
    differences = (pairs["value"] - pairs["reference"]).to_numpy(float)[_used_in_serial_order(pairs, labels)]
    changes = changes_attribute(history, inputs.dataset.members.records)
    return Result(
        data=_as_dataset(pairing, pairs, labels, names).assign_attrs(changes),
        summary=summary | {"effective_n": round(effective_n(differences), 1)},
        warnings=_warnings(pairing, pairs, datasets, settings.against) + sondes.warnings,
        tables={"collocation": _collocation_rows(pairing, pairs), "comparison_statistic": statistics},
    )


def as_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """A summary's statistics, with the subjects of each group together. Breakdowns of a single group are left out."""
    subjects = {summary["dataset"]: summary, **summary["also"]}
    if summary["lidar"]:
        subjects["lidar"] = summary["lidar"]

    rows = []
    for breakdown, group in _groups_to_show(summary["breakdowns"]):
        for name, subject in subjects.items():
            if breakdown == "all":
                statistics = subject
            else:
                statistics = subject["breakdowns"].get(breakdown, {}).get(group)
            if statistics:
                rows.append([breakdown, group, name] + [statistics[key] for key in Statistics._fields])
    table = pd.DataFrame(rows, columns=["breakdown", "group", "subject", *Statistics._fields])
    return table.astype({key: float for key in Statistics._fields if key != "n"})


def _groups_to_show(groups_of_breakdown: Mapping[str, Mapping[str, object]]) -> list[tuple[str, str]]:
    """Each as (breakdown, group), leaving out the breakdowns that would only repeat other rows."""
    single_period_or_daypart = len(groups_of_breakdown["period"]) == 1 or len(groups_of_breakdown["daypart"]) == 1
    shown = [("all", "all")]
    for breakdown, groups in groups_of_breakdown.items():
        if breakdown == "period_daypart" and single_period_or_daypart:
            continue
        if len(groups) > 1:
            shown += [(breakdown, group) for group in groups]
    return shown


def _completed_pairs(pairing: Pairing, datasets: Sequence[Dataset]) -> pd.DataFrame:
    """The table of pairs, with the first dataset's `sounding_id`, `time` and `value`, and every reason to leave out."""
    members = datasets[0].members
    rows = pairing.pairs["row"].to_numpy()
    ids = members.records["id"].to_numpy()[rows]

    left_out = pairing.pairs["left_out"].to_numpy()
    for dataset_faults in pairing.faults:
        left_out = first_reason(left_out, dataset_faults)
    # Side by side, corrections are judged on the soundings that every one of them corrected, as in figure 6 of
    # Soden et al. (2004).
    for dataset in datasets:
        if dataset.layers and not dataset.layers[-1].is_homogenization and len(datasets) > 1:
            corrected = np.isin(ids, list(dataset.layers[-1].corrected_ids))
            left_out = first_reason(left_out, {f"{dataset.version} left it unchanged": ~corrected})
    return pairing.pairs.assign(sounding_id=ids, time=members.times()[rows], value=pairing.values[0], left_out=left_out)


def _count_left_out(pairs: pd.DataFrame) -> dict[str, int]:
    """By reason, the commonest first."""
    reasons = [reason for reason in pairs["left_out"].tolist() if reason]
    return dict(Counter(reasons).most_common())


def _used_in_serial_order(pairs: pd.DataFrame, labels: pd.DataFrame) -> Ints:
    """The rows of the pairs that are not left out."""
    order = serial_order(pairs["time"].to_numpy(), labels.get("station"))
    return np.asarray(order[pairs["left_out"].to_numpy()[order] == ""])


def _statistics_table(
    pairing: Pairing, pairs: pd.DataFrame, labels: pd.DataFrame, names: Sequence[str], period: Period
) -> pd.DataFrame:
    """The `breakdowns` of each `subject`: the datasets by name, then "lidar" if one was compared with the satellite."""
    used = _used_in_serial_order(pairs, labels)
    reference = pairs["reference"].to_numpy(float)[used]
    tables = []
    for name, values in zip(names, pairing.values, strict=True):
        tables.append(breakdowns(values[used], reference, labels.iloc[used]).assign(subject=name))

    if pairing.lidar_pairs is not None:
        lidar_pairs = pairing.lidar_pairs[pairing.lidar_pairs["left_out"] == ""]
        if not lidar_pairs.empty:
            lidar_periods = periods(lidar_pairs["time"].to_numpy(), pairs["time"].to_numpy(), period)
            lidar_table = breakdowns(
                lidar_pairs["value"].to_numpy(float),
                lidar_pairs["reference"].to_numpy(float),
                pd.DataFrame({"period": lidar_periods}),
            )
            tables.append(lidar_table.assign(subject="lidar"))
    return pd.concat(tables, ignore_index=True)


def _collocation_rows(pairing: Pairing, pairs: pd.DataFrame) -> pd.DataFrame:
    tables = [pairs]
    if pairing.lidar is not None:
        tables.append(pairing.lidar.calibrations)
    if pairing.lidar_pairs is not None:
        tables.append(pairing.lidar_pairs)
    return collocation.stored_rows(tables)


def _summary(
    pairing: Pairing, pairs: pd.DataFrame, statistics: pd.DataFrame, member_count: int, against: str
) -> dict[str, object]:
    """The first dataset's statistics are at the top. Those of the other subjects are under `also` and `lidar`."""
    subjects = _nested_by_subject(statistics)
    lidar_statistics = subjects.pop("lidar", None)
    first_name = next(iter(subjects))
    first_statistics = subjects.pop(first_name)

    summary: dict[str, object] = {
        "dataset": first_name,
        "with": against,
        "quantity": pairing.quantity,
        "unit": pairing.unit,
    }
    for key in Statistics._fields:
        summary[key] = first_statistics[key]
    summary["members"] = member_count
    summary["matched"] = len(pairs)
    summary["left_out"] = _count_left_out(pairs)
    if pairing.scenes is not None:
        summary.update(pairing.scenes.summary())
    summary["breakdowns"] = first_statistics["breakdowns"]
    summary["also"] = subjects
    summary["lidar"] = lidar_statistics
    return summary


def _nested_by_subject(statistics: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """For each subject, the statistics of all its pairs, with those of each group in `breakdowns[breakdown][group]`."""
    subjects: dict[str, dict[str, Any]] = {}
    for row in statistics.round(_SUMMARY_DECIMALS).to_dict("records"):
        group_statistics = {key: row[key] for key in Statistics._fields}
        if row["breakdown"] == "all":
            subjects[row["subject"]] = {**group_statistics, "breakdowns": {}}
        else:
            groups = subjects[row["subject"]]["breakdowns"].setdefault(row["breakdown"], {})
            groups[row["group_name"]] = group_statistics
    return subjects


def _warnings(pairing: Pairing, pairs: pd.DataFrame, datasets: Sequence[Dataset], against: str) -> list[str]:
    warnings = []
    for dataset in datasets:
        for layer in dataset.layers:
            drawn_towards = layer.parameters["reference"] if layer.is_homogenization else layer.method
            if layer.corrected_ids and _INSTRUMENT_OF_CORRECTION.get(drawn_towards) == against:
                warnings.append(
                    f"{dataset.version} was corrected by {layer.method}, so this is no independent test of it"
                )
    if pairing.scenes is not None:
        warnings += pairing.scenes.warnings(pairs[pairs["left_out"] == ""])
        warnings += pairing.scenes.channel.uth_warnings
    if pairing.lidar is not None:
        warnings += pairing.lidar.warnings()
    return warnings


def _as_dataset(pairing: Pairing, pairs: pd.DataFrame, labels: pd.DataFrame, names: list[str]) -> xr.Dataset:
    def by_pair(column: str, long_name: str, **attributes: str) -> xr.Variable:
        return xr.Variable("pair", pairs[column].to_numpy(), {"long_name": long_name, **attributes})

    sonde_attributes = {"long_name": f"{pairing.quantity}, sonde", "units": pairing.unit}
    variables = {
        "sounding_id": by_pair("sounding_id", "id of the sounding").astype(np.int32),
        "time": by_pair("time", "nominal time, else launch time"),
        "sonde": xr.Variable(("dataset", "pair"), pairing.values, sonde_attributes),
        "reference": by_pair("reference", f"{pairing.quantity}, other instrument", units=pairing.unit),
        "offset": by_pair("offset_minutes", "its time less that of the release", units="min"),
        "distance": by_pair("distance_km", "its distance from the launch", units="km"),
        "left_out": by_pair("left_out", "why the pair is not in the statistics; empty if it is"),
    }
    for breakdown in labels:
        variables[breakdown] = xr.Variable("pair", labels[breakdown].to_numpy(str))
    title = f"Radiosondes against another instrument: {pairing.quantity}"
    return xr.Dataset(variables | pairing.variables, coords={"dataset": names}, attrs={"title": title})


def _command(dataset: str, name: str, settings: ComparisonParameters) -> list[str]:
    return ["compare", dataset, "--name", name, *command_options(settings)]


METHOD = Method(
    "comparison",
    4,
    "Each sounding is paired with the nearest sample of another instrument, and the statistics are of the sonde less "
    "that instrument (Soden et al. 2004). Against a satellite, the profile goes through a forward model to give the "
    "brightness temperature that it implies, and cloudy scenes are left out.",
    ComparisonParameters,
    compare,
    _command,
)
