"""The layer that judgement lays over an observation: values masked, and values repaired."""

import json

import numpy as np

from sondedb.observations.batch import Batch

VARIABLES = {
    "pressure": ("pressure_hpa",),
    "height": ("height_m",),
    "temperature": ("temperature_k",),
    "humidity": ("dewpoint_k", "rh_pct"),
    "wind": ("wind_speed_ms", "wind_direction_deg"),
}
"""What a flag or a review can name in a sounding, and the arrays that it then masks."""

WHOLE = ("time", "sounding")
"""What a flag names when the fault is the whole sounding's."""


def apply_judgement(soundings: Batch) -> Batch:
    """Soundings under their `masks` and `repairs` fields.

    Both are JSON, or missing. A mask is `[variable, first level, last level]`; a repair is `[array, level, value]`.
    """
    masks, repairs = soundings.texts("masks"), soundings.texts("repairs")
    touched = np.flatnonzero(masks.astype(bool) | repairs.astype(bool))
    if not len(touched):
        return soundings
    arrays = {name: soundings[name].copy() for names in VARIABLES.values() for name in names}
    for row in touched:
        start = soundings.ragged.offsets[row]
        for variable, first, last in json.loads(masks[row] or "[]"):
            for name in VARIABLES[variable]:
                arrays[name][start + first : start + last + 1] = np.nan
        for name, level, value in json.loads(repairs[row] or "[]"):
            arrays[name][start + level] = value
    return soundings.with_arrays(**arrays)
