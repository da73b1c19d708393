"""The checks, in the order in which they run. Each sees the values that the ones before it found bad as missing."""

from sondedb.qc.checks import cloud, column, limits, remote

_SOUNDINGS = (limits.limits, column.fragment, column.temperature_spike, column.hydrostatic)
CHECKS = {check.name: check for check in (*cloud.CHECKS, *remote.CHECKS, *_SOUNDINGS)}
