"""The believable ranges of the values of instruments other than sondes, and flagging what lies outside them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sondedb.numerics.types import Bools, Floats
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Findings
from sondedb.qc.tools.instruments import layers

FULL_CIRCLE_DEG = 360


class Range(NamedTuple):
    """The believable values of a field or an array. Both ends are included."""

    name: str
    label: str
    """How a message opens, such as "A wind"."""
    unit: str
    low: float
    high: float

    def excess(self, values: Floats) -> Floats:
        """How far each value is outside the range. It is negative inside."""
        return np.maximum(self.low - values, values - self.high)

    def nearest_end(self, value_outside: float) -> float:
        return float(np.clip(value_outside, self.low, self.high))

    def message(self, value: float) -> str:
        return f"{self.label} of {value:.5g} {self.unit} is outside {self.low:g} to {self.high:g} {self.unit}."


def flag_outside(findings: Findings, ranges: Sequence[Range], *, where: Bools | None = None) -> Findings:
    """Flag as bad the values outside their range, and count the records that have a value as tested.

    A field gets a flag for each record, and an array one for each unbroken layer. `where`, of shape (record,),
    limits this to some of the records. Returns `findings`.
    """
    if where is None:
        where = np.ones(len(findings.batch), bool)
    for limits in ranges:
        if limits.name in findings.batch.kind.arrays:
            _flag_layers_outside(findings, limits, where)
        else:
            _flag_records_outside(findings, limits, where)
    return findings


def _flag_records_outside(findings: Findings, limits: Range, where: Bools) -> None:
    values = np.where(where, findings.batch.numbers(limits.name), np.nan)
    findings.tested |= np.isfinite(values)
    for row in np.flatnonzero(limits.excess(values) > 0):
        value = values[row]
        findings.flag_record(
            row, limits.name, Severity.BAD, limits.message(value), value=value, threshold=limits.nearest_end(value)
        )


def _flag_layers_outside(findings: Findings, limits: Range, where: Bools) -> None:
    ragged = findings.batch.ragged
    values = np.where(ragged.spread(where), findings.batch[limits.name], np.nan)
    findings.tested |= ragged.any(np.isfinite(values))
    excess = limits.excess(values)
    for first, last in layers(ragged, excess > 0):
        worst = values[first + np.argmax(excess[first : last + 1])]
        message = limits.message(worst)
        threshold = limits.nearest_end(worst)
        findings.flag_layer(first, last, limits.name, Severity.BAD, message, value=worst, threshold=threshold)
