"""A homogenisation as a product, and the dataset that lies under it."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sondedb.analysis import running
from sondedb.analysis.climatology import known_breaks
from sondedb.analysis.climatology.adjustment_errors import AdjustmentErrors, LayerErrors
from sondedb.analysis.climatology.trends import Trends
from sondedb.analysis.homogenization import applying, breaks, product, references, remaining, sizing
from sondedb.analysis.homogenization.references import ARRAYS, LEVELS_HPA, Gridded, Pairs
from sondedb.analysis.homogenization.settings import HomogenizationParameters, Variable
from sondedb.analysis.homogenization.sizing import HOURS, Adjustments
from sondedb.analysis.method import Method
from sondedb.arguments import without_version
from sondedb.errors import UsageError
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.events import BREAKING_EVENTS
from sondedb.observations.times import months_spanning, nearest_synoptic_hour
from sondedb.results import datasets
from sondedb.results.datasets import Dataset
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result, check_name, store
from sondedb.results.selection import Selection
from sondedb.store import Database, results, stations
from sondedb.store.datasets import HOMOGENIZATION
from sondedb.store.results import Version

_CHANGED_ARRAYS = {"temperature": ("temperature_k", "height_m", *ARRAYS), "humidity": ARRAYS}
_CAVEATS = {
    "column": "column water gives one factor for all levels, so steps in the humidity of the upper air may remain",
    "self": "with no reference, a step cannot be told from a real change of climate, and the adjustment can remove "
    "real trend",
    "night": "night launches are the reference and stay as they are, so a step that day and night share is not removed",
    "station": "a break at the reference station looks the same as one here: check that station's history",
    "background": "a model's background has breaks of its own, and may have assimilated this station's bias",
}
_LONG_WITHOUT_REFERENCE = np.timedelta64(90, "D")
"""An empirical choice: launches this long before the reference begins, or after it ends, are worth a warning."""


class _Applied(NamedTuple):
    record: pd.DataFrame
    """A row for each member, with the columns of `sounding_correction`."""
    levels: dict[str, Floats]
    """The changed arrays of the adjusted members, end to end."""
    gridded: Gridded
    """Of all members, after the adjustment."""


def make(database: Database, subject: str, name: str, given: dict[str, Any]) -> tuple[Version, Version, bool]:
    """Homogenise the dataset `subject` under the `given` settings.

    Returns
    -------
    The dataset `name`, the product `name-homogenization` that it rests on, and whether the dataset is a new version.
    """
    settings = HomogenizationParameters.of(**given)
    product_name = f"{name}-{METHOD.name}"
    with database.read() as connection:
        parent = results.find(connection, subject, "dataset")
        results.check_name(name)
        results.newest(connection, name, "dataset")  # refuses a name that cannot be used, before anything is stored
    check_name(database, product_name)
    if name == parent.name:
        raise UsageError(f"give the new dataset a name other than {name!r}, which should go on meaning its parent")
    if settings.neighbour:
        neighbour = _freeze_neighbour(database, parent, settings, f"{name}-reference")
        given = given | {"neighbour_dataset": str(neighbour)}
    adjustment, _ = store(database, running.compute(database, METHOD.name, str(parent), given), product_name)
    dataset, is_new = datasets.create_corrected(database, name, parent, adjustment)
    return dataset, adjustment, is_new


def homogenize(inputs: Inputs, settings: HomogenizationParameters) -> Result:
    dataset = inputs.dataset
    members = dataset.members
    variable = settings.variable
    _require_one_station(dataset)
    raw = Gridded.of_dataset(dataset, variable)
    pairs = references.pair(inputs, raw, settings)

    sun_deg = references.sun_elevation_deg(members)
    has_variable = raw.has_levels
    is_reference = (sun_deg <= 0) & (settings.reference == "night")
    chosen = breaks.choose(pairs, pairs.times[has_variable], _declared_in(inputs.history()), settings)
    break_times = np.array([item.time for item in chosen.breaks], "datetime64[s]")
    needs_adjusting = has_variable & ~is_reference
    with_trend = settings.reference == "self"
    adjustments = sizing.estimate(pairs, break_times, needs_adjusting, sun_deg, with_trend=with_trend)
    applied = _apply(dataset, adjustments, is_reference, raw, variable)
    if variable == "humidity" and len(break_times):
        # Saturated levels and the surface do not take the factor, so a second pass makes up what they held back.
        left = sizing.estimate(
            pairs.after(applied.gridded), break_times, needs_adjusting, sun_deg, with_trend=with_trend
        )
        adjustments = replace(adjustments, size=sizing.within_largest_factor(adjustments.size + left.size))
        applied = _apply(dataset, adjustments, is_reference, raw, variable)

    surface_hpa = _median_surface_hpa(raw)
    earlier_errors = AdjustmentErrors.of(dataset)
    own_errors = LayerErrors(variable, break_times, _covariance(adjustments, pairs, is_reference), surface_hpa)
    errors = AdjustmentErrors((*earlier_errors.layers, own_errors))
    months = months_spanning(pairs.times)
    search = remaining.search(dataset, applied.gridded, variable)
    events = remaining.of(inputs, months, search.steps, errors, chosen)
    states = [
        product.State(raw, pairs, Trends(months, events.raw, earlier_errors)),
        product.State(applied.gridded, pairs.after(applied.gridded), Trends(months, events.adjusted, errors)),
    ]
    stored = _as_applied(adjustments, pairs, is_reference)
    data = product.of_series(states, variable)
    data = data.assign(product.of_adjustments(stored, [item.source for item in chosen.breaks], variable, surface_hpa))
    data = data.assign(product.of_members(members, applied.record, applied.levels))
    data = data.assign(known_breaks.arrays(events.adjusted))

    record = applied.record
    is_adjusted = record["left_unchanged"] == ""
    summary = {
        "reference": settings.reference,
        "variable": variable,
        "members": len(members),
        "pairs": int(pairs.is_paired.sum()),
        "searched": chosen.was_searched,
        "breaks": [_break_row(item, variable) for item in chosen.breaks],
        "adjusted": int(is_adjusted.sum()),
        "left_unchanged": dict(Counter(record.loc[~is_adjusted, "left_unchanged"]).most_common()),
        "clipped_levels": int(record["clipped_levels"].sum()),
        "adjustments": product.adjustment_rows(data),
        "trends": product.trend_rows(data, variable),
        "break_search": search.summary["break_search"],
    }
    warnings = _circularity(dataset, settings) + chosen.warnings + events.warnings
    warnings += _warnings(pairs, adjustments, record, has_variable, settings)
    rows = record.replace("", None).assign(sounding_id=members.records["id"])
    return Result(data, summary, warnings, {"sounding_correction": rows})


def with_neighbour_for(database: Database, subject: Version, stored: dict[str, Any]) -> dict[str, Any]:
    """A stored homogenisation's parameters, with any reference station frozen anew over the years of `subject`."""
    settings = HomogenizationParameters.of(**stored)
    if settings.neighbour is None or settings.neighbour_dataset is None:
        return stored
    name = without_version(settings.neighbour_dataset)
    return stored | {"neighbour_dataset": str(_freeze_neighbour(database, subject, settings, name))}


