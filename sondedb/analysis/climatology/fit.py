"""Fitting a climatology: statistics by group and period, completeness, trends and breaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from sondedb.analysis.climatology import breaks, known_breaks, periods, record, sampling
from sondedb.analysis.climatology.adjustment_errors import AdjustmentErrors
from sondedb.analysis.climatology.group_trends import ACROSS_A_BREAK, GroupTrends
from sondedb.analysis.climatology.monthly import Calendar
from sondedb.analysis.climatology.trends import Trends
from sondedb.analysis.climatology.variables import COLUMNS, QUANTITIES, Outcome
from sondedb.analysis.common import fitting, settings
from sondedb.analysis.common.arrays import HEIGHT, PRESSURE, Array, Layout, NamedArrays
from sondedb.analysis.common.groups import By
from sondedb.analysis.method import Method, Parameters, fit_command
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.times import nearest_synoptic_hour
from sondedb.physics import standard_atmosphere
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result

_STANDARD_HEIGHTS_M = (0, 250, 500, 1000, 1500, *range(2000, 16001, 1000), *range(18000, 30001, 2000))


class ClimatologyParameters(Parameters):
    by: By = ("cloud", "daypart")
    vertical: Literal["pressure", "height"] = "pressure"
    levels: Annotated[tuple[settings.NotNegative, ...], Field(max_length=500)] = ()
    """hPa, or m above ground. Left out, they are the standard ones."""
    max_gap_m: settings.Positive = 3000.0
    """Nothing is interpolated between reported levels that are further apart."""
    min_profiles: Annotated[int, Field(ge=1)] = 10
    """A smaller group is skipped."""
    min_values: Annotated[int, Field(ge=2)] = 10
    """A month of the year with fewer values at a level has only its count. The default is IGRA's for a monthly mean."""

    @model_validator(mode="before")
    @classmethod
    def _default_levels(cls, given: dict[str, Any]) -> dict[str, Any]:
        if len(given.get("levels", ())):
            return given
        if given.get("vertical") == "height":
            return given | {"levels": _STANDARD_HEIGHTS_M}
        return given | {"levels": profiles.STANDARD_HPA.tolist()}

    @model_validator(mode="after")
    def _check_pressures(self) -> Self:
        highest = settings.HIGHEST_PRESSURE_HPA
        if self.vertical == "pressure" and not all(0 < level <= highest for level in self.levels):
            raise ValueError(
                f"pressure levels lie between 0 and {highest} hPa; for metres, choose the vertical `height`"
            )
        return self


@dataclass(frozen=True)
class _Describer:
    """What the groups of one dataset share."""

    sampled: sampling.Sampled
    month_of_year: Ints
    periods: Mapping[str, Sequence[int]]
    min_values: int
    trends: GroupTrends
    reasons: list[str]
    """Every reason for which a member lacks a variable of the column."""

    def describe(self, in_group: Bools) -> NamedArrays:
        """Every variable's statistics in each period, its trend and its account, named as in `_layout`."""
        month_of_year = self.month_of_year[in_group]
        arrays: NamedArrays = {
            "n_soundings": [np.isin(month_of_year, months).sum() for months in self.periods.values()]
        }
        for variable, values in self.sampled.values.items():
            # A variable of `COLUMNS` is treated as a profile of one level, and loses that axis at the end.
            table = values.reshape(len(values), -1)
            statistics = periods.statistics(table[in_group], month_of_year, self.periods, self.min_values)
            statistics |= self.trends.of(variable, table, in_group)
            for statistic, array in statistics.items():
                if variable in COLUMNS:
                    array = np.squeeze(array, axis=-1)
                arrays[f"{variable}_{statistic}"] = array
        return arrays | self._account(in_group)

    def _account(self, in_group: Bools) -> NamedArrays:
        arrays: NamedArrays = {}
        for variable, outcomes in self.sampled.outcomes.items():
            group_outcomes = outcomes[in_group]
            arrays[f"{variable}_account"] = [(group_outcomes == outcome.value).sum(axis=0) for outcome in Outcome]
        for variable, masked in self.sampled.masked.items():
            arrays[f"{variable}_masked"] = masked[in_group].sum(axis=0)
        for variable, reasons in self.sampled.reasons.items():
            group_reasons = reasons[in_group]
            arrays[f"{variable}_left_out"] = np.array([(group_reasons == reason).sum() for reason in self.reasons], int)
        return arrays


