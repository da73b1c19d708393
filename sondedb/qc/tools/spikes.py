"""Spikes in the values of instruments other than sondes: from level to level, and from sample to sample."""

from collections.abc import Sequence

import numpy as np

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.robust import quantiles
from sondedb.numerics.types import Floats
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Findings
from sondedb.qc.streams import epoch_seconds, streams
from sondedb.qc.tools.instruments import below_and_above

SECONDS_PER_HOUR = 3600

_NEIGHBOURS_PER_SIDE = 5
"""A sample is compared with the median of this many on each side, which stands up to a spike of three samples."""
_FEWEST_NEIGHBOURS = 2
"""With only one on a side, there is no telling which of the two samples is the odd one."""
NEIGHBOUR_REACH_S = 3 * SECONDS_PER_HOUR
"""An empirical choice: across a longer gap, the weather itself may have changed."""
BAD_TIMES_LIMIT = 2
"""A spike is suspect beyond its limit, and bad beyond this many times the limit. An empirical choice."""


def spike_size(values: Floats, one_side: Floats, other_side: Floats) -> Floats:
    """How far each value stands above (positive) or below (negative) the values on both its sides.

    That is the smaller of the two departures if they point the same way, and else 0: a step or a slope is no spike.
    It is NaN where a side is missing. All three arrays have one shape and one unit, which the result has too.
    """
    from_one_side = values - one_side
    from_other_side = values - other_side
    smaller = np.minimum(np.abs(from_one_side), np.abs(from_other_side))
    return np.where(from_one_side * from_other_side < 0, 0.0, np.sign(from_one_side) * smaller)


def vertical_spike_size(ragged: Ragged, values: Floats) -> Floats:
    """The `spike_size` of each level against the levels next below and above it."""
    below, above = below_and_above(ragged, values)
    return spike_size(values, below, above)


def spike_severity(size: float, limit: float) -> Severity:
    """The severity of a spike that is beyond its limit."""
    return Severity.BAD if abs(size) > BAD_TIMES_LIMIT * limit else Severity.SUSPECT


def flag_spikes_in_time(
    findings: Findings,
    name: str,
    label: str,
    unit: str,
    *,
    least: float,
    per_hour: float,
    stream_fields: Sequence[str],
) -> None:
    """Flag the samples that stand out from both the median of those before them and the median of those after.

    Parameters
    ----------
    name, label, unit
        The field, how a message opens, and the field's unit.
    least, per_hour
        In that unit. The limit is `least + per_hour * gap`, where the gap is the longer of those to the sample before
        and the sample after, in hours. So a sparse series may vary more.
    stream_fields
        Only samples that agree in these fields are compared.
    """
    all_values = findings.batch.numbers(name)
    all_times_s = epoch_seconds(findings.batch)
    for rows in streams(findings.batch, all_values, stream_fields):
        values = all_values[rows]
        spikes, limits = spikes_in_time(all_times_s[rows], values, least=least, per_hour=per_hour)
        findings.tested[rows] |= np.isfinite(spikes)
        for sample in np.flatnonzero(np.abs(spikes) > limits):
            size = abs(spikes[sample])
            side = "above" if spikes[sample] > 0 else "below"
            message = f"{label} of {values[sample]:.1f} {unit} is {size:.1f} {unit} {side} the samples on both sides."
            severity = spike_severity(size, limits[sample])
            findings.flag_record(rows[sample], name, severity, message, value=size, threshold=limits[sample])


def spikes_in_time(times_s: Floats, values: Floats, *, least: float, per_hour: float) -> tuple[Floats, Floats]:
    """The `spike_size` of each sample of one stream and its limit, as `flag_spikes_in_time` describes them."""
    gap_s = np.fmax(np.diff(times_s, prepend=np.nan), np.diff(times_s, append=np.nan))
    median_before = _median_of_neighbours(times_s, values, step=-1)
    median_after = _median_of_neighbours(times_s, values, step=1)
    return spike_size(values, median_before, median_after), least + per_hour * gap_s / SECONDS_PER_HOUR


def _median_of_neighbours(times_s: Floats, values: Floats, *, step: int) -> Floats:
    """For each sample of a stream, the median of those just before it (`step` -1) or just after it (1)."""
    offsets = step * np.arange(1, _NEIGHBOURS_PER_SIDE + 1)
    unclipped = np.arange(len(values)) + offsets[:, None]  # (neighbour, sample)
    neighbours = unclipped.clip(0, len(values) - 1)
    exists = neighbours == unclipped
    within_reach = np.abs(times_s[neighbours] - times_s) <= NEIGHBOUR_REACH_S
    neighbour_values = np.where(exists & within_reach, values[neighbours], np.nan)
    (median,) = quantiles(neighbour_values, [0.5], at_least=_FEWEST_NEIGHBOURS)
    return np.asarray(median)
