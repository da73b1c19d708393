"""Area means of the series at the surface and the top of the atmosphere, through boxes of latitude and longitude."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sondedb.analysis.objective.config import Surface
from sondedb.analysis.objective.fields import Axes, binned_mean
from sondedb.analysis.objective.geometry import Domain, wrapped
from sondedb.errors import SondeError
from sondedb.numerics.robust import known_mean
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SURFACE
from sondedb.observations.stations import spellings
from sondedb.physics import sun, wind
from sondedb.physics.earth import distance_km

SOLAR_CONSTANT_W_M2 = 1361.0
_REACH = 2.0
"""In length scales: how far outside the domain a station may be, and how far in time a gap is filled."""
_NOT_AVERAGED = ("instrument", "duration_s", "wind_direction_deg")


@dataclass(frozen=True)
class AreaMeans:
    series: dict[str, Floats]
    """By the names of the surface samples' fields, with `u_ms` and `v_ms`. Only those that some station has."""
    stations: dict[str, int]
    filled: dict[str, int]
    """How many times had no sample at all, and were filled from the times around them."""

    def __getitem__(self, name: str) -> Floats | float:
        return self.series.get(name, np.nan)


def samples(records: Batch) -> pd.DataFrame:
    """Surface records as a table of what can be averaged."""
    u, v = wind.components(records.numbers("wind_speed_ms"), records.numbers("wind_direction_deg"))
    values = {name: records.numbers(name) for name in SURFACE.fields if name not in _NOT_AVERAGED}
    place = {name: records.numbers(name) for name in ("latitude", "longitude")}
    return pd.DataFrame(
        {"station": records.texts("station"), "time": records.times(), **place, **values, "u_ms": u, "v_ms": v}
    )


def area_means(table: pd.DataFrame, axes: Axes, domain: Domain, settings: Surface) -> AreaMeans:
    """From a table like that of `samples`. A series from one station alone, or named an area mean, passes through."""
    named = {spelling for name in settings.area_means for spelling in spellings(name)}
    table = table.assign(step=axes.nearest(table["time"].to_numpy()), whole=table["station"].isin(named))
    if unknown := [name for name in settings.area_means if not table["station"].isin(spellings(name)).any()]:
        raise SondeError(f"surface.area_means: no surface sample of that period has the station code {unknown[0]}")
    latitude, longitude = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    near = domain.near(latitude, longitude, _REACH * settings.length_km) | table["whole"]
    chosen = table["station"].notna() if settings.stations else near
    table = table[(table["step"] >= 0) & chosen]
    boxes, means = _Boxes(axes, domain, settings), AreaMeans({}, {}, {})
    site, places, whole = _sites(table, domain.plane.longitude)
    cell = table["step"].to_numpy() * len(whole) + site
    earlier = cell - len(whole) * axes.halfway(table["time"].to_numpy())
    for name in table.columns.difference(["station", "time", "latitude", "longitude", "step", "whole"]):
        values = binned_mean(table[name].to_numpy(), cell, len(axes.times) * len(whole), earlier)
        values = values.reshape(len(axes.times), len(whole))
        used = np.isfinite(values).any(axis=0)
        if not used.any():
            continue
        used = next(choice for choice in (used & whole, used & np.isfinite(places[:, 0]), used) if choice.any())
        values, (latitude, longitude) = values[:, used], places[used].T
        if name == "precipitation_mm_h":
            count = max(round(settings.gauge_fraction * len(latitude)), 1)
            kept = np.sort(np.random.default_rng(settings.gauge_seed).permutation(len(latitude))[:count])
            values, latitude, longitude = values[:, kept], latitude[kept], longitude[kept]
        means.series[name] = boxes.mean(name, values, latitude, longitude)
        means.stations[name] = len(latitude)
        means.filled[name] = int((np.isnan(values).all(axis=1) & np.isfinite(means.series[name])).sum())
    _add_net_radiation(means, boxes)
    return means


def _sites(table: pd.DataFrame, centre: float) -> tuple[Ints, Floats, Bools]:
    """Each row's site, and each site's position and whether it is an area mean, which has no position.

    A station that moves is a site at each place.
    """
    whole = table["whole"].to_numpy(bool)
    places = np.column_stack([table["latitude"], wrapped(table["longitude"].to_numpy(), centre)])
    places[whole] = np.nan
    keys = pd.DataFrame(places.round(2)).assign(station=table["station"].to_numpy())
    site = keys.groupby(list(keys), dropna=False).ngroup().to_numpy(np.int64)
    first = np.unique(site, return_index=True)[1]
    return site, places[first], whole[first]