def fit(inputs: Inputs, parameters: ClimatologyParameters) -> Result:
    """Describe every variable in each group and period, and the record as a whole."""
    dataset = inputs.dataset
    members = dataset.members
    grid = sampling.Grid(parameters.vertical, _levels_from_ground_up(parameters), parameters.max_gap_m)
    no_faults = np.full(len(members), "")
    sample = fitting.Sample.of(dataset, no_faults, parameters.by, parameters.min_profiles)
    sampled = sampling.sample(dataset, grid)
    search = breaks.search(members, sampled.watched)

    calendar = Calendar.of(members)
    covered = periods.covered_months(calendar.month_of_year, parameters.min_values)
    adjustments = AdjustmentErrors.of(dataset)
    events = known_breaks.within(inputs, calendar.months, search.steps, adjustments)
    trends = Trends(calendar.months, events, adjustments, known_mean(sampled.values["tropopause_pressure"]).item())
    hours = nearest_synoptic_hour(members.times())
    reasons = np.unique(np.concatenate([np.unique(reasons) for reasons in sampled.reasons.values()]))
    describer = _Describer(
        sampled=sampled,
        month_of_year=calendar.month_of_year,
        periods=periods.periods_of(calendar.month_of_year, covered),
        min_values=parameters.min_values,
        trends=GroupTrends(trends, calendar, covered, hours, _usual_pressures_hpa(grid, members), search),
        reasons=reasons[reasons != ""].tolist(),
    )
    data = sample.by_group(_layout(parameters.vertical), describer.describe)
    data = data.drop_vars("left_out")
    data = data.assign(record.describe(members, calendar, sampled.watched, search.steps) | known_breaks.arrays(events))
    data = _with_coordinates(data, grid, describer, calendar)
    data.attrs = {"title": "Climatology", "covers": periods.label(covered), "min_values": parameters.min_values}
    _comment_on_trends(data)

    summary = sample.summary | {"months": len(np.unique(calendar.month_index))} | _summary(data, sampled)
    summary |= search.summary | {"searched_for_breaks": search.any_tested}
    return Result(data, summary, sample.warnings + _support_warnings(data) + _break_warnings(search, events))


def vertical_of(data: xr.Dataset) -> str:
    """The name of a stored climatology's vertical dimension."""
    return "pressure" if "pressure" in data.dims else "height"


def _levels_from_ground_up(parameters: ClimatologyParameters) -> Floats:
    levels = np.unique(parameters.levels)
    if parameters.vertical == "pressure":
        return levels[::-1]
    return levels


def _usual_pressures_hpa(grid: sampling.Grid, members: Batch) -> Floats:
    """Of the levels. For heights they are the standard atmosphere's, and serve only to find the nearest level."""
    if grid.vertical == "pressure":
        return grid.levels
    ground_m = np.nan_to_num(known_mean(members.numbers("elevation_m")))
    return standard_atmosphere.pressure_hpa(ground_m + grid.levels)


def whole_period(data: xr.Dataset) -> str:
    """The period that stands for all of a stored climatology: `year`, or the months that it covers."""
    covers = str(data.attrs.get("covers", "year"))
    return covers if covers in data["period"].values else "year"


def _summary(data: xr.Dataset, sampled: sampling.Sampled) -> dict[str, object]:
    whole = data.sel(group="all", period=whole_period(data))
    soundings_with = {}
    for variable in ("temperature", "relative_humidity", "wind_speed", "combined_wind_speed"):
        if variable in sampled.values:
            soundings_with[variable] = int(np.isfinite(sampled.values[variable]).any(axis=1).sum())
    return {
        "covers": data.attrs["covers"],
        "soundings_with": soundings_with,
        "mean_precipitable_water_mm": whole["precipitable_water_mean"].values.round(1)[()],
        "precipitable_water_soundings": whole["precipitable_water_count"].item(),
        "mean_tropopause_height_m": whole["tropopause_height_mean"].values.round(1)[()],
        "tropopause_soundings": whole["tropopause_height_count"].item(),
    }


