"""The exhibits of an EOF model: the figures and the table of Tatarskaia et al. (1998)."""

from itertools import combinations, cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.common.fitting import group_of
from sondedb.analysis.eof.fit import correlation_of
from sondedb.analysis.eof.generators import Paper, eofs_of
from sondedb.analysis.eof.grid import VARIABLES
from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.products import model_plots
from sondedb.figures.products.model_plots import ABOVE_GROUND, LOG_HUMIDITY, soundings_of

_NAMES = {"temperature": "temperature", "log_humidity": "log humidity"}
_PROFILES = {"temperature": "temperature (K)", "absolute_humidity": "absolute humidity (g/m³)"}
_DAYPARTS = ("day", "night")
_DRAWS = 10_000


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    model = group_of(data, group)
    return [
        model_plots.account(summary),
        *_classes(data),
        _means(data),
        *_split_half(data),
        _covariance(model),
        *_correlation(data, model),
        _eigenprofiles(model),
        *_across_classes(data),
        _eigenvalues(model),
        *_coefficients(model),
        _synthetic(model),
    ]


def _classes(data: xr.Dataset) -> list[Exhibit]:
    used = data["left_out"].values == ""
    cloud, daypart = (data[name].values[used] for name in ("cloud_class", "daypart"))
    names = np.unique(cloud[cloud != "unknown"])
    if not len(names):
        return []
    known = np.isin(cloud, names)
    traces = [
        model_plots.bars(
            names, [100 * np.mean((cloud == name)[known] & (daypart == part)[known]) for name in names], part, colour
        )
        for part, colour in zip((*_DAYPARTS, "unknown"), (style.ORANGE, style.BLUE, style.GREY), strict=True)
        if (daypart[known] == part).any()
    ]
    figure = style.figure(traces, "cloud class", "share of classified profiles (%)", height=300, barmode="stack")
    caption = (
        f"The sky at launch, by day and by night. It is known for {known.sum():,} of the {len(known):,} soundings in "
        "the model."
    )
    return [Exhibit("Cloud classes", caption, figure), *_cloud_bases(data)]


def _cloud_bases(data: xr.Dataset) -> list[Exhibit]:
    if "cloud_base_temperature" not in data:
        return []
    base, water, cloud = (data[name].values for name in ("cloud_base_temperature", "water_vapour", "cloud_class"))
    measured = np.isfinite(base + water)
    if not measured.any():
        return []
    traces = [
        model_plots.points(water[measured & (cloud == name)], base[measured & (cloud == name)], name, colour, size=6)
        for name, colour in zip(np.unique(cloud[measured]), cycle(style.COLOURS))
    ]
    figure = style.figure(traces, "precipitable water (mm)", "cloud-base temperature (K)")
    caption = "The infrared sky temperature against the column water measured at each launch, by cloud class."
    return [Exhibit("Cloud-base temperature", caption, figure)]


def _looks(data: xr.Dataset) -> dict[str, tuple[str, str]]:
    """A colour for each class, and a dash for each daypart."""
    parts = {str(name): str(name).split("/") for name in data["group"].values}
    clouds = dict.fromkeys(own[0] for own in parts.values() if own[0] not in ("all", *_DAYPARTS))
    colours = dict(zip(clouds, cycle(style.COLOURS[:6])))
    dashes = {"day": "dash", "night": "dot"}
    return {name: (colours.get(own[0], "#000000"), dashes.get(own[-1], "solid")) for name, own in parts.items()}


def _by_group(data: xr.Dataset, values: Any, *, whole: bool = False) -> list[model_plots.Trace]:
    """A profile for each group, or only for those that are not divided by daypart."""
    whole |= len(np.unique(data["daypart"].values)) == 1  # a station with one launch a day would show each twice
    return [
        model_plots.line(row, data["height"].values, name, colour, dash=dash, width=2 if dash == "solid" else 1.3)
        for row, (name, (colour, dash)) in zip(values, _looks(data).items(), strict=True)
        if dash == "solid" or not whole
    ]


def _means(data: xr.Dataset) -> Exhibit:
    columns = {title: _by_group(data, data[f"{name}_mean"].values) for name, title in _PROFILES.items()}
    caption = (
        f"Mean temperature and absolute humidity of the {data['n_profiles'].values.max():,} soundings in the model, "
        "and of each group of them. A colour is a cloud class; dashes are day, and dots night."
    )
    return Exhibit("Mean profiles", caption, model_plots.panels(columns, ABOVE_GROUND, height=460), Role.KEY)


def _are_alike(group: str, other: str) -> bool:
    """Whether they are day and night, or two cloud classes at the same time of day."""
    if "all" in (group, other):
        return False
    if group in _DAYPARTS or other in _DAYPARTS:
        return group in _DAYPARTS and other in _DAYPARTS
    return group.partition("/")[2] == other.partition("/")[2]


