"""The mistakes of a hand or a teleprinter that would explain a wrong value: a lost sign, or one wrong digit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sondedb.numerics.types import Floats, Index
from sondedb.observations.batch import Batch
from sondedb.physics import wind
from sondedb.physics.thermo import ZERO_CELSIUS_K
from sondedb.qc.traces import Values

_SIGN_TOLERANCE_K = 4.0
"""How near to the expected temperature the other sign must come. The tolerances are empirical choices."""
_SIGN_IMPROVEMENT = 5
"""The other sign must also fit this many times better than the one that was reported."""
_SAME_SPEED_SHARE = 0.25
"""Of the reported speed: if that is so near to the expected one, the direction alone may be wrong."""


@dataclass(frozen=True)
class _Notation:
    """How a quantity was written down: as a whole number of units of its last digit."""

    zero: float
    """What was written as 0, in the array's unit."""
    decimals: int
    unit: str
    digit_places: tuple[int, ...]
    """The digits that are tried, as powers of ten of the written number."""
    tolerance: float
    exact_estimates: int
    """A changed digit must come this near to at least so many exact estimates, and to all that there are."""
    has_sign: bool = False

    @property
    def resolution(self) -> float:
        return 10.0**-self.decimals

    def write(self, value: float) -> int:
        return round((value - self.zero) / self.resolution)

    def read(self, written: int) -> float:
        return self.zero + written * self.resolution

    def show(self, written: int) -> str:
        return f"{written * self.resolution:.{self.decimals}f}{self.unit}"


_NOTATIONS = {
    "temperature_k": _Notation(
        zero=ZERO_CELSIUS_K, decimals=1, unit=" °C", digit_places=(2,), tolerance=1.0, exact_estimates=1, has_sign=True
    ),
    "height_m": _Notation(zero=0.0, decimals=0, unit=" m", digit_places=(2, 3, 4), tolerance=15.0, exact_estimates=2),
    "wind_direction_deg": _Notation(
        zero=0.0, decimals=0, unit="°", digit_places=(2,), tolerance=12.0, exact_estimates=2
    ),
}


class Correction(NamedTuple):
    """A value for an array, in its unit, at a flat index of the batch."""

    array: str
    level: Index
    value: float


@dataclass(frozen=True)
class Explanation:
    """A sentence to append to a flag's message, and the repair to propose with it."""

    sentence: str
    proposal: tuple[Correction, ...]


UNEXPLAINED = Explanation("", ())


def explain(array: str, level: Index, value: float, expected: float, exact: Sequence[float] = ()) -> Explanation:
    """The one change of sign or of a leading digit that the evidence singles out, if there is one.

    Some digit nearly always comes close to what was expected, so a wrong digit must also be borne out by an exact
    estimate. A wrong sign seldom fits by chance.

    Parameters
    ----------
    array : `temperature_k`, `height_m` or `wind_direction_deg`.
    level : the value's flat index in the batch.
    expected : roughly what it should be, as from the levels around it, in the array's unit.
    exact : what it must have been, by each line of evidence that can tell closely.
    """
    notation = _NOTATIONS[array]
    written = notation.write(value)
    mistakes = {}
    if len(exact) >= notation.exact_estimates:
        for changed in _with_one_digit_changed(written, notation.digit_places):
            if max(abs(notation.read(changed) - estimate) for estimate in exact) <= notation.tolerance:
                mistakes[changed] = "digit"
    if notation.has_sign:
        misfit = min(abs(notation.read(-written) - estimate) for estimate in (expected, *exact))
        if misfit <= _SIGN_TOLERANCE_K and misfit <= abs(value - expected) / _SIGN_IMPROVEMENT:
            mistakes[-written] = "sign"
    mistakes.pop(written, None)
    if len(mistakes) != 1:
        return UNEXPLAINED
    ((corrected, mistake),) = mistakes.items()
    sentence = f" A wrong {mistake} would explain it: {notation.show(corrected)} fits."
    return Explanation(sentence, (Correction(array, level, notation.read(corrected)),))


def explain_direction(soundings: Batch, level: Index, winds_around_ms: Values) -> Explanation:
    """A wrong digit in a wind's direction, if the winds on both sides, as u + iv, have about its speed."""
    speed_ms = soundings["wind_speed_ms"][level]
    around_ms, around_deg = wind.speed_and_direction(winds_around_ms.real, winds_around_ms.imag)
    has_their_speed = len(around_ms) > 0 and abs(speed_ms - around_ms.mean()) < _SAME_SPEED_SHARE * speed_ms
    if not has_their_speed:
        return UNEXPLAINED
    direction_deg = soundings["wind_direction_deg"][level]
    explanation = explain("wind_direction_deg", level, direction_deg, around_deg[0], around_deg.tolist())
    if any(correction.value > 360 for correction in explanation.proposal):
        return UNEXPLAINED
    return explanation


def explain_by_neighbours(soundings: Batch, array: str, level: Index, altitude_m: Floats) -> Explanation:
    """`explain`, where the value should lie on the line between the levels on both sides of it.

    `altitude_m` has an element for each level of the batch.
    """
    values = soundings[array]
    sounding = soundings.ragged.row(soundings.ragged.owner[level])
    known = sounding.start + np.flatnonzero(np.isfinite(values[sounding] + altitude_m[sounding]))
    below = known[known < level]
    above = known[known > level]
    if not len(below) or not len(above):
        return UNEXPLAINED
    neighbours = [below[-1], above[0]]
    expected = float(np.interp(altitude_m[level], altitude_m[neighbours], values[neighbours]))
    return explain(array, level, values[level], expected)


def _with_one_digit_changed(written: int, places: tuple[int, ...]) -> list[int]:
    """The number with each of the ten digits in each of these places."""
    sign = -1 if written < 0 else 1
    numbers = []
    for place in places:
        power = 10**place
        written_digit = abs(written) // power % 10
        for digit in range(10):
            numbers.append(sign * (abs(written) + (digit - written_digit) * power))
    return numbers
