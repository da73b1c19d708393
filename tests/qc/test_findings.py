"""Which levels a flag between two pressures covers."""

import numpy as np
import pytest

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.qc.check import Findings

NAN = np.nan


@pytest.mark.parametrize(
    ("variable", "arrays", "layers"),
    [
        ("temperature", {"temperature_k": [280, 275, 270, 260]}, [(1, 2)]),
        ("temperature", {"temperature_k": [280, NAN, NAN, NAN]}, [(0, 0)]),
        ("temperature", {"temperature_k": [NAN] * 4}, [(1, 2)]),
        ("temperature", {"pressure_hpa": [NAN] * 4, "temperature_k": [280, 275, 270, 260]}, []),
        ("humidity", {"rh_pct": [50, 50, 50, 50]}, [(1, 2)]),
        ("wind", {"wind_direction_deg": [90, 90, 90, 90]}, [(1, 2)]),
        ("wind", {"pressure_hpa": [1000, 850, NAN, NAN], "wind_speed_ms": [NAN, NAN, 5, 5]}, [(1, 1)]),
    ],
)
def test_a_flag_keeps_to_its_pressures_or_the_nearest_value(variable, arrays, layers):
    batch = Batch.from_rows(SOUNDING, [{"pressure_hpa": [1000, 850, 700, 500]} | arrays])
    findings = Findings(batch, tested=np.ones(1, bool))
    findings.flag_pressures(0, (900, 600), variable, "bad", "")
    assert [(flag.first_level, flag.last_level) for flag in findings.flags] == layers
