"""A correction as a product: the corrected levels, and a record of what was done to each member and why."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.analysis import running
from sondedb.analysis.humidity import (
    assimilation,
    collocation,
    column_scaling,
    correction_product,
    lag,
    sensor_bias,
    sonde_types,
)
from sondedb.analysis.humidity.columns import ARRAYS
from sondedb.analysis.humidity.correction_product import RECORD_COLUMNS, CorrectedLevels
from sondedb.analysis.humidity.relative_humidity import CorrectedHumidity, SondeHumidity
from sondedb.analysis.humidity.satellite_scenes import USABLE_SCENE, Scenes, screened_scenes
from sondedb.analysis.humidity.settings import CorrectionParameters, command_options
from sondedb.analysis.method import Method
from sondedb.errors import SondeError, UsageError
from sondedb.numerics.reasons import first_reason
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.column import precipitable_water
from sondedb.observations.kinds import SATELLITE, WATER
from sondedb.results import datasets
from sondedb.results.datasets import Dataset
from sondedb.results.history import changes_attribute
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result, check_name, store
from sondedb.store import Database, results
from sondedb.store.results import Version

log = logging.getLogger(__name__)

_CORRECTIONS: dict[str, Callable[[SondeHumidity, CorrectionParameters], CorrectedHumidity]] = {
    "column": column_scaling.scale_to_column_water,
    "vaisala": sensor_bias.vaisala,
    "lag": lag.lag,
    "rs80a": sensor_bias.rs80a,
    "rs92": sensor_bias.rs92,
    "radiance-linear": assimilation.linear,
    "radiance": assimilation.variational,
}
_NOT_AFTER = {
    "vaisala": ("vaisala", "rs80a"),
    "lag": ("lag", "rs80a"),
    "rs80a": ("vaisala", "lag", "rs80a"),
    "rs92": ("rs92",),
}
"""The corrections of a sensor, and those that each may not follow: a fault is corrected once, and `rs80a` is total."""
_DONE_BY_MW41 = {"lag": "the sensor's time lag", "rs92": "the solar heating"}
"""The corrections that Vaisala's MW41 software makes of an RS92's humidity, unless it is told not to."""
_ONLY_IF_CORRECTED = ("clipped_levels", "pw_after_mm", "note", "tb_after_k")
"""The columns of the record that describe a result, and so say nothing of a sounding that is left unchanged."""
_PRODUCT_SUFFIX = "-correction"
_ROUNDING_PCT = 1e-3
"""A level that the bounds move by no more than this is not counted as clipped."""


class _References(NamedTuple):
    """What the members are corrected to. A correction of a sensor has no pairs, and needs none."""

    pairs: pd.DataFrame
    """A table of pairs, as `collocation` describes it."""
    unmatched_reason: str = ""
    """Why a member that has no pair is left unchanged."""
    scenes: Scenes | None = None


def make(
    database: Database, subject: str, name: str, given: dict[str, Any], *, must_change: bool = False
) -> tuple[Version, Version, bool]:
    """Correct the dataset `subject` under the `given` settings. With `must_change`, refuse if no member changes.

    Returns
    -------
    The dataset `name`, the product `name-correction` that it rests on, and whether the dataset is a new version.
    """
    with database.read() as connection:
        parent = results.find(connection, subject, "dataset")
        results.newest(connection, name, "dataset")  # refuses a name that cannot be used, before anything is stored
    if name == parent.name:
        raise UsageError(
            f"give the corrected dataset a name other than {name!r}, which should go on meaning its parent"
        )
    check_name(database, name + _PRODUCT_SUFFIX)
    computed = running.compute(database, METHOD.name, str(parent), given)
    summary = computed.result.summary
    if must_change and not summary["corrected"]:
        reasons = "; ".join(f"for {count:,}, {reason}" for reason, count in summary["left_unchanged"].items())
        raise SondeError(f"no sounding of {parent} could be corrected, so nothing is stored: {reasons}")
    correction, _ = store(database, computed, name + _PRODUCT_SUFFIX)
    dataset, new = datasets.create_corrected(database, name, parent, correction)
    return dataset, correction, new


def correct(inputs: Inputs, settings: CorrectionParameters) -> Result:
    """Apply one method to every member that it fits."""
    dataset = inputs.dataset
    references = _find_references(inputs, settings)
    history = inputs.history()
    sondes = sonde_types.families(dataset, settings.sonde_types, history)
    member_fields = _member_fields(dataset, references, settings).assign(family=sondes.families)
    record, levels = _correct_members(dataset, member_fields, settings)
    pairs = _completed_pairs(references, dataset.members, record)
    record_rows = record.replace("", None).assign(sounding_id=dataset.members.records["id"])
    if settings.method == "column":
        sample_counts = pairs.set_index("row")["reference_samples"]
        record["reference_samples"] = sample_counts.reindex(record.index, fill_value=0).astype(np.int32)

    warnings = correction_product.warnings(record, settings)
    warnings += correction_product.partial_warnings(record, dataset.members.times())
    warnings += sondes.warnings
    warnings += _ground_station_warnings(dataset.members, record, settings)
    if references.scenes is not None:
        warnings += references.scenes.warnings(pairs[pairs["left_out"] == ""])
        if settings.method == "radiance-linear":
            warnings += references.scenes.channel.uth_warnings

    data = correction_product.as_dataset(dataset.members, record, levels)
    return Result(
        data=data.assign_attrs(changes_attribute(history, dataset.members.records)),
        summary=correction_product.summary(record, settings, references.scenes),
        warnings=warnings,
        tables={"sounding_correction": record_rows, "collocation": collocation.stored_rows([pairs])},
    )


def _find_references(inputs: Inputs, settings: CorrectionParameters) -> _References:
    members = inputs.dataset.members
    no_pairs = pd.DataFrame({"row": np.zeros(0, int), "left_out": ""})
    if settings.method == "column":
        water = inputs.observations(WATER, near=settings.reach)
        if not len(water) and (cause := inputs.why_out_of_reach(WATER)):
            log.warning("%s", cause)
        pairs = collocation.with_mean_water(members, water, settings)
        return _References(pairs, f"no column water {settings.within_reach}")
    if settings.method in ("radiance", "radiance-linear"):
        scenes = screened_scenes(inputs.observations(SATELLITE, near=settings.reach), settings)
        unmatched_reason = f"no {USABLE_SCENE} {settings.within_reach}"
        if scenes is None:
            return _References(no_pairs, unmatched_reason)
        return _References(collocation.with_scenes(members, scenes, settings), unmatched_reason, scenes)
    return _References(no_pairs)


def _member_fields(dataset: Dataset, references: _References, settings: CorrectionParameters) -> pd.DataFrame:
    """A row for each member, with the fields that the methods read, and `left_out`: why it is not to be tried."""
    every_row = range(len(dataset.members))
    fields = references.pairs.set_index("row").reindex(every_row, columns=["reference", "zenith_deg", "left_out"])
    fields["left_out"] = first_reason(
        _already_corrected(dataset, settings.method),
        fields["left_out"].fillna(references.unmatched_reason).to_numpy(),
    )
    fields["channel"] = references.scenes.channel.name if references.scenes else None
    return fields


def _already_corrected(dataset: Dataset, method: str) -> NDArray[np.str_]:
    """For each member, what has already corrected the fault that `method` is for; empty if nothing has."""
    members = dataset.members
    if method not in _NOT_AFTER:
        return np.full(len(members), "")
    from_gruan = members.texts("format") == "gruan"
    reasons = first_reason({"GRUAN's processing has already corrected its sensor": from_gruan})
    for layer in dataset.layers:
        if layer.method in _NOT_AFTER[method]:
            corrected = members.records["id"].isin(layer.corrected_ids).to_numpy()
            reasons = first_reason(reasons, {f"it is already corrected by {layer.method}": corrected})
    return reasons


def _ground_station_warnings(members: Batch, record: pd.DataFrame, settings: CorrectionParameters) -> list[str]:
    """That sondes were corrected for a fault which their ground station has probably removed."""
    if settings.method not in _DONE_BY_MW41:
        return []
    corrected = (record["left_unchanged"] == "").to_numpy()
    twice = corrected & sonde_types.rs92_with_mw41(members, settings.sonde_types)
    if not twice.any():
        return []
    days = members.times()[twice].astype("datetime64[D]")
    return [
        f"{twice.sum():,} of the corrected soundings, from {days.min()} to {days.max()}, are of an RS92 with the MW41 "
        f"ground station (code 114), which has probably already corrected {_DONE_BY_MW41[settings.method]}: "
        "correcting it twice makes a new error, so leave them out unless the station had that turned off"
    ]


def _correct_members(
    dataset: Dataset, member_fields: pd.DataFrame, settings: CorrectionParameters
) -> tuple[pd.DataFrame, list[CorrectedLevels]]:
    """The record of every member, and the corrected levels of each piece in which the dataset is read."""
    records = []
    levels = []
    start = 0
    for piece in dataset.pieces([*ARRAYS, "elapsed_s"]):
        piece_fields = member_fields[start : start + len(piece)].reset_index(drop=True)
        piece_record, piece_levels = _correct_piece(piece.with_fields(**piece_fields), settings)
        records.append(piece_record)
        levels.append(piece_levels)
        start += len(piece)
    record = pd.concat(records, ignore_index=True)
    return record[[name for name in RECORD_COLUMNS if name in record]], levels


def _correct_piece(soundings: Batch, settings: CorrectionParameters) -> tuple[pd.DataFrame, CorrectedLevels]:
    """The record of every sounding, and the levels of those that were corrected."""
    record = _record_before_correcting(soundings)
    tried_rows = np.flatnonzero(record["left_unchanged"] == "")
    before = soundings.take(tried_rows)
    if not len(before):
        return record, CorrectedLevels.of(before, before)

    humidity = SondeHumidity.of(before, settings.saturation)
    result = _CORRECTIONS[settings.method](humidity, settings)
    rh_pct = humidity.bounded(result.rh_pct)
    after = humidity.with_humidity(rh_pct)
    if result.error_pct is not None:
        after = after.with_arrays(rh_error_pct=result.error_pct)

    corrected = result.left_unchanged == ""
    record.loc[tried_rows, "left_unchanged"] = result.left_unchanged
    diagnostics = {
        "clipped_levels": after.ragged.count(np.abs(rh_pct - result.rh_pct) > _ROUNDING_PCT),
        "pw_after_mm": precipitable_water(after).pw_mm,
        **result.diagnostics,
    }
    for name, values in diagnostics.items():
        if name in _ONLY_IF_CORRECTED:
            record.loc[tried_rows[corrected], name] = values[corrected]
        else:
            record.loc[tried_rows, name] = values
    return record, CorrectedLevels.of(before.take(corrected), after.take(corrected))


def _record_before_correcting(soundings: Batch) -> pd.DataFrame:
    has_humidity = soundings.ragged.any(np.isfinite(profiles.rh_pct(soundings)))
    left_unchanged = first_reason(soundings.texts("left_out"), {correction_product.NO_HUMIDITY: ~has_humidity})
    water_mm = precipitable_water(soundings).pw_mm
    return pd.DataFrame(
        {
            "left_unchanged": left_unchanged.astype(object),
            "note": "",
            "sonde_type": soundings.texts("family"),
            "clipped_levels": 0,
            "pw_before_mm": water_mm,
            "pw_after_mm": water_mm,
        }
    )


def _completed_pairs(references: _References, members: Batch, record: pd.DataFrame) -> pd.DataFrame:
    """The table of pairs, with each sounding's id, its `value` before the correction, and why it was left unchanged.

    The value is in the unit of the reference. A sounding that was not tried has no brightness temperature.
    """
    value_column = "pw_before_mm" if references.scenes is None else "tb_before_k"
    values = record.reindex(columns=[value_column])[value_column].to_numpy()
    rows = references.pairs["row"].to_numpy()
    return references.pairs.assign(
        sounding_id=members.numbers("id")[rows],
        value=values[rows],
        left_out=record["left_unchanged"].to_numpy()[rows],
    )


def _command(dataset: str, name: str, settings: CorrectionParameters) -> list[str]:
    return ["correct", dataset, "--name", name.removesuffix(_PRODUCT_SUFFIX), *command_options(settings)]


METHOD = Method(
    "correction",
    4,
    "The humidity of each member is corrected by one of the methods that Soden et al. (2004) describe, or by a later "
    "one for its sonde, and is kept between zero and saturation. A sounding that the method does not fit is left "
    "unchanged, with the reason. The observations themselves never change.",
    CorrectionParameters,
    correct,
    _command,
    tolerance=1e-4,
)
