"""A launch's cloud class from the report that it has been matched with, and its daypart from the sun."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.numerics.types import Bools, Floats
from sondedb.observations import matching
from sondedb.observations.batch import Batch
from sondedb.physics import sun
from sondedb.qc.clouds.moist_layers import InferredBase
from sondedb.qc.clouds.reports import low_cover_oktas, only_bounds_cover
from sondedb.qc.clouds.settings import CloudRules

UNKNOWN = "unknown"
"""The class, or the daypart, of a launch that cannot be given one."""

_PERCENT_PER_OKTA = 12.5


class Basis(StrEnum):
    """What a cloud class rests on."""

    REPORTED = "reported"
    INFERRED = "inferred"
    """The cover is reported, and the base comes from the sounding's humidity."""
    ASSUMED = "assumed"
    """The report says only that no significant cloud was seen."""


@dataclass(frozen=True)
class _Skies:
    """What is known of the sky at each launch. Every array is of shape (launch,), with NaN for what is not known."""

    state: NDArray[np.object_]
    """One of `SKY_STATES`."""
    least_oktas: Floats
    most_oktas: Floats
    """The range of total cover that the report gives."""
    is_vague: Bools
    """That range is too wide for its middle to stand for it."""
    total_oktas: Floats
    low_oktas: Floats
    base_m: Floats
    """Of the lowest cloud, above the ground."""
    is_assumed_clear: Bools
    base_is_inferred: Bools
    has_moist_layer: Bools
    """Where the base is inferred: it is that of a moist layer, and not just of the moistest."""


def dayparts(soundings: Batch, rules: CloudRules) -> pd.DataFrame:
    """The `daypart` and the `sun_elevation_deg` at each sounding's release."""
    release_times = matching.release_time(soundings)
    elevation_deg = sun.solar_elevation_deg(
        release_times, soundings.numbers("latitude"), soundings.numbers("longitude")
    )
    daypart = np.where(elevation_deg > rules.sun_elevation_deg, "day", "night")
    daypart = np.where(np.isnan(elevation_deg), UNKNOWN, daypart)
    return pd.DataFrame({"daypart": daypart, "sun_elevation_deg": elevation_deg.round(2)})


def classify(reports: Batch, rules: CloudRules, infer_bases: Callable[[Bools], InferredBase]) -> pd.DataFrame:
    """`cloud_class`, `basis`, `reason` and `base_m` for some launches, given the report of each.

    `infer_bases` is asked for the bases that the humidity gives at the launches that it is told, of which there are
    usually few. The levels of the others need not be read.
    """
    skies = _reported_skies(reports, rules)

    # Where a report does not tell how high its cloud is, the class may be the same either way.
    class_if_high = _first_class(skies.total_oktas, np.zeros(len(reports)), rules)
    class_if_low = _first_class(skies.total_oktas, skies.total_oktas, rules)
    lacks_height = np.isnan(skies.low_oktas)
    height_matters = class_if_high != class_if_low
    needs_base = lacks_height & height_matters & ~skies.is_vague
    if rules.infer_base and needs_base.any():
        skies = _with_inferred_bases(skies, needs_base, infer_bases(needs_base), rules)

    cloud_class = _first_class(skies.total_oktas, skies.low_oktas, rules)
    cloud_class = np.where(lacks_height & ~height_matters, class_if_high, cloud_class)
    if skies.is_vague.any():
        cloud_class = np.where(skies.is_vague, _class_of_both_ends(skies, reports, rules), cloud_class)

    basis = np.full(len(reports), Basis.REPORTED.value, object)
    basis[skies.base_is_inferred] = Basis.INFERRED.value
    basis[skies.is_assumed_clear] = Basis.ASSUMED.value
    basis[cloud_class == UNKNOWN] = None

    reasons = [_reason(skies, row, has_class=cloud_class[row] != UNKNOWN) for row in range(len(reports))]
    return pd.DataFrame({"cloud_class": cloud_class, "basis": basis, "reason": reasons, "base_m": skies.base_m.round()})


def _reported_skies(reports: Batch, rules: CloudRules) -> _Skies:
    state = reports.texts("sky")
    least_oktas = reports.numbers("cover_min_oktas")
    most_oktas = reports.numbers("cover_max_oktas")
    is_assumed_clear = np.isin(state, rules.assume_clear)
    total_oktas = np.where(state == "reported", (least_oktas + most_oktas) / 2, np.nan)
    total_oktas[is_assumed_clear] = 0.0
    return _Skies(
        state=state,
        least_oktas=least_oktas,
        most_oktas=most_oktas,
        is_vague=only_bounds_cover(reports),
        total_oktas=total_oktas,
        low_oktas=low_cover_oktas(reports, total_oktas, rules.high_base_m),
        base_m=reports.numbers("base_m"),
        is_assumed_clear=is_assumed_clear,
        base_is_inferred=np.zeros(len(reports), bool),
        has_moist_layer=np.zeros(len(reports), bool),
    )


