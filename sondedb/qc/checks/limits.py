"""Values that the atmosphere cannot have."""

from typing import Annotated

import numpy as np

from sondedb.qc.check import Evidence, Findings, check


@check(version=1, source="MADIS validity limits, widened; NCAR EOL for wind")
def limits(
    evidence: Evidence,
    *,
    coldest_k: Annotated[float, "K: lowest believable temperature"] = 170.0,
    warmest_k: Annotated[float, "K: highest believable temperature"] = 333.15,
    fastest_ms: Annotated[float, "m/s: highest believable wind"] = 150.0,
) -> Findings:
    """A value is outside what has been observed anywhere."""
    soundings = evidence.batch
    findings = Findings(soundings, np.ones(len(soundings), bool))
    for variable, name, unit, low, high in (
        ("pressure", "pressure_hpa", "hPa", 0.01, 1100.0),
        ("temperature", "temperature_k", "K", coldest_k, warmest_k),
        ("humidity", "dewpoint_k", "K", 120.0, 310.15),
        ("wind", "wind_speed_ms", "m/s", 0.0, fastest_ms),
    ):
        values = soundings[name]
        for first, last in zip(*soundings.ragged.runs((values < low) | (values > high)), strict=True):
            value = values[first]
            message = f"{variable.capitalize()} of {value:.1f} {unit} is outside {low:g} to {high:g} {unit}."
            findings.flag_layer(first, last, variable, "bad", message, value=value, threshold=np.clip(value, low, high))
    return findings
