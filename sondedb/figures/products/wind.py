"""The exhibits of a wind model: the figures and tables of Virtser et al."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.common.fitting import group_of
from sondedb.analysis.wind.generators import Jets, eofs_of, richardson_number
from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.products import model_plots
from sondedb.figures.products.model_plots import soundings_of
from sondedb.formatting import count
from sondedb.numerics.types import Floats
from sondedb.physics.wind import speed_and_direction

_SCALES = (
    "jet height (m)",
    "jet eastward wind (m/s)",
    "jet northward wind (m/s)",
    "height of the temperature minimum (m)",
    "temperature drop (K)",
    "surface temperature (K)",
)
_SCALED_HEIGHT = "scaled height"
_SCALED = ("scaled wind along the jet", "scaled wind across the jet", "scaled temperature")
_DROP = "The temperature drop is from the ground to the sounding's temperature minimum."
_SCALING = (
    "Wind is scaled by the jet's speed and height, and temperature by the drop to its minimum and the height of that."
)
_MOST_POINTS = 3000
_MOST_MODES = 40
_ROUNDING_ERROR = 1e-5
"""An error under this share of the largest is rounding: the modes have run out, and nothing is left to explain."""


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    model = group_of(data, group)
    return [
        model_plots.account(summary),
        *_scales(model),
        *_scale_tables(model),
        _shapes(
            "Mean scaled profiles",
            f"The mean of {soundings_of(model)} with a strong jet, and two of them.",
            model,
            _means(model),
        ),
        _shapes(
            "Basis functions",
            "The four vertical patterns (EOFs) that carry most of the variance. Those of wind come in pairs, one pair "
            "to a mode.",
            model,
            {f"function {k + 1}": (model["wind_eof"].values[k], model["temperature_eof"].values[k]) for k in range(4)},
        ),
        *_errors(model),
        _approximation(model),
        *_stability(model),
        *_hypotheses(model),
        _synthetic(model),
    ]


def _scales(model: xr.Dataset) -> list[Exhibit]:
    speed, direction = speed_and_direction(model["jet_eastward_wind"].values, model["jet_northward_wind"].values)
    used, weak = model["in_group"].values > 0, model["strength"].values == "weak"
    stride = 1 + 2 * (len(used) // _MOST_POINTS)  # odd, to keep both the day's and the night's launches
    thinned = np.arange(len(used)) % stride == 0
    drawn = "each sounding" if stride == 1 else f"one sounding in {stride}"
    kinds = (("strong", used & thinned, style.BLUE), ("weak (all groups)", weak & thinned, style.ORANGE))

    def cloud(x: Any, y: Any) -> list[model_plots.Trace]:
        return [model_plots.points(x[rows], y[rows], name, colour) for name, rows, colour in kinds]

    jet, times = model["jet_height"].values, model["launch_time"].values
    columns = {
        "jet speed (m/s)": cloud(speed, jet),
        "jet direction (°)": cloud(direction, jet),
        _SCALES[4]: cloud(model["temperature_drop"].values, model["minimum_height"].values),
    }
    sectors = np.bincount(np.round(direction[used] / 15).astype(int) % 24, minlength=24)
    rose = {
        "type": "barpolar",
        "r": 100 * sectors / used.sum(),
        "theta": np.arange(24) * 15,
        "marker": {"color": style.BLUE},
    }
    polar = {
        "angularaxis": {"direction": "clockwise", "rotation": 90, "gridcolor": "#E5E7EB"},
        "radialaxis": {"ticksuffix": " %", "nticks": 4, "gridcolor": "#E5E7EB"},
    }
    series = [
        model_plots.points(times[used & thinned], model[name].values[used & thinned], label, colour, size=3)
        for name, label, colour in zip(
            ("jet_eastward_wind", "jet_northward_wind", "temperature_drop"),
            (_SCALES[1], _SCALES[2], _SCALES[4]),
            style.COLOURS,
            strict=False,
        )
    ]
    threshold_ms = model.attrs["strong_threshold_ms"]
    share = f"{100 * model['strong_share'].item():.1f} % of the jets are strong: over {threshold_ms:.1f} m/s."
    return [
        Exhibit(
            "Reference scales",
            "The jet's speed and direction against its height, and the temperature drop against the height of the "
            f"minimum, with a dot for {drawn}. {share} {_DROP}",
            model_plots.panels(
                columns, "height of the jet, or of the minimum (m)", xaxis2={"range": [0, 360], "dtick": 90}
            ),
            Role.KEY,
        ),
        Exhibit(
            "Where strong jets blow from",
            f"The share of {soundings_of(model)} with a strong jet in each sector of 15°. North is at the top.",
            style.figure([rose], "", "", polar=polar),
        ),
        Exhibit(
            "Reference scales through time",
            f"The jet's wind and the temperature drop in {drawn} that has a strong jet. {_DROP}",
            style.figure(series, "", "wind (m/s), or temperature drop (K)"),
        ),
    ]


def _scale_tables(model: xr.Dataset) -> list[Exhibit]:
    periods = [("all", model["n_profiles"].item(), model["scale_mean"].values, model["scale_sd"].values)]
    periods += zip(
        *(model[name].values for name in ("year", "yearly_profiles", "scale_yearly_mean", "scale_yearly_sd")),
        strict=True,
    )
    digits = (0, 1, 1, 0, 1, 1)
    rows = [
        (str(period), profiles, *(f"{m:.{d}f} ± {s:.{d}f}" for m, s, d in zip(mean, spread, digits, strict=True)))
        for period, profiles, mean, spread in periods
        if np.isfinite(mean).all()
    ]
    correlation = pd.DataFrame(model["scale_correlation"].values.round(2), _SCALES, _SCALES).reset_index(names="scale")
    return [
        Exhibit(
            "Means and standard deviations of the scales",
            f"The mean ± one standard deviation of what the profiles are scaled by, for strong jets. {_DROP} Virtser "
            "et al. give the southward and eastward winds instead, in knots.",
            pd.DataFrame(rows, columns=["years", "profiles", *_SCALES]),
        ),
        Exhibit(
            "Correlations of the scales",
            f"Between the quantities that the profiles are scaled by, in {soundings_of(model)} with a strong jet.",
            correlation,
            Role.LISTING,
        ),
    ]


def _shapes(title: str, caption: str, model: xr.Dataset, shapes: dict[str, Any], **look: Any) -> Exhibit:
    """Each of `shapes` is a wind as (component, height) and a temperature."""
    parts = {name: (*wind, temperature) for name, (wind, temperature) in shapes.items()}
    heights = [model[name].values for name in ("wind_height", "wind_height", "temperature_height")]
    columns = {
        label: model_plots.lines({name: own[place] for name, own in parts.items()}, heights[place], **look)
        for place, label in enumerate(_SCALED)
    }
    return Exhibit(title, f"{caption} {_SCALING}", model_plots.panels(columns, _SCALED_HEIGHT))


def _pairs(model: xr.Dataset, suffix: str) -> list[Any]:
    return list(zip(model[f"wind_{suffix}"].values, model[f"temperature_{suffix}"].values, strict=True))


def _means(model: xr.Dataset) -> dict[str, Any]:
    examples = {f"sounding {number}": pair for number, pair in enumerate(_pairs(model, "profile"), 1)}
    return {"mean": (model["wind_mean"].values, model["temperature_mean"].values)} | examples


def _errors(model: xr.Dataset) -> list[Exhibit]:
    modes, shown = model["modes"].values, [0, 1, 2, 3, 5, 10, 20]
    table: dict[str, Any] = {"modes": shown}
    traces, spreads = [], []
    for name, unit, colour in (("wind", "m/s", style.BLUE), ("temperature", "K", style.VERMILION)):
        errors = model[f"{name}_group_rms_error"].values
        table[f"{name} ({unit})"] = errors[shown].round(2)
        table[f"scaled {name}"] = model[f"{name}_scaled_rms_error"].values[shown].round(4)
        curve = _above_rounding(errors[: _MOST_MODES + 1])
        traces.append(model_plots.line(modes[: len(curve)], curve, f"{name} ({unit})", colour))
        spread = _above_rounding(np.sqrt(np.maximum(model[f"{name}_eigenvalue"].values[:_MOST_MODES], 0)))
        spreads.append(model_plots.line(modes[1 : len(spread) + 1], spread, name, colour))
    log = {"type": "log", "tickformat": "~g", "nticks": 8}
    left = (
        f"The RMS error per level that is left when each of {soundings_of(model)} is rebuilt from its first modes. A "
        "mode is two basis functions of wind, or one of temperature."
    )
    return [
        Exhibit(
            "Error by number of modes",
            f"{left} A line ends where no error is left.",
            style.figure(traces, "number of modes", "RMS error (m/s or K)", height=340, yaxis=log),
        ),
        Exhibit(
            "Spread of the coefficients",
            "How much each basis function varies between soundings. The profiles are scaled, so it has no dimension.",
            style.figure(spreads, "basis function", "standard deviation", height=340, yaxis=log),
        ),
        Exhibit(
            "RMS errors",
            f"{left} The wind's error is of the vector. With 0 modes, the profile is the mean.",
            pd.DataFrame(table),
            Role.LISTING,
        ),
    ]


def _above_rounding(errors: Floats) -> Floats:
    """For a logarithmic axis, which rounding errors would stretch over a dozen empty decades."""
    return np.where(errors > _ROUNDING_ERROR * np.fmax.reduce(errors), errors, np.nan)


def _approximation(model: xr.Dataset) -> Exhibit:
    wind, temperature = _pairs(model, "profile")[0]
    winds, temperatures = eofs_of(model, "wind"), eofs_of(model, "temperature")
    shapes = {
        count(k, "mode"): (
            winds.reconstruct(winds.project(wind.ravel())[: 2 * k]).reshape(2, -1),
            temperatures.reconstruct(temperatures.project(temperature)[:k]),
        )
        for k in (1, 5)
    }
    return _shapes(
        "A sounding and its approximations",
        "One sounding, and the same rebuilt from its first modes.",
        model,
        {"measured": (wind, temperature)} | shapes,
    )


def _stability(model: xr.Dataset) -> list[Exhibit]:
    yearly = model.isel(year=np.isfinite(model["wind_yearly_overlap"].values))
    if yearly.sizes["year"] < 2:
        return []
    years = yearly["year"].values.astype(str)
    look = {"colours": [f"hsl({hue:.0f},70%,45%)" for hue in np.linspace(230, 20, len(years))], "width": 1}
    means, eofs = (dict(zip(years, _pairs(yearly, name), strict=True)) for name in ("yearly_mean", "yearly_eof"))
    table = {"year": years}
    for name in ("wind", "temperature"):
        table[f"{name} overlap"] = yearly[f"{name}_yearly_overlap"].values.round(3)
        table |= {f"{name} s.d. {k + 1}": yearly[f"{name}_yearly_sd"].values[:, k].round(3) for k in range(2)}
    caption = (
        "The overlap is the share of a year's first three modes that lies within those of all years: 1 is perfect. "
        "Beside it are the standard deviations of the first two coefficients of the scaled profiles."
    )
    return [
        _shapes("Mean profiles by year", "Each year's mean of the soundings with a strong jet.", model, means, **look),
        _shapes(
            "The first basis function by year",
            "The leading vertical pattern (EOF), fitted to each year alone.",
            model,
            eofs,
            **look,
        ),
        Exhibit("Stability from year to year", caption, pd.DataFrame(table), Role.LISTING),
    ]


def _hypotheses(model: xr.Dataset) -> list[Exhibit]:
    def words(name: str) -> list[str]:
        return [text.replace("_", " ") for text in model[name].values]

    independence = {
        "ensembles": words("ensembles"),
        "strongest correlation": model["strongest_correlation"].values.round(2),
        "between": words("strongest_pair"),
        "p-value": model_plots.chance(model["independence_p"]),
        "verdict": model_plots.verdicts(model["independence_p"], "independent"),
    }
    normality = {
        "quantity": words("quantity"),
        "skewness": model["skewness"].values.round(2),
        "excess kurtosis": model["excess_kurtosis"].values.round(2),
        "p-value": model_plots.chance(model["normality_p"]),
        "verdict": model_plots.verdicts(model["normality_p"], "normal"),
    }
    test = "It is tested at the 1 % level, allowing for persistence. Profiles that are drawn together do not assume it."
    return [
        Exhibit(
            "Are scales and coefficients independent?",
            f"Virtser et al. draw the scales and the coefficients of the modes as if they were independent. {test}",
            pd.DataFrame(independence),
            Role.LISTING,
        ),
        Exhibit(
            "Are they normal?",
            f"Virtser et al. draw the scales and the coefficients of the modes as if each were normal. {test}",
            pd.DataFrame(normality),
            Role.LISTING,
        ),
    ]


def _synthetic(model: xr.Dataset) -> Exhibit:
    jets = Jets(model, joint=True)
    drawn = jets(np.random.default_rng(0), 3)
    east, north, temperature = (drawn[name] for name in ("eastward_wind", "northward_wind", "temperature"))
    values = {
        "eastward wind (m/s)": east,
        "northward wind (m/s)": north,
        "temperature (K)": temperature,
        "Richardson number": richardson_number(jets.heights_m, temperature, east, north),
    }
    columns = {
        title: model_plots.lines(
            {f"draw {number}": row for number, row in enumerate(rows, 1)}, jets.heights_m, width=1.3
        )
        for title, rows in values.items()
    }
    figure = model_plots.panels(
        columns, model_plots.ABOVE_GROUND, xaxis4={"type": "log", "range": [-1, 3], "dtick": 1, "tickformat": "~g"}
    )
    caption = "Three profiles from the model, with scales and shapes drawn together. They are not observations."
    return Exhibit("Synthetic profiles", caption, figure)