def _split_half(data: xr.Dataset) -> list[Exhibit]:
    names = data["group"].values.tolist()
    pairs = [(a, b) for a, b in combinations(range(len(names)), 2) if _are_alike(names[a], names[b])]
    if not pairs:
        return []
    one, other = np.array(pairs).T
    means, errors = data["temperature_mean"].values, data["temperature_split_half_error"].values
    table = {
        "groups": [f"{names[a]} and {names[b]}" for a, b in pairs],
        "temperature difference (K)": np.sqrt(((means[one] - means[other]) ** 2).mean(axis=1)).round(2),
        "its error (K)": np.hypot(errors[one], errors[other]).round(2),
    }
    for variable, label in _NAMES.items():
        ratios = data[f"{variable}_separation"].values[one, other]
        table[f"{label} ratio"] = ratios.round(1)
        table[f"{label} differs"] = np.select([ratios > 2, ratios <= 2], ["yes", "no"], "not tested")
    caption = (
        "The RMS difference between the mean profiles of two groups. The ratio is that difference over its error, as "
        "the earlier and later halves of each group give it. Above 2, the groups differ. A class that was inferred "
        f"from a sounding's humidity is not used to test humidity. {LOG_HUMIDITY}"
    )
    return [Exhibit("Do the groups differ?", caption, pd.DataFrame(table), Role.LISTING)]


def _covariance(model: xr.Dataset) -> Exhibit:
    heights = model["height"].values
    columns = {
        f"{label}: height above ground (m)": [
            model_plots.heatmap(heights, heights, model[f"{name}_covariance"].values, unit, colorbar={"x": place})
        ]
        for (name, label), unit, place in zip(_NAMES.items(), ("K²", ""), (0.44, 1.0), strict=True)
    }
    figure = model_plots.panels(columns, ABOVE_GROUND, height=400)
    figure.update_layout({"xaxis": {"domain": [0, 0.44]}, "xaxis2": {"domain": [0.56, 1]}})
    caption = (
        f"The covariance between each two heights of temperature (left, K²) and of log humidity (right), in "
        f"{soundings_of(model)}. The diagonal is the variance. {LOG_HUMIDITY}"
    )
    return Exhibit("Covariance", caption, figure)


def _correlation(data: xr.Dataset, model: xr.Dataset) -> list[Exhibit]:
    heights = data["height"].values
    starts = np.unique([np.abs(heights - heights[0] - rise).argmin() for rise in (0, 100, 400, 1200)])
    with_base, with_others = {}, {}
    table = {"group": data["group"].values, "profiles": data["n_profiles"].values}
    for name, label in zip(_PROFILES, ("temperature", "humidity"), strict=True):
        title, own = f"correlation of {label}", correlation_of(model[f"{name}_covariance"].values)
        with_base[title] = _by_group(data, [correlation_of(one)[0] for one in data[f"{name}_covariance"].values])
        with_others[title] = model_plots.lines({f"with {heights[start]:g} m": own[start] for start in starts}, heights)
        for start in starts[[0, -1]]:
            table[f"{label}, from {heights[start]:g} m"] = data[f"{name}_correlation_length"].values[:, start].round(-1)
    return [
        Exhibit(
            "Correlation with the lowest level",
            f"How temperature and absolute humidity at each height correlate with their values at {heights[0]:g} m "
            "above the ground, in each group of soundings.",
            model_plots.panels(with_base, ABOVE_GROUND),
        ),
        Exhibit(
            "Correlation with other levels",
            "How temperature and absolute humidity at each height correlate with their values at the heights in the "
            f"legend, in {soundings_of(model)}.",
            model_plots.panels(with_others, ABOVE_GROUND),
        ),
        Exhibit(
            "Correlation lengths",
            "The rise in metres, from the height named, over which the correlation of temperature or absolute humidity "
            "falls to 0.5. Blank where it stays higher to the top.",
            pd.DataFrame(table),
            Role.LISTING,
        ),
    ]


def _eigenprofiles(model: xr.Dataset) -> Exhibit:
    columns = {
        f"eigenprofile of {label}": model_plots.lines(
            {f"mode {mode}": eof for mode, eof in enumerate(model[f"{name}_eof"].values[:3], 1)}, model["height"].values
        )
        for name, label in _NAMES.items()
    }
    caption = (
        f"The three vertical patterns (EOFs) that carry most of the variance in {soundings_of(model)}. Each has unit "
        f"length, and no dimension. {LOG_HUMIDITY}"
    )
    return Exhibit("Eigenprofiles", caption, model_plots.panels(columns, ABOVE_GROUND))


def _across_classes(data: xr.Dataset) -> list[Exhibit]:
    columns = {}
    for name, label in _NAMES.items():
        for mode, eofs in enumerate(data[f"{name}_eof"].values[:, :3].swapaxes(0, 1), 1):
            columns[f"{label},<br>mode {mode}"] = _by_group(
                data, eofs * np.copysign(1, eofs @ eofs[0])[:, None], whole=True
            )
    if len(columns["temperature,<br>mode 1"]) == 1:
        return []
    caption = (
        "The first three vertical patterns (EOFs) in each cloud class, each with the sign that matches the pattern of "
        f"all soundings. {LOG_HUMIDITY}"
    )
    return [Exhibit("Eigenprofiles by cloud class", caption, model_plots.panels(columns, ABOVE_GROUND))]