def _freeze_neighbour(database: Database, subject: Version, settings: HomogenizationParameters, name: str) -> Version:
    """The reference station's soundings over the subject's years, as a dataset, so that the product can pin them.

    A dataset is never deleted, so they are frozen only once it is known that they serve.
    """
    inputs = Inputs(database, str(subject))
    members = inputs.dataset.members
    station = settings.neighbour
    assert station is not None
    _require_one_station(inputs.dataset)
    with database.read() as connection:
        if stations.find(connection, station) in members.numbers("station_id"):
            raise UsageError(f"{station} is the station of {subject}: choose another, or --reference self")
    times = members.times()
    day = np.timedelta64(1, "D")
    selection = Selection.of(station=[station], start=(times[0] - day).item(), end=(times[-1] + day).item())
    _require_enough_overlap(inputs, settings, selection)
    version, _ = datasets.create(database, name, selection, internal=True)
    return version


def _require_enough_overlap(inputs: Inputs, settings: HomogenizationParameters, neighbour: Selection) -> None:
    """Take the steps of `homogenize` that can refuse, against a neighbour that is not frozen."""
    dataset = inputs.dataset
    raw = Gridded.of_dataset(dataset, settings.variable)
    pairs = references.pair(inputs, raw, settings, datasets.unfrozen_pieces(dataset.database, neighbour, ARRAYS))
    chosen = breaks.choose(pairs, pairs.times[raw.has_levels], _declared_in(inputs.history()), settings)
    break_times = np.array([item.time for item in chosen.breaks], "datetime64[s]")
    sun_deg = references.sun_elevation_deg(dataset.members)
    sizing.estimate(pairs, break_times, raw.has_levels, sun_deg, with_trend=False)


