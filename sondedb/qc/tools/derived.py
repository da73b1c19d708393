"""The traces that the checks of soundings share, each worked out once until a check masks what it is made of."""

import numpy as np

from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import LevelCode
from sondedb.qc import traces
from sondedb.qc.check import Evidence
from sondedb.qc.traces import Trace

_THERMODYNAMIC_ARRAYS = ("pressure_hpa", "temperature_k", "dewpoint_k", "rh_pct")


def surface_level(evidence: Evidence) -> Ints:
    """The flat index of each sounding's level at the ground, or -1 if it has none."""
    return evidence.derived("surface", ["level_code"], lambda: _surface_level(evidence.batch))


def _surface_level(soundings: Batch) -> Ints:
    if "level_code" not in soundings.arrays:
        soundings = profiles.mark_surface(soundings)
    return soundings.ragged.first(profiles.has_code(soundings, LevelCode.SURFACE))


def is_tropopause(evidence: Evidence) -> Bools:
    """Whether the station marked each level as a tropopause."""
    soundings = evidence.batch
    return evidence.derived("tropopause", ["level_code"], lambda: profiles.has_code(soundings, LevelCode.TROPOPAUSE))


def altitude_m(evidence: Evidence) -> Floats:
    """The log-pressure height of each level; NaN where it has no pressure."""
    return evidence.derived("altitude", ["pressure_hpa"], lambda: traces.altitude_m(evidence.batch["pressure_hpa"]))


def trace(evidence: Evidence, array: str) -> Trace:
    """The trace of one array, on the levels that have a pressure. It is not kept: that costs more than making it."""
    return Trace.of(evidence.batch, altitude_m(evidence), evidence.batch[array])


def temperature(evidence: Evidence) -> Trace:
    """The trace of temperature, in K."""
    return evidence.derived("temperature", ["pressure_hpa", "temperature_k"], lambda: trace(evidence, "temperature_k"))


def height(evidence: Evidence) -> Trace:
    """The trace of the heights that go with a measured pressure, in m."""
    # Which those are is told by the temperatures as they were reported.
    reported = evidence.reported or evidence.batch

    def work() -> Trace:
        is_measured = np.isfinite(traces.measured_heights_m(reported))
        return Trace.of(evidence.batch, altitude_m(evidence), np.where(is_measured, evidence.batch["height_m"], np.nan))

    return evidence.derived("height", ["pressure_hpa", "height_m"], work)


def wind(evidence: Evidence) -> Trace:
    """The trace of the wind as u + iv, in m/s. Levels that have only a height are kept."""
    soundings = evidence.batch
    return evidence.derived(
        "wind",
        ["pressure_hpa", "wind_speed_ms", "wind_direction_deg"],
        lambda: Trace.of(soundings, altitude_m(evidence), _wind_vector_ms(soundings), by_height=True),
    )


def _wind_vector_ms(soundings: Batch) -> traces.Values:
    speed_ms = soundings["wind_speed_ms"]
    # A calm needs no direction.
    direction_deg = np.where(speed_ms == 0, 0, soundings["wind_direction_deg"])
    # Single precision makes the sines ten times faster.
    direction_rad = np.radians(direction_deg, dtype=np.float32)
    vector_ms = np.empty(len(speed_ms), complex)
    vector_ms.real = -speed_ms * np.sin(direction_rad)
    vector_ms.imag = -speed_ms * np.cos(direction_rad)
    return vector_ms


def levels_at(soundings: Batch, levels: Ints) -> Batch:
    """Pressure, temperature and humidity at some flat indices, as one record.

    It lets the functions of `profiles` that go level by level work on a few levels and not on all.
    """
    arrays = {name: soundings[name][levels] for name in _THERMODYNAMIC_ARRAYS if name in soundings.arrays}
    return Batch(soundings.kind, soundings.records[:1], soundings.ragged.of_lengths([len(levels)]), arrays)
