"""ARM's surface stations: meteorology (`met`), heat fluxes (EBBR, ECOR) and radiation (SEBS, SIRS and their like).

Heat fluxes are stored positive upward: EBBR's are negative upward, whatever their standard names say, and are turned.
A sample's time is the middle of its averaging interval. That comes from `time_bounds` where there are any; otherwise
ECOR stamps the start of its half hour and the others stamp the end. Rain totals become rates. The fields that their
`qc_` variables fail or doubt are kept and named, so that the check `surface_source_qc` flags them. The station is the
site and facility, such as SGPE13.

It has met real files of `met`, `30ebbr`, `30ecor`, `sebs` and `sirs`, but none of `ecorsf` or the older EBBR.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import netcdf
from sondedb.etl.parsing.netcdf import Field, File, arm, fields, records, times
from sondedb.etl.parsing.netcdf.file import Variable
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import SURFACE, SourceQc

_RADIATION = {
    "net_radiation_w_m2": Field("net_radiation", "W/m2"),
    "shortwave_down_w_m2": Field("down_short_hemisp", "W/m2"),
    "shortwave_up_w_m2": Field("up_short_hemisp", "W/m2"),
    "longwave_down_w_m2": Field("down_long_hemisp_shaded down_long_hemisp_shaded1 down_long_hemisp down_long", "W/m2"),
    "longwave_up_w_m2": Field("up_long_hemisp up_long", "W/m2"),
}
_WEATHER = {
    "pressure_hpa": Field("atmos_pressure bar_pres", "hPa"),
    "temperature_k": Field("temp_mean temp temp_air_top tair_top", "K"),
    "rh_pct": Field("rh_mean rh rh_top_fraction", "%"),
    "wind_speed_ms": Field("wspd_vec_mean wspd_va res_ws wspd_arith_mean", "m/s"),
    "wind_direction_deg": Field("wdir_vec_mean wdir wind_d", "deg"),
}
_RAIN_TOTAL = Field("tbrg_precip_total_corr tbrg_precip_total precip", "mm")
_RAIN_RATE = Field("org_precip_rate_mean pwd_precip_rate_mean_1min", "mm/h")
_HEAT = ("sensible_heat_w_m2", "latent_heat_w_m2")


@dataclass(frozen=True)
class _Instrument:
    name: str
    products: str
    """A pattern for the middle of its datastreams' names."""
    marks: str
    """Variables by which a file with no such name is known."""
    fields: Mapping[str, Field]
    interval_s: float
    upward: int = 1
    """The sign of a flux that heats the air."""
    stamp: float = 1
    """Where its times stand in their intervals: 0 at the start, 1 at the end."""


def _heat(sensible: str, latent: str) -> dict[str, Field]:
    return {_HEAT[0]: Field(sensible, "W/m2"), _HEAT[1]: Field(latent, "W/m2")}


_EBBR = (
    _WEATHER
    | _heat("sensible_heat_flux h", "latent_heat_flux e")
    | {"net_radiation_w_m2": Field("net_radiation q", "W/m2")}
)
_ECOR = _heat("h", "lv_e") | {"wind_speed_ms": Field("wind_spd", "m/s"), "wind_direction_deg": Field("wind_dir", "deg")}
_ECORSF = _heat("corrected_sensible_heat_flux sensible_heat_flux", "corrected_latent_heat_flux latent_flux")
_INSTRUMENTS = (
    _Instrument("ebbr", "(30)?ebbr", "bowen_ratio bowen temp_air_top", _EBBR, 1800, upward=-1),
    _Instrument("ecor", "(30)?ecor", "lv_e", _ECOR, 1800, stamp=0),
    _Instrument("ecor", "ecorsf", "corrected_latent_heat_flux", _ECORSF, 1800),
    _Instrument("sebs", "sebs", "down_long", _RADIATION, 1800),
    _Instrument("sirs", "sirs|brs|(sky|gnd)rad(60s)?", "down_short_hemisp up_long_hemisp", _RADIATION, 60),
    _Instrument("met", r"met|\d*smos", "temp_mean", _WEATHER, 60),
)


def _instrument(file: File) -> _Instrument | None:
    if product := arm.product(file):
        return next((known for known in _INSTRUMENTS if re.fullmatch(known.products, product)), None)
    return next((known for known in _INSTRUMENTS if file.has(*known.marks.split())), None)


def knows(file: File) -> bool:
    return arm.is_arm(file) and _instrument(file) is not None


def items(file: File) -> Iterator[ReaderOutput]:
    instrument = _instrument(file)
    mapping = dict(instrument.fields) if instrument else {}
    if instrument and instrument.name == "met":
        mapping["precipitation_mm_h"] = _RAIN_TOTAL if _RAIN_TOTAL.find(file) else _RAIN_RATE
    found = {name: variable for name, field in mapping.items() if (variable := field.find(file))}
    if not (instrument and found):
        raise FileRefused("it has none of the measurements of ARM's met, EBBR, ECOR, SEBS or SIRS")
    like = next(iter(found.values()))
    middle, duration = _intervals(file, instrument, like)
    values = fields.read(file, mapping, like)
    for name in set(_HEAT) & set(values):
        values[name] = instrument.upward * values[name] + 0.0  # the sum turns -0.0 into 0.0
    if mapping.get("precipitation_mm_h") is _RAIN_TOTAL:
        values["precipitation_mm_h"] = values["precipitation_mm_h"] * 3600 / duration
    verdicts = {
        name: np.where(np.isnan(values[name]), np.nan, arm.quality(file, held, like)) for name, held in found.items()
    }
    site = arm.site(file)
    yield site
    yield from records.series(
        SURFACE,
        middle,
        values,
        instrument=instrument.name,
        duration_s=duration,
        source_failed=_named(verdicts, SourceQc.FAILED),
        source_doubted=_named(verdicts, SourceQc.DOUBTED),
        **records.place(site),
    )


def _intervals(file: File, instrument: _Instrument, like: Variable) -> tuple[Floats, Floats]:
    """The middle and the length of each sample's interval."""
    stamped, bounds, time = arm.seconds(file, like), file.find("time_bounds", "time_bnds"), file.find("time")
    if bounds and time and bounds.shape == (*like.shape, 2):
        if np.isfinite(times.step_and_origin(bounds)).all():
            start, end = times.seconds(bounds).T
        else:  # they are in the unit of the time
            start, end = stamped + times.step_and_origin(time)[0] * (bounds.numbers().T - time.numbers().ravel())
        if (end > start).all():
            return (start + end) / 2, np.round(end - start)
    # The attribute `averaging_interval` cannot serve: ECOR's says 30 seconds.
    interval = 1800.0 if arm.product(file).startswith("30") else instrument.interval_s
    return stamped + (0.5 - instrument.stamp) * interval, np.full(stamped.shape, float(interval))


def _named(verdicts: Mapping[str, Floats], verdict: SourceQc) -> list[str | None]:
    """For each sample, the fields that have this verdict."""
    rows = np.reshape([np.ravel(column) == verdict for column in verdicts.values()], (len(verdicts), -1)).T
    return [",".join(name for name, has in zip(verdicts, row, strict=True) if has) or None for row in rows.tolist()]


READER = netcdf.reader(
    "arm-surface", "ARM surface stations (met, EBBR, ECOR, SEBS, SIRS)", 1, knows, items, uses_name=True
)