def _require_one_station(dataset: Dataset) -> None:
    codes = sorted(set(dataset.members.texts("station")))
    if len(codes) > 1:
        raise UsageError(
            f"{dataset.version} has {len(codes)} stations, and a record is homogenised one station at a time: "
            f"create a dataset with --station {codes[0]}"
        )


def _declared_in(history: pd.DataFrame) -> list[breaks.Break]:
    """The events of the station's history that can put a step into its record."""
    changes = history[history["is_change"].astype(bool) & history["event"].isin(BREAKING_EVENTS)]
    declared = []
    for event in changes.to_dict("records"):
        is_vague = bool(event["uncertain"]) or event["precision"] in ("year", "month")
        time = np.datetime64(event["time"], "s")
        declared.append(breaks.Break(time, "declared", f"{event['event']}, in the history", is_vague=is_vague))
    return declared


def _apply(
    dataset: Dataset, adjustments: Adjustments, is_reference: Bools, raw: Gridded, variable: Variable
) -> _Applied:
    """Adjust the members piece by piece."""
    times = dataset.members.times()
    segment = sizing.segment_of(times, adjustments.breaks)
    hours = nearest_synoptic_hour(times)
    hour_place = np.searchsorted(HOURS, hours)
    latest = len(adjustments.breaks)
    adjust = applying.adjust_temperature if variable == "temperature" else applying.adjust_humidity

    left_unchanged = np.full(len(times), "", object)
    notes = np.full(len(times), "", object)
    clipped_levels = np.zeros(len(times), np.int64)
    gridded = Gridded(raw.levels.copy(), raw.water_mm.copy(), raw.surface_hpa)
    levels: dict[str, list[Floats]] = {name: [np.empty(0)] for name in _CHANGED_ARRAYS[variable]}
    start = 0
    for soundings in dataset.pieces(ARRAYS):
        rows = np.arange(start, start + len(soundings))
        start += len(soundings)
        left_unchanged[rows] = first_reason(
            {
                "no break was found": np.full(len(rows), latest == 0),
                "it is of the latest segment": segment[rows] == latest,
                f"it has no {variable}": ~_has_values(soundings, variable),
                "it is a night launch, and so the reference": is_reference[rows],
            }
        )
        is_adjusted = left_unchanged[rows] == ""
        if not is_adjusted.any():
            continue
        rows = rows[is_adjusted]
        adjusted = adjust(soundings.take(is_adjusted), adjustments.size[segment[rows], hour_place[rows]])
        clipped_levels[rows] = adjusted.clipped_levels
        after = Gridded.of(adjusted.soundings, variable)
        gridded.levels[rows] = after.levels
        gridded.water_mm[rows] = after.water_mm
        for name, parts in levels.items():
            parts.append(adjusted.soundings[name])
        for row, source in zip(rows, adjustments.source_hour[segment[rows], hour_place[rows]], strict=True):
            if source != hours[row]:
                notes[row] = f"{hours[row]:02d} UTC has too little overlap, so it is adjusted like {source:02d} UTC"

    record = pd.DataFrame({"left_unchanged": left_unchanged, "note": notes, "clipped_levels": clipped_levels})
    record["pw_before_mm"] = raw.water_mm
    record["pw_after_mm"] = np.where(left_unchanged == "", gridded.water_mm, np.nan)
    return _Applied(record, {name: np.concatenate(parts) for name, parts in levels.items()}, gridded)


def _has_values(soundings: Batch, variable: Variable) -> Bools:
    if variable == "temperature":
        return soundings.ragged.any(np.isfinite(soundings["temperature_k"]))
    return soundings.ragged.any(np.isfinite(soundings["dewpoint_k"]) | np.isfinite(profiles.rh_pct(soundings)))


