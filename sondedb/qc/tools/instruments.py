"""What the checks of instruments other than sondes share: empty findings, the source's flags, and layers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sondedb.numerics.ragged import Ragged, pick
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import WHOLE_RECORD, Severity
from sondedb.observations.kinds import SourceQc
from sondedb.qc.check import Findings


def untested(batch: Batch) -> Findings:
    """Findings without flags, in which no record counts as tested yet."""
    return Findings(batch, tested=np.zeros(len(batch), bool))


def all_tested(batch: Batch) -> Findings:
    """Findings without flags, for a check that can run on any record."""
    return Findings(batch, tested=np.ones(len(batch), bool))


def flag_source_qc(batch: Batch, has_values: Bools) -> Findings:
    """Pass on what the source's own checks made of each record, among those that have values to lose."""
    source_qc = np.where(has_values, batch.numbers("source_qc"), np.nan)
    findings = Findings(batch, tested=np.isfinite(source_qc))
    for row in np.flatnonzero(source_qc > SourceQc.PASSED):
        findings.flag_record(row, WHOLE_RECORD, Severity.BAD, "The source's own checks failed it.")
    for row in np.flatnonzero(source_qc < SourceQc.PASSED):
        findings.flag_record(row, WHOLE_RECORD, Severity.SUSPECT, "The source's own checks doubt it.")
    return findings


def below_and_above(ragged: Ragged, values: Floats) -> tuple[Floats, Floats]:
    """The values one level down and one level up, or NaN at the ends of a profile."""
    index = np.arange(ragged.size)
    is_lowest = ragged.position == 0
    is_highest = ragged.position == ragged.spread(ragged.lengths - 1)
    below = pick(values, np.where(is_lowest, -1, index - 1))
    above = pick(values, np.where(is_highest, -1, index + 1))
    return below, above


def running_median(ragged: Ragged, values: Floats, levels: int) -> Floats:
    """The median over a window of `levels` around each level, within its own profile. NaN is skipped."""
    # With a window's width of NaN between the profiles, one pass over them all mixes none.
    padded_index = np.arange(ragged.size) + levels * ragged.owner
    padded = np.full(ragged.size + levels * len(ragged), np.nan)
    padded[padded_index] = values
    medians = pd.Series(padded).rolling(levels, center=True, min_periods=1).median()
    return np.asarray(medians.to_numpy()[padded_index])


def layers(ragged: Ragged, marked: Bools) -> Iterator[tuple[int, int]]:
    """The first and the last flat index of each unbroken run of marked levels."""
    firsts, lasts = ragged.runs(marked)
    return zip(firsts.tolist(), lasts.tolist(), strict=True)


def joined_layers(ragged: Ragged, marked: Bools, height_m: Floats, join_m: float) -> Iterator[tuple[int, int]]:
    """As `layers`, but those of one profile that are at most `join_m` apart count as one."""
    firsts, lasts = ragged.runs(marked)
    if not len(firsts):
        return
    same_profile = ragged.owner[firsts[1:]] == ragged.owner[lasts[:-1]]
    gap_m = height_m[firsts[1:]] - height_m[lasts[:-1]]
    stays_apart = ~(same_profile & (gap_m <= join_m))
    opens_layer = np.append(True, stays_apart)
    closes_layer = np.append(stays_apart, True)
    yield from zip(firsts[opens_layer].tolist(), lasts[closes_layer].tolist(), strict=True)
