"""A model's fields on pressure levels in netCDF, as the background for objective analysis.

Each column of the grid at each time is a record, so cut the region out first: a file may hold 200,000 columns.
Variables are found by CF's standard names or by the names of ECMWF, NCEP, THREDDS, NCL and CMIP, and may lie on
different sets of levels. Relative humidity becomes specific humidity: it is taken over ice in the cold as GFS and
ECMWF define it, and over water for any other model, with a warning that says which. The station is MODEL, followed by
the model's name where the file or its name gives one. A forecast is dated by its valid time, or else by its start
plus its lead.

It has met real files of GFS (through THREDDS), ERA5, and the NCEP-DOE reanalysis (through NCL).
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import netcdf, unusable
from sondedb.etl.parsing.netcdf import Field, File, records, times
from sondedb.etl.parsing.netcdf.file import Variable, spread
from sondedb.etl.parsing.rounding import tidy
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats
from sondedb.observations import units
from sondedb.observations.kinds import BACKGROUND
from sondedb.observations.stations import Site
from sondedb.physics import thermo

MOST_COLUMNS = 200_000
_FIELDS = {
    "temperature_k": Field("t ta air temp temperature tmp tmpprs Temperature_isobaric", "K", "air_temperature"),
    "height_m": Field("gh zg hgt hgtprs h z geopotential Geopotential_height_isobaric", "m", "geopotential_height"),
    "specific_humidity_g_kg": Field(
        "q hus shum qv spfh spf_h spfhprs Specific_humidity_isobaric", "g/kg", "specific_humidity"
    ),
    "wind_u_ms": Field("u ua uwnd ugrd u_grd ugrdprs u-component_of_wind_isobaric", "m/s", "eastward_wind"),
    "wind_v_ms": Field("v va vwnd vgrd v_grd vgrdprs v-component_of_wind_isobaric", "m/s", "northward_wind"),
}
_RH = Field("r hur rhum rh r_h rhprs Relative_humidity_isobaric", "%", "relative_humidity")
_LEVELS = Field("", "hPa")
_START = re.compile(
    r"(forecast_)?(ref|reference|init|initial|initialization|base|run)_?time\d*(_hours)?", re.IGNORECASE
)
"""Names of the time at which a forecast began."""
_LEAD = re.compile(r"(step|lead|lead_?time|(forecast|fcst)_(period|time|hour)|prediction_timedelta)\d*", re.IGNORECASE)
"""Names of the time from then until the fields hold."""
_NCL_SUFFIX = re.compile(r"(?<=[A-Z])_((GDS)?\d+_ISBL|P\d_L100).*|_\d+$")
_MODELS = {"ERA5": "ERA-?5", "ECMWF": "ECMWF|IFS", "GFS": "GFS|GDAS", "NCEP-R2": "CDAS2|NCEP.(DOE|R2)"}
_MODELS |= {name: name for name in ("MERRA", "JRA", "NARR", "HRRR", "RAP", "RUC", "NAM", "ICON", "NCEP")}
# Model -> (the temperature below which its saturation is over ice, the power of the blend from there to 0 °C).
_ICE = {"ERA5": (250.16, 2), "ECMWF": (250.16, 2), "GFS": (253.16, 1)}
_TRIPLE_POINT_K = 273.16


def knows(file: File) -> bool:
    gridded = _on_levels(file)
    found = next(filter(None, (field.find(gridded) for field in (*_FIELDS.values(), _RH))), None)
    return bool(found and _coordinate(file, found, "lat")) and not unusable.result_in(file)


def items(file: File) -> Iterator[ReaderOutput]:
    gridded, model = _on_levels(file), _model(file)
    mapping = _FIELDS if _FIELDS["specific_humidity_g_kg"].find(gridded) else _FIELDS | {"rh_pct": _RH}
    found = {name: held for name, field in mapping.items() if (held := field.find(gridded))}
    if not found:
        raise FileRefused("it has no grid of temperature, height, humidity or wind on pressure levels")
    columns = _columns(file, next(iter(found.values())))
    pressure, tables = _tables(file, {name: (mapping[name], held) for name, held in found.items()}, columns)
    if "rh_pct" in tables:
        tables |= _humidity(file, model, pressure, tables.pop("rh_pct"), tables.get("temperature_k"))
    latitude, longitude = (_coordinate(file, columns, name) for name in ("lat", "lon"))
    if not (latitude and longitude):
        raise FileRefused("its grid has no latitudes and longitudes")
    if len(latitude.axes) > 1 and "wind_u_ms" in found and not gridded.find(standard="eastward_wind"):
        file.notices.append("its grid is projected, and its winds are taken as eastward and northward without turning")
    seconds = _seconds(file, columns)
    _require_one_column_per_time_and_place(columns, seconds, (*latitude.axes, *longitude.axes))
    station = file.options.station or "-".join(filter(None, ("MODEL", model)))
    yield Site(station, mobile=True)
    yield from records.profiles(
        BACKGROUND,
        seconds.ravel(),
        {"pressure_hpa": np.broadcast_to(pressure, (columns.size, len(pressure))), **tables},
        np.isfinite(list(tables.values())).any(axis=0),
        station=station,
        latitude=spread(tidy(latitude.numbers()), latitude, columns).ravel(),
        longitude=spread(tidy(longitude.numbers()), longitude, columns).ravel(),
    )


def _vertical(file: File, variable: Variable) -> Variable | None:
    """The coordinate among its dimensions that is a pressure."""
    for coordinate in filter(None, map(file.variables.get, variable.dimensions)):
        try:
            units.conversion(file.options.units.get(coordinate.name, coordinate.unit), "hPa")
        except units.UnknownUnit:
            continue
        return coordinate if coordinate.dimensions == (coordinate.name,) else None
    return None


def _on_levels(file: File) -> File:
    """The file with only its grids on pressure levels, named without the suffixes that NCL adds."""
    grids = [held for held in file.variables.values() if len(held.dimensions) >= 3 and _vertical(file, held)]
    return replace(file, variables={_NCL_SUFFIX.sub("", held.name): held for held in grids})


def _columns(file: File, grid: Variable) -> Variable:
    """The shape of a grid without its levels."""
    vertical = _vertical(file, grid)
    lengths = {
        name: length
        for name, length in zip(grid.dimensions, grid.shape, strict=True)
        if vertical and name != vertical.name
    }
    columns = replace(grid, dimensions=tuple(lengths), shape=tuple(lengths.values()))
    if len(columns.axes) > 3:
        raise FileRefused(f"its fields vary along {', '.join(columns.axes)}: keep one member or forecast")
    if columns.size > MOST_COLUMNS:
        raise FileRefused(
            f"it has {columns.size:,} columns, more than {MOST_COLUMNS:,}: cut out the region and days of interest"
        )
    return columns


def _coordinate(file: File, grid: Variable, name: str) -> Variable | None:
    standard, unit = {"lat": ("latitude", r"degrees?_?n(orth)?"), "lon": ("longitude", r"degrees?_?e(ast)?")}[name]
    for held in file.variables.values():
        named = held.name.lower() in (name, standard) or held.attributes.text("standard_name") == standard
        if (named or re.fullmatch(unit, held.unit.lower())) and set(held.dimensions) <= set(grid.dimensions):
            return held
    return None


def _seconds(file: File, columns: Variable) -> Floats:
    """The times for which the fields hold, and not those at which their forecasts began."""
    on_columns = [held for held in file.variables.values() if set(held.axes) <= set(columns.dimensions)]
    clocks = [held for held in on_columns if " since " in held.unit]
    if not clocks:
        if np.isnan(times.given(file)) or len(columns.axes) > 2:
            advice = ": give --time" if len(columns.axes) <= 2 else ""
            raise FileRefused(f"it does not say for what time its fields hold{advice}")
        return np.full(columns.shape, times.given(file))

    clock = min(clocks, key=lambda held: _rank_of_clock(held, columns))
    seconds = times.seconds(clock, columns)
    if clock.name == "valid_time":
        return seconds
    lead = next(filter(_is_lead, on_columns), None)
    if lead is None:
        return seconds + _ncl_lead_s(columns) if _is_start(clock) else seconds

    # A valid time changes with the lead, so a clock that does not is the start, whatever it is called.
    if _is_start(clock) or not set(lead.axes) <= set(clock.axes):
        lead_s: Floats = spread(_lead_s(lead.name, lead.numbers(), lead.unit), lead, columns)
        return seconds + lead_s
    is_valid_time = clock.attributes.text("standard_name") == "time" or any(map(_is_start, clocks))
    if not is_valid_time and lead.numbers().any():
        raise FileRefused(
            f"it has the forecast lead {lead.name}, but does not say whether {clock.name} is the forecast's start or "
            f"the valid time: give {clock.name} the standard_name forecast_reference_time or time"
        )
    return seconds


def _require_one_column_per_time_and_place(columns: Variable, seconds: Floats, place_axes: tuple[str, ...]) -> None:
    """Members of an ensemble, or leads under an unknown name, would otherwise all pass for the same time."""
    for position, name in enumerate(columns.dimensions):
        if name in columns.axes and name not in place_axes and not np.diff(seconds, axis=position).any():
            raise FileRefused(
                f"its fields vary along {name}, which is neither their time nor their place: "
                "keep one member or forecast"
            )


def _rank_of_clock(clock: Variable, columns: Variable) -> tuple[bool, ...]:
    """The lowest is the likeliest to be the valid time."""
    is_called_time = "time" in (clock.name, clock.attributes.text("standard_name"))
    return (
        clock.name != "valid_time",
        _is_start(clock) or not is_called_time,
        clock.name not in columns.dimensions,
        _is_start(clock),
        clock.name != "time",
    )


def _is_start(clock: Variable) -> bool:
    return clock.attributes.text("standard_name") == "forecast_reference_time" or bool(_START.fullmatch(clock.name))


def _is_lead(variable: Variable) -> bool:
    is_named = variable.attributes.text("standard_name") == "forecast_period" or _LEAD.fullmatch(variable.name)
    return bool(is_named) and " since " not in variable.unit


def _ncl_lead_s(grid: Variable) -> Floats:
    """NCL writes a single lead as an attribute of each field. 0 if there is none."""
    lead = grid.attributes.number("forecast_time", default=0)
    return _lead_s("forecast_time", np.array(lead), grid.attributes.text("forecast_time_units"))


def _lead_s(name: str, leads: Floats, unit: str) -> Floats:
    if not leads.any():
        return leads
    if np.isnan(times.step_s(unit)):
        raise FileRefused(f"its forecast lead {name} has no unit of time, such as 'hours', but {unit!r}")
    return leads * times.step_s(unit)


def _tables(
    file: File, found: dict[str, tuple[Field, Variable]], columns: Variable
) -> tuple[Floats, dict[str, Floats]]:
    """Every level that any field has, from the ground up, and each field with a row for each column."""
    verticals = {name: vertical for name, (_, grid) in found.items() if (vertical := _vertical(file, grid))}
    levels = {name: tidy(_LEVELS.read(file, vertical)) for name, vertical in verticals.items()}
    pressure = np.unique(np.concatenate(list(levels.values())))[::-1]
    if not (pressure > 0).all():
        raise FileRefused("one of its levels has no pressure")
    tables = {}
    for name, (field, grid) in found.items():
        like = replace(
            grid, dimensions=(*columns.dimensions, verticals[name].name), shape=(*columns.shape, len(levels[name]))
        )
        if name == "height_m" and re.sub(r"[\s*^]", "", grid.unit) in ("m2s-2", "m2/s2"):
            values = spread(grid.numbers(), grid, like) / thermo.GRAVITY
        else:
            values = field.read(file, grid, like)
        tables[name] = np.full((columns.size, len(pressure)), np.nan)
        tables[name][:, np.searchsorted(-pressure, -levels[name])] = values.reshape(columns.size, len(levels[name]))
    return pressure, tables


def _model(file: File) -> str | None:
    described = [
        file.attributes.text(name)
        for name in ("model", "title", "source", "institution", "history", "GRIB_centreDescription")
    ]
    described += [held.attributes.text("model", "dataset") for held in file.variables.values()]
    words = " ".join([file.source.name, *described]).replace("European Centre for Medium", "ECMWF ")
    named = (
        name for name, pattern in _MODELS.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words, re.IGNORECASE)
    )
    return next(named, None)


def _humidity(
    file: File, model: str | None, pressure: Floats, rh_pct: Floats, temperature: Floats | None
) -> dict[str, Floats]:
    if temperature is None:
        raise FileRefused("it has relative humidity but no temperature, without which that says nothing of water")
    saturation = thermo.saturation_vapour_pressure_hpa(temperature)
    reading = "water at every temperature: if the model's is over ice, the cold levels are too moist"
    if model in _ICE:
        all_ice_k, power = _ICE[model]
        liquid = np.clip((temperature - all_ice_k) / (_TRIPLE_POINT_K - all_ice_k), 0, 1) ** power
        saturation = liquid * saturation + (1 - liquid) * thermo.ice_saturation_vapour_pressure_hpa(temperature)
        reading = f"ice below {all_ice_k:.0f} K and over water above freezing, as in {model}"
    file.notices.append(f"its relative humidity is taken over {reading}")
    return {"specific_humidity_g_kg": 1000 * thermo.specific_humidity(pressure, rh_pct / 100 * saturation)}


READER = netcdf.reader("model-grid", "Model fields on pressure levels in netCDF", 2, knows, items, uses_name=True)