class _Boxes:
    """The boxes whose centres are in the domain, or else the one that holds its centre."""

    def __init__(self, axes: Axes, domain: Domain, settings: Surface) -> None:
        self._axes, self._settings, size = axes, settings, settings.box_deg
        spans = [
            np.arange(axis.min() // size, axis.max() // size + 1) for axis in domain.plane.locate(domain.x, domain.y)
        ]
        latitude, longitude = (size * (axis.ravel() + 0.5) for axis in np.meshgrid(*spans))
        x, y = domain.plane.project(latitude, longitude)
        inside = domain.contains(x, y)
        inside[np.hypot(x - domain.moments[1], y - domain.moments[2]).argmin()] |= not inside.any()
        self._latitude, self._longitude = latitude[inside], longitude[inside]
        self._share = np.cos(np.radians(self._latitude)) / np.cos(np.radians(self._latitude)).sum()
        self._sunlight = insolation(axes, self._latitude, self._longitude)

    @property
    def sunlight(self) -> Floats:
        return np.asarray(self._sunlight @ self._share)

    def mean(self, name: str, values: Floats, latitude: Floats, longitude: Floats) -> Floats:
        size, sunlit = self._settings.box_deg, "shortwave" in name
        if len(latitude) == 1 or np.isnan(latitude).all():
            whole = known_mean(values, 1, keepdims=True)
            sunlight = (self.sunlight[:, None],) * 2 if sunlit else None
            return np.where(np.isnan(whole), self._barnes(whole, np.ones((1, 1)), sunlight), whole)[:, 0]
        centres = size * (np.column_stack([latitude, longitude]) // size + 0.5)
        occupied, box = np.unique(centres, axis=0, return_inverse=True)
        if name != "pressure_hpa":
            return self._mean(binned_mean(values.T, box, len(occupied)).T, occupied, sunlit)
        # Stations differ in height, so a missed report must not count as a change of pressure.
        usual = known_mean(values, 0, keepdims=True)
        level, departure = (
            self._mean(binned_mean(part.T, box, len(occupied)).T, occupied, sunlit=False)
            for part in (np.broadcast_to(usual, values.shape), values - usual)
        )
        return level + departure

    def _mean(self, measured: Floats, occupied: Floats, sunlit: bool) -> Floats:
        apart = (
            distance_km(occupied[:, :1], occupied[:, 1:], self._latitude, self._longitude) / self._settings.length_km
        )
        weights = np.exp(-np.minimum(apart**2 - apart.min(axis=0) ** 2, 600))
        sunlight = (insolation(self._axes, *occupied.T), self._sunlight) if sunlit else None
        own = np.where(apart.min(axis=0) < 1e-6, measured[:, apart.argmin(axis=0)], np.nan)
        return np.asarray(np.where(np.isnan(own), self._barnes(measured, weights, sunlight), own) @ self._share)

    def _barnes(self, measured: Floats, weights: Floats, sunlight: tuple[Floats, Floats] | None) -> Floats:
        """From the same time if it has any sample, and otherwise from the times around it.

        With the sunlight on the measured boxes and on the wanted ones, it is the albedo that is spread.
        """
        known = np.isfinite(measured)
        steps = int(_REACH * self._settings.length_hours / self._axes.step_hours)
        taper = np.exp(-((np.arange(-steps, steps + 1) * self._axes.step_hours / self._settings.length_hours) ** 2))

        def spread(values: Floats | float) -> Floats:
            now = np.where(known, values, 0.0) @ weights
            around = np.lib.stride_tricks.sliding_window_view(np.pad(now, ((steps, steps), (0, 0))), len(taper), 0)
            return np.where(known.any(axis=1, keepdims=True), now, around @ taper)

        total, weight = spread(measured), spread(1.0)
        plain = ratio(total, weight)
        if sunlight is None:
            return plain
        shone = ratio(spread(sunlight[0]), weight)
        # Samples taken in the dark say nothing of the albedo.
        dark = np.where(known.any(axis=1, keepdims=True) | (sunlight[1] < 10), plain, np.nan)
        return np.where(shone > 10, ratio(plain, shone) * sunlight[1], dark)


def insolation(axes: Axes, latitude: Floats, longitude: Floats) -> Floats:
    """Sunlight at the top of the atmosphere in W/m², averaged over each time step, as (time, place)."""
    parts = max(int(axes.step_hours * 4), 1) if axes.step_hours < 24 else 96
    offsets = (((np.arange(parts) + 0.5) / parts - 0.5) * axes.step_hours * 3600).astype("timedelta64[s]")
    elevation = sun.solar_elevation_deg((axes.times[:, None] + offsets)[..., None], latitude, longitude)
    day = (axes.times - axes.times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    nearness = 1 + 0.033 * np.cos(2 * np.pi * day / 365)
    overhead = np.maximum(np.sin(np.radians(elevation)), 0).mean(axis=1)
    return np.asarray(SOLAR_CONSTANT_W_M2 * nearness[:, None] * overhead)


def _add_net_radiation(means: AreaMeans, boxes: _Boxes) -> None:
    """From its components, at the times when it is not measured as such."""
    if "toa_shortwave_up_w_m2" in means.series:
        means.series.setdefault("toa_shortwave_down_w_m2", boxes.sunlight)
    for place, waves in (("", ("shortwave", "longwave")), ("toa_", ("shortwave",))):
        net = sum(means[f"{place}{wave}_down_w_m2"] for wave in waves)
        net = net - means[f"{place}shortwave_up_w_m2"] - means[f"{place}longwave_up_w_m2"]
        measured = means[f"{place}net_radiation_w_m2"]
        if np.isfinite(net).any():
            means.series[f"{place}net_radiation_w_m2"] = np.where(np.isnan(measured), net, measured)