def _eigenvalues(model: xr.Dataset) -> Exhibit:
    table: dict[str, Any] = {"mode": model["mode"].values[:10]}
    for name, label in _NAMES.items():
        values = model[f"{name}_eigenvalue"].values[:10]
        unit = " (K²)" if name == "temperature" else ""
        table[f"{label}: eigenvalue{unit}"] = model_plots.figures(values, 4)
        table[f"{label}: error{unit}"] = model_plots.figures(model[f"{name}_eigenvalue_error"].values[:10], 2)
        table[f"{label}: share of ten"] = (values.cumsum() / (values.sum() or np.nan)).round(3)
        table[f"{label}: share of all"] = model[f"{name}_cumulative_weight"].values[:10].round(3)
    caption = (
        f"The variance in each mode (EOF) of {soundings_of(model)}, with its sampling error. The shares are "
        "cumulative: of the first ten modes' variance, as Tatarskaia et al. (1998) give them, and of the whole "
        f"variance. {LOG_HUMIDITY}"
    )
    return Exhibit("Eigenvalues", caption, pd.DataFrame(table))


def _members(model: xr.Dataset, variable: str) -> Any:
    return model[f"{variable}_profile"].values[model["in_group"].values > 0]


def _coefficients(model: xr.Dataset) -> list[Exhibit]:
    edges = np.linspace(-4, 4, 33)
    middles = (edges[1:] + edges[:-1]) / 2
    columns = {}
    tests = []
    for name, label in _NAMES.items():
        eofs = eofs_of(model, name)
        scores = eofs.project(_members(model, name))[:, :2] / np.sqrt(np.maximum(eofs.eigenvalues[:2], 1e-12))
        for mode, own in enumerate(scores.T, 1):
            density = np.histogram(own, edges)[0] / len(own) / np.diff(edges)
            columns[f"{label},<br>mode {mode}"] = [
                model_plots.bars(middles, density, "observed", style.SKY),
                model_plots.line(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), "normal", style.VERMILION),
            ]
        chances = model[f"{name}_normality_p"].values[:3]
        moments = {
            key.replace("_", " "): model[f"{name}_{key}"].values[:3].round(2) for key in ("skewness", "excess_kurtosis")
        }
        labels = [f"{label}, mode {mode + 1}" for mode in range(len(chances))]
        verdict = {"p-value": model_plots.chance(chances), "verdict": model_plots.verdicts(chances, "normal")}
        tests.append(pd.DataFrame({"coefficient": labels, **moments, **verdict}))
    return [
        Exhibit(
            "Coefficients",
            f"How strongly the first two modes (EOFs) appear in each of {soundings_of(model)}, in standard deviations, "
            f"beside a normal distribution. {LOG_HUMIDITY}",
            model_plots.panels(columns, "probability density", height=300, bargap=0).update_xaxes(dtick=2),
        ),
        Exhibit(
            "Are the coefficients normal?",
            "The synthesis of Tatarskaia et al. (1998) takes the coefficients of the modes to be normally distributed. "
            "This is the Jarque-Bera test of that, at the 1 % level, allowing for persistence.",
            pd.concat(tests, ignore_index=True),
            Role.LISTING,
        ),
    ]


def _synthetic(model: xr.Dataset) -> Exhibit:
    heights, columns = model["height"].values, {}
    drawn = Paper.of([eofs_of(model, name) for name in VARIABLES])(np.random.default_rng(0), _DRAWS)
    real = {"temperature": _members(model, "temperature"), "absolute_humidity": np.exp(_members(model, "log_humidity"))}
    for name, title in _PROFILES.items():
        columns[title] = [
            trace
            for source, profiles, colour in (("real", real, style.BLUE), ("synthetic", drawn, style.VERMILION))
            for trace in _sample_traces(profiles[name], heights, source, colour)
        ]
    caption = (
        f"The mean (thick), one standard deviation (shaded) and five examples (thin) of {soundings_of(model)}, and of "
        f"{_DRAWS:,} profiles whose temperature and humidity are drawn separately, as by Tatarskaia et al. (1998)."
    )
    return Exhibit("Real and synthetic profiles", caption, model_plots.panels(columns, ABOVE_GROUND))


def _sample_traces(profiles: Any, heights: Any, name: str, colour: str) -> list[model_plots.Trace]:
    mean, spread = profiles.mean(axis=0, dtype=float), profiles.std(axis=0, dtype=float)
    some = profiles[np.linspace(0, len(profiles) - 1, 5).astype(int)]
    return [
        model_plots.line(mean, heights, name, colour, width=3),
        model_plots.band(np.maximum(mean - spread, 0), mean + spread, heights, name, colour, opacity=0.15),
        *(model_plots.line(profile, heights, name, colour, width=0.7) for profile in some),
    ]