def _as_applied(adjustments: Adjustments, pairs: Pairs, is_reference: Bools) -> Adjustments:
    """With no adjustment and no error at an hour all of whose launches are the reference."""
    launch_hours = pairs.hours
    is_untouched = np.array([is_reference[launch_hours == hour].all() for hour in HOURS])
    return replace(
        adjustments,
        size=np.where(is_untouched[:, None], 0.0, adjustments.size),
        covariance=_covariance(adjustments, pairs, is_reference),
    )


def _covariance(adjustments: Adjustments, pairs: Pairs, is_reference: Bools) -> Floats:
    """That of each hour's mean, in which only a share of the launches may be adjusted."""
    at_hour = pairs.hours[:, None] == HOURS
    share = at_hour[~is_reference].sum(axis=0) / np.maximum(at_hour.sum(axis=0), 1)
    return np.asarray(adjustments.covariance * share[:, None] ** 2)


def _median_surface_hpa(raw: Gridded) -> float:
    """For soundings with no surface, the lowest standard level that has a value."""
    if np.isfinite(raw.surface_hpa).any():
        return float(np.nanmedian(raw.surface_hpa))
    return float(LEVELS_HPA[np.isfinite(raw.levels).any(axis=0).argmax()])


def _break_row(item: breaks.Break, variable: Variable) -> dict[str, object]:
    time = item.time.astype("datetime64[s]").item()
    return {"time": time, "variable": variable, "source": item.source, "note": item.note, "score": item.score}


def _circularity(dataset: Dataset, settings: HomogenizationParameters) -> list[str]:
    """A warning if the sondes have already been made to agree with the reference."""
    if settings.reference != "column" or not any(layer.method == "column" for layer in dataset.layers):
        return []
    return [
        f"{dataset.version} is already scaled to column water, which therefore shows no break, and the launches that "
        "were not scaled keep their bias: homogenise the uncorrected dataset first, and correct the result"
    ]


def _warnings(
    pairs: Pairs,
    adjustments: Adjustments,
    record: pd.DataFrame,
    has_variable: Bools,
    settings: HomogenizationParameters,
) -> list[str]:
    warnings = []
    kind, _, _ = settings.reference.partition(":")
    if kind in _CAVEATS:
        warnings.append(_CAVEATS[kind])

    first, last = pairs.times[pairs.is_paired][[0, -1]]
    launches = pairs.times[has_variable]
    if launches[0] < first - _LONG_WITHOUT_REFERENCE or launches[-1] > last + _LONG_WITHOUT_REFERENCE:
        outside = int(((launches < first) | (launches > last)).sum())
        warnings.append(
            f"the reference covers {first.astype('datetime64[M]')} to {last.astype('datetime64[M]')}. The {outside:,} "
            "launches outside that time are treated like the rest of their segment: a break among them cannot be seen"
        )
    for note, count in Counter(record["note"]).items():
        if note:
            warnings.append(f"{count:,} of the adjusted soundings: {note}")
    if settings.variable == "humidity" and (np.abs(adjustments.size) >= np.log(sizing.LARGEST_FACTOR)).any():
        is_held = (np.abs(adjustments.size) >= np.log(sizing.LARGEST_FACTOR)).any(axis=(0, 1))
        listed = ", ".join(f"{level:g}" for level in LEVELS_HPA[is_held])
        warnings.append(f"at {listed} hPa the factor is held to {sizing.LARGEST_FACTOR:g}, so part of the step remains")
    return warnings


def _command(dataset: str, name: str, settings: HomogenizationParameters) -> list[str]:
    arguments = ["homogenize", dataset, "--name", name.removesuffix(f"-{METHOD.name}")]
    arguments += ["--reference", settings.reference, "--variable", settings.variable]
    for time in settings.breaks:
        arguments += ["--break", time.isoformat()]
    if settings.search:
        arguments.append("--search")
    return arguments


METHOD = Method(
    name=HOMOGENIZATION,
    version=2,
    description=(
        "Breaks are declared, or found in the difference from a reference. Every launch before a break is adjusted to "
        "the latest segment, by level and synoptic hour: temperature by its mean, with the heights following, and "
        "humidity by a factor, up to saturation. The error of the adjustments is part of each adjusted trend's."
    ),
    parameters=HomogenizationParameters,
    compute=homogenize,
    command=_command,
)
