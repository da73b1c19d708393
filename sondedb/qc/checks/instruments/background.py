"""The check of model fields."""

from sondedb.observations.kinds import BACKGROUND
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools.ranges import Range, flag_outside

# Empirical choices, well beyond any real value from below sea level to a model's top. They catch only gross faults.
_RANGES = (
    Range("temperature_k", "A temperature", "K", low=120, high=345),
    Range("height_m", "A height", "m", low=-1500, high=100_000),
    Range("specific_humidity_g_kg", "A specific humidity", "g/kg", low=-0.1, high=45),
    Range("wind_u_ms", "An eastward wind", "m/s", low=-250, high=250),
    Range("wind_v_ms", "A northward wind", "m/s", low=-250, high=250),
)


@check(version=1, source="sondedb", kind=BACKGROUND)
def background_range(evidence: Evidence) -> Findings:
    """A model's value is outside what the atmosphere can have: as a rule, a wrong unit or an undeclared fill value."""
    return flag_outside(tools.untested(evidence.batch), _RANGES)