def _support_warnings(data: xr.Dataset) -> list[str]:
    """Why the year, or one of the summary's means, is withheld."""
    covers = data.attrs["covers"]
    min_values = data.attrs["min_values"]
    everything = data.sel(group="all")
    warnings = []
    if covers != "year":
        warnings.append(f"it covers only {covers}, so the year has no statistics, nor has a season that lacks a month")
    for variable in ("precipitable_water", "tropopause_height"):
        if np.isfinite(everything[f"{variable}_mean"].sel(period=whole_period(data))):
            continue
        counts = everything[f"{variable}_count"].reindex(period=list(periods.MONTHS))
        thin_months = np.flatnonzero(counts.values < min_values).tolist()
        when = "every month" if len(thin_months) == counts.count() else periods.label(thin_months)
        warnings.append(
            f"the mean {COLUMNS[variable].long_name} is withheld: fewer than {min_values} values "
            f"(--min-values) in {when}"
        )
    return warnings


def _break_warnings(search: breaks.Search, events: Sequence[known_breaks.Event]) -> list[str]:
    """One for each break. That of a found step gives its size, unless the record is already adjusted."""
    if any(event.adjusted for event in events):
        return known_breaks.warnings(events)
    return breaks.warnings(search.steps) + known_breaks.warnings([event for event in events if not event.steps])


def _comment_on_trends(data: xr.Dataset) -> None:
    """So that the warning goes with the array into an exported file."""
    for variable in QUANTITIES:
        if f"{variable}_trend" not in data:
            continue
        attributes = data[f"{variable}_trend"].attrs
        attributes["ancillary_variables"] = " ".join(
            f"{variable}_trend_{part}" for part in ("error", "months", "first", "last", "note")
        )
        if np.char.startswith(data[f"{variable}_trend_note"].values, ACROSS_A_BREAK).any():
            attributes["comment"] = f"The record has a break, which can pass for a trend. {breaks.advice(variable)}"


def _layout(vertical: str) -> Layout:
    layout = {"n_soundings": Array("period", "1", "members in the group and period")}
    for name, (units, label) in QUANTITIES.items():
        level = "" if name in COLUMNS else vertical
        per_decade = f"{units} (10 year)-1"
        layout |= {
            f"{name}_count": Array(f"period {level}", "1", f"soundings that have {label}"),
            f"{name}_mean": Array(f"period {level}", units, f"mean {label}; missing if a month has too few values"),
            f"{name}_sd": Array(f"period {level}", units, f"standard deviation of {label}"),
            f"{name}_percentile": Array(f"period percentile {level}", units, f"percentiles of {label}"),
            f"{name}_trend": Array(level, per_decade, f"trend of {label}"),
            f"{name}_trend_error": Array(level, per_decade, f"half-width of the 95 % interval of the trend of {label}"),
            f"{name}_trend_months": Array(level, "1", f"months behind the trend of {label}"),
            f"{name}_trend_first": Array(level, "", f"first month of the trend of {label}"),
            f"{name}_trend_last": Array(level, "", f"last month of the trend of {label}"),
            f"{name}_trend_note": Array(level, "", f"why the trend of {label} is withheld, or what may distort it"),
            f"{name}_account": Array(f"outcome {level}", "1", f"members by what became of their {label}"),
            f"{name}_masked": Array(level, "1", f"values of {label} reported at the level and masked by the checks"),
            f"{name}_left_out": Array("reason", "1", f"members without {label}, by reason"),
        }
    return layout


def _with_coordinates(data: xr.Dataset, grid: sampling.Grid, describer: _Describer, calendar: Calendar) -> xr.Dataset:
    vertical_attributes = PRESSURE if grid.vertical == "pressure" else HEIGHT
    return data.assign_coords(
        {
            grid.vertical: (grid.vertical, grid.levels, vertical_attributes),
            "period": list(describer.periods),
            "percentile": ("percentile", periods.PERCENTILES, {"units": "%"}),
            "outcome": [outcome.label for outcome in Outcome],
            "reason": np.array(describer.reasons, str),
            "month": calendar.months.astype("datetime64[s]"),
            "series": list(breaks.SERIES),
            "break_level": ("break_level", breaks.LEVELS_HPA, PRESSURE),
        }
    )


METHOD = Method(
    "climatology",
    3,
    "Soundings are interpolated to fixed levels, never below the ground or across a wide gap, and described by group "
    "and month. Seasons and the year are formed from the months, and withheld if one has too few values. Trends are of "
    "monthly anomalies, with intervals that allow for their serial correlation. Breaks are steps in those anomalies, "
    "sought level by level and in day minus night, and the changes that the station's history declares.",
    ClimatologyParameters,
    fit,
    fit_command("climatology", max_gap_m="--max-gap"),
)