def _with_inferred_bases(skies: _Skies, needs_base: Bools, inferred: InferredBase, rules: CloudRules) -> _Skies:
    """Where a base is needed, all the cloud is taken to be at the base that the sounding's humidity gives."""
    base_m = skies.base_m.copy()
    base_m[needs_base] = inferred.base_m
    has_moist_layer = skies.has_moist_layer.copy()
    has_moist_layer[needs_base] = inferred.has_moist_layer

    base_is_inferred = needs_base & np.isfinite(base_m)
    inferred_low_oktas = np.where(base_m < rules.high_base_m, skies.total_oktas, 0.0)
    low_oktas = np.where(base_is_inferred, inferred_low_oktas, skies.low_oktas)
    return replace(
        skies, low_oktas=low_oktas, base_m=base_m, base_is_inferred=base_is_inferred, has_moist_layer=has_moist_layer
    )


def _class_of_both_ends(skies: _Skies, reports: Batch, rules: CloudRules) -> NDArray[np.object_]:
    """The class that both the least and the most cover would give, and else `UNKNOWN`."""
    low_at_least = low_cover_oktas(reports, skies.least_oktas, rules.high_base_m)
    low_at_most = low_cover_oktas(reports, skies.most_oktas, rules.high_base_m)
    class_at_least = _first_class(skies.least_oktas, low_at_least, rules)
    class_at_most = _first_class(skies.most_oktas, low_at_most, rules)
    return np.where(class_at_least == class_at_most, class_at_least, UNKNOWN)


def _first_class(total_oktas: Floats, low_oktas: Floats, rules: CloudRules) -> NDArray[np.object_]:
    """The name of the first of the rules' classes whose conditions each sky meets, and else `UNKNOWN`."""
    names = np.full(len(total_oktas), UNKNOWN, object)
    undecided = np.isfinite(total_oktas)
    for cloud_class in rules.classes:
        fits = _within(total_oktas, cloud_class.total_cover_pct) & _within(low_oktas, cloud_class.low_cover_pct)
        names[undecided & fits] = cloud_class.name
        undecided &= ~fits
    return names


def _within(oktas: Floats, range_pct: tuple[float, float] | None) -> Bools:
    """Which covers meet a condition of a class. Where the class sets none, even an unknown cover does."""
    if range_pct is None:
        return np.ones(len(oktas), bool)
    least_pct, most_pct = range_pct
    cover_pct = _PERCENT_PER_OKTA * oktas
    return (cover_pct >= least_pct) & (cover_pct <= most_pct)


def _reason(skies: _Skies, row: int, *, has_class: bool) -> str:
    """Why one launch has its class, or has none."""
    state = skies.state[row]
    if state == "obscured":
        return "the sky was obscured"
    if state != "reported":
        meaning = "is taken for a clear sky" if has_class else "does not give the cover"
        return f"{state.upper()} was reported, which {meaning}"
    if np.isnan(skies.least_oktas[row]):
        return "the report has no usable cover"

    cover = _range_in_words(skies.least_oktas[row], skies.most_oktas[row])
    if has_class and skies.base_is_inferred[row]:
        layer = "lowest moist" if skies.has_moist_layer[row] else "moistest"
        return f"{cover}; base inferred at {skies.base_m[row]:.0f} m from the sounding's {layer} layer"
    description = ", ".join([cover, *_heights_in_words(skies, row)])
    if has_class:
        return description
    if skies.is_vague[row]:
        return f"{description}; the report leaves the cover too open"
    if np.isnan(skies.low_oktas[row]):
        return f"{description}; no base was reported or inferred"
    return f"{description}; no class in the rules fits"


def _heights_in_words(skies: _Skies, row: int) -> list[str]:
    """The lowest base if it is known, and the low cover if that is not all the cover."""
    phrases = []
    if np.isfinite(skies.base_m[row]):
        phrases.append(f"lowest base {skies.base_m[row]:.0f} m")
    low_oktas = skies.low_oktas[row]
    if low_oktas < skies.least_oktas[row]:
        phrases.append("none of it low" if low_oktas == 0 else f"about {_oktas_in_words(low_oktas)} of low cloud")
    return phrases


def _range_in_words(least_oktas: float, most_oktas: float) -> str:
    if least_oktas == most_oktas:
        return _oktas_in_words(most_oktas)
    return f"{least_oktas:g}-{most_oktas:g} oktas"


def _oktas_in_words(oktas: float) -> str:
    return "1 okta" if oktas == 1 else f"{oktas:g} oktas"
